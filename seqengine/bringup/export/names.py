"""Names from a profile, for languages whose identifiers cannot be quoted."""

import re
from collections.abc import Iterable
from itertools import count


def identifiers(names: Iterable[str]) -> list[str]:
    """Turns names into identifiers of ASCII letters, digits and underscores, all different."""
    taken: list[str] = []
    for name in names:
        plain = "_".join(re.findall("[A-Za-z0-9]+", name)) or "unnamed"
        choices = (f"{plain}_{number}" if number > 1 else plain for number in count(1))
        taken.append(next(choice for choice in choices if choice not in taken))
    return taken
