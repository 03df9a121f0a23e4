"""A change of brightness spread over time."""

from typing import NamedTuple

from seqengine.model.board import Backlight
from seqengine.model.levels import current_for, share_of

FRAME_NS = 16_000_000


class Fade(NamedTuple):
    from_ua: int
    to_ua: int
    start_ns: int
    end_ns: int

    def level_at(self, light: Backlight, now_ns: int) -> int:
        """Even steps of lightness, which is what looks smooth. Only the very end can be off."""
        if now_ns >= self.end_ns:
            return self.to_ua
        seen = light._replace(perceptual=True)
        first, last = share_of(seen, self.from_ua), share_of(seen, self.to_ua)
        current_ua = current_for(
            seen, first + (last - first) * (now_ns - self.start_ns) // (self.end_ns - self.start_ns)
        )
        return max(1, min(self.from_ua, self.to_ua), min(current_ua, max(self.from_ua, self.to_ua)))
