"""The `[sequence]` of an imported profile: the order in which the table brought its outputs on, and its waits."""

from itertools import groupby

from seqengine.bringup.audit import Rise
from seqengine.bringup.drafts.bias import is_external, mode_of
from seqengine.bringup.drafts.table import Table
from seqengine.bringup.drafts.target import Target
from seqengine.model import keys
from seqengine.model.board import output_of, rail_of
from seqengine.model.quantity import show
from seqengine.schema.base import MAX_WAIT_NS

_POSITIVE, _NEGATIVE = "bias.positive", "bias.negative"  # steps of the sequence, spelt like the roles


def draft_sequence(target: Target, kinds: list[str]) -> Table | None:
    """Drafts the `[sequence]` table. A flash is independent of the panel, and stays out of it."""
    review, table = target.review, Table("sequence")
    steps = [step for step in review.end.on() if step != "flash"]
    rises = {s: review.rises[s] for s in steps if s in review.rises and rail_of(s) not in review.pinned_rails}
    unseen = [step for step in steps if step not in rises]
    if "backlight" in unseen and rises:
        table.note("The backlight was lit before the table began, and now follows the bias.")
        unseen.remove("backlight")
        rises["backlight"] = Rise(len(review.steps), max(rise.waited_us for rise in rises.values()))
    if is_external(target):
        table.note("The order of the rails, and the waits around them, are left to the kernel's driver.")
    elif unseen:
        table.note(
            "The table does not show when each output comes on: take order and waits from the panel's datasheet."
        )
    together = mode_of(target).together or is_external(target)
    if _POSITIVE in steps and _NEGATIVE in steps and (together or target[keys.RAIL_DELAY]):
        unseen, rises = _in_the_chips_order(table, unseen, rises, together)

    items = [*unseen, *_timed(table, rises, review.closing_wait_us)]
    if "backlight" in items and any(output_of(item) == "bias" for item in items[items.index("backlight") :]):
        table.note("The table lights the backlight ahead of the bias. Most panels want it last.")
    on = {output_of(step) for step in steps}
    items = ["bias"] * ("bias" in kinds and "bias" not in on) + items
    items += ["backlight"] * ("backlight" in kinds and "backlight" not in on)
    table.put("on", "[" + ", ".join(f'"{item}"' for item in items) + "]")
    return table if items else None


def _in_the_chips_order(
    table: Table, unseen: list[str], rises: dict[str, Rise], together: bool
) -> tuple[list[str], dict[str, Rise]]:
    """Puts the rails in the order that the chip imposes.

    A chip that sequences its own rails starts the positive one first, whatever came before that was set.
    """
    positive, negative = rises.get(_POSITIVE), rises.get(_NEGATIVE)
    if not positive and not negative:
        return ["bias", *(step for step in unseen if output_of(step) != "bias")], rises
    if positive == negative or (not together and negative and (not positive or positive < negative)):
        return unseen, rises
    table.note("The rails come on as one step, because the chip is left to sequence them itself.")
    last = max(rise for rise in (positive, negative) if rise)
    return [step for step in unseen if output_of(step) != "bias"], rises | {_POSITIVE: last, _NEGATIVE: last}


def _timed(table: Table, rises: dict[str, Rise], closing_wait_us: int) -> list[str]:
    items: list[str] = []
    before = None
    for rise, group in groupby(sorted(rises, key=lambda step: (rises[step], step == "backlight")), rises.__getitem__):
        items += _wait(table, rise.waited_us - before.waited_us if before else 0)
        steps, before = list(group), rise
        items += ["bias", *steps[2:]] if {_POSITIVE, _NEGATIVE} <= set(steps) else steps
    return items + _wait(table, closing_wait_us if items else 0)


def _wait(table: Table, wait_us: int) -> list[str]:
    if (wait_ns := wait_us * 1000) > MAX_WAIT_NS:
        table.note(f"A wait of {show(wait_ns, 'ns')} is cut to the longest that a profile takes.")
    return [show(min(wait_ns, MAX_WAIT_NS), "ns", gap="")] if wait_ns else []
