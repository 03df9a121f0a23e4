"""The bias of an imported profile."""

from seqengine.bringup.drafts.table import Table
from seqengine.bringup.drafts.target import Draft, Target, output_table
from seqengine.model import keys
from seqengine.model.chip import RAILS, BiasMode
from seqengine.model.quantity import show
from seqengine.schema.bias import default_boost_mv
from seqengine.schema.external import can_be_external, setting_that_needs_rails_off, suits_external


def mode_of(target: Target) -> BiasMode:
    return target.chip.mode(target[keys.BIAS_MODE])


def is_external(target: Target) -> bool:
    """Whether the table leaves the rails on their pins, in a way that the kernel's driver can take over."""
    on_pins = target[keys.BIAS_CONTROL] == "pins" and bool(target.review.end.rails_mv)
    return (
        on_pins
        and can_be_external(target.chip)
        and suits_external(mode_of(target))
        and not setting_that_needs_rails_off(target.chip)
    )


def draft_bias(target: Target) -> Draft:
    table, live = output_table("bias"), tuple(target.review.end.rails_mv)
    rails = live or RAILS
    mode = mode_of(target)
    on_pins = target[keys.BIAS_CONTROL] == "pins" or target.chip.has_pin_switched_rails
    for rail in rails:
        target.put(table, keys.RAIL_VOLTAGE[rail])
    _put_boost(table, target, max(abs(target.chip.number(keys.RAIL_VOLTAGE[rail], target.registers)) for rail in rails))
    pointless = {}
    if target[keys.RAIL_DELAY] and RAILS[0] not in rails:
        pointless["rail_delay"] = "the negative rail would wait for a positive one that stays off"
    if target[keys.OUTLIVE_ENABLE] and not on_pins:
        pointless["outlive_enable"] = "it acts only on rails that pins switch"
    if external := is_external(target):
        table.put("control", f'"{keys.EXTERNAL}"', 'the kernel has the rail pins; for ours, use "pins" and name them')
        if target[keys.OUTLIVE_ENABLE]:
            pointless["outlive_enable"] = "the enable pin must be able to turn off rails that the kernel switches"
    target.put_settings(table, "bias", but=(*RAILS, "boost", *pointless, *["control"] * external))
    for key, reason in pointless.items():
        table.note(f"The table's {key} is left out: {reason}.")
    pins = (mode.gate,) if mode.gate else () if external or not on_pins else rails[-1:] if mode.together else rails
    return Draft(table, "true" if live else "false", "" if live else "the table leaves both rails off", pins)


def _put_boost(table: Table, target: Target, rail_mv: int) -> None:
    chip = target.chip
    if chip.headroom is None:  # it sets its boost itself
        return
    default_mv = default_boost_mv(chip, rail_mv)
    boost_mv = chip.number(keys.BOOST_VOLTAGE, target.registers)
    if chip.value(keys.BOOST_VOLTAGE, target.review.end.in_effect) is None:
        table.note(f"The boost has its default, {show(default_mv, 'mV')}: the table's code for it is not defined.")
    elif boost_mv - rail_mv < chip.headroom.least_mv:
        table.note(
            f"The boost is raised to its default, {show(default_mv, 'mV')}: the table's {show(boost_mv, 'mV')} "
            f"leaves too little headroom over {show(rail_mv, 'mV')}."
        )
    elif boost_mv != default_mv:
        target.put(table, keys.BOOST_VOLTAGE)
