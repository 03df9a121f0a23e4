"""The flash of an imported profile."""

from seqengine.bringup.drafts.target import Draft, Target, output_table
from seqengine.model import keys
from seqengine.model.quantity import literal
from seqengine.schema.settings import choices


def draft_flash(target: Target) -> Draft:
    table, review = output_table("flash"), target.review
    driven = {"torch": "flash" in review.rises or review.end.torch_ua, "flash": review.fired}
    for use, was_driven in driven.items():
        name = keys.CURRENT_FOR_USE[use]
        if was_driven or target.chosen(name):
            current_ua, origin = target.chip.number(name, target.registers), "the table's"
        else:
            current_ua = min(int(value) for value in choices(target.chip.fields[name].values))
            origin = "the chip's least"
        table.put(f"max_{use}_current", literal(current_ua, "uA"), f"the LED's rating is not known: this is {origin}")
    target.put(table, keys.FLASH_TIMEOUT)
    target.put_settings(table, "flash", but=("timeout",))
    pins = ("strobe",) if target[keys.FLASH_TRIGGER] == "pin" else ()
    if review.end.torch_ua:
        return Draft(table, f"{{ torch = {literal(review.end.torch_ua, 'uA')} }}", "until `torch_limit` ends it", pins)
    return Draft(table, "false", "firing is no state: use `seqengine flash`", pins)
