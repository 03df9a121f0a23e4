"""The flash LED: its limits on every path, and a backlight that never notices."""

import pytest

from seqengine.engine import events
from seqengine.errors import HardwareError, InputError
from seqengine.sim.witness import Witness
from tests.support import Bench, config, errors

BY_PIN = (
    ('pins.enable = "PMIC_EN"', 'pins = { enable = "PMIC_EN", strobe = "STRB" }'),
    ("timeout =", 'trigger = "pin"\ntimeout ='),
)


def lit(*edits, supervised=True):
    bench = Bench(config("rt4832a", *edits), supervised=supervised)
    bench.apply(), bench.wait(1), bench.sim.trace.clear()
    return bench


def swings(bench, signal):
    return [swing for swing in bench.sim.trace.swings if swing.signal == signal]


@pytest.mark.parametrize("edits", [(), BY_PIN], ids=["i2c", "pin"])
@pytest.mark.parametrize("supervised", [True, False])
def test_a_flash_lasts_its_time_out_and_cannot_be_fired_again(edits, supervised):
    bench = lit(*edits, supervised=supervised)
    witness = Witness(bench.sim)
    bench.flash(None)
    on, off = swings(bench, "flash")
    assert (on.after, off.after, off.start_ns - on.start_ns) == (800_000, 0, 320_000_000)
    assert (bench.registers()[0x06], bench.registers()[0x07] & 0x1F, bench.registers()[0x0A]) == (0x57, 9, 0x19)
    assert swings(bench, "backlight") == []
    assert bench.host.of("flash") == ["pmic: flash_timeout: the flash ran to its time-out"]
    bench.brightness("0"), bench.brightness("50%")
    assert (bench.sim.register_chip("pmic").flashes, errors(witness)) == (1, [])


def test_a_flash_from_off_wakes_the_chip_and_shuts_it_down_again():
    bench = Bench(config("rt4832a"))
    bench.flash("300mA")
    assert [swing.after for swing in swings(bench, "flash")] == [300_000, 0]
    assert bench.sim.level("PMIC_EN") == 0


@pytest.mark.parametrize("lands", [False, True])
def test_a_bus_error_at_any_transfer_never_fires_twice_or_darkens_the_panel(lands):
    clean = lit()
    before = clean.sim.transfers
    clean.flash(None)
    refused = 0
    for index in range(clean.sim.transfers - before):
        bench = lit()
        bench.sim.bus_errors = {bench.sim.transfers + index: lands}
        try:
            bench.flash(None)
        except HardwareError:
            refused += 1
        assert bench.sim.register_chip("pmic").flashes <= 1
        assert (bench.registers()[0x0A], swings(bench, "backlight")) == (0x19, [])
    assert refused == 2  # the trigger, and the write that clears it


@pytest.mark.parametrize(
    ("command", "current", "message"),
    [
        ("torch", "175mA", "over `max_torch_current`"),
        ("flash", "900mA", "over `max_flash_current`"),
        ("torch", "110mA", 'use "100mA" or "125mA"'),
        ("flash", "-1A", 'use "100mA"'),
        ("torch", "100", "no unit"),
    ],
)
def test_what_is_refused_writes_nothing(command, current, message):
    bench = lit()
    with pytest.raises(InputError, match=message):
        getattr(bench, command)(current)
    assert bench.sim.trace.transfers == []


@pytest.mark.parametrize(("event", "edit", "current_ua"), [
    ("flash_tx", ("timeout =", "tx_mask = true\ntimeout ="), 150_000),
    ("flash_low_battery", ("", ""), 150_000),
    ("flash_low_battery", ('vin_action = "torch"', 'vin_action = "standby"'), 0),
])  # fmt: skip
def test_tx_and_a_low_battery_are_events_and_stay_within_the_torch_limit(event, edit, current_ua):
    bench = lit(edit)
    bench.sim.inject("pmic", event)
    bench.flash(None)
    assert max((swing.after for swing in swings(bench, "flash")), default=0) == current_ua
    assert any(event in message for message in bench.host.of("flash"))
    assert bench.snapshot.faults == ()


@pytest.mark.parametrize("by_state", [False, True])
def test_the_torch_goes_out_at_its_limit_however_often_it_is_asked_for(by_state):
    bench = lit()
    for _ in range(3):
        bench.apply_unchecked("video") if by_state else bench.torch("100mA")
        bench.flash(None)
        bench.wait(19)
        assert bench.sim.value("flash") == 100_000
    bench.wait(3)
    assert bench.sim.value("flash") == 0
    assert swings(bench, "backlight") == []
    bench.brightness("0"), bench.suspend(), bench.resume()
    assert bench.sim.value("flash") == 0


@pytest.mark.parametrize("fault", ["backlight_ocp", "flash_led_short", "flash_ocp"])
def test_any_fault_puts_the_torch_out(fault):
    bench = lit(("[states.on]", '[faults]\nbacklight_ocp = "log"\n[states.on]'))
    bench.torch("50mA")
    bench.sim.inject("pmic", fault)
    bench.wait(1)
    assert (bench.sim.value("flash"), swings(bench, "backlight")) == (0, [])


def test_a_shorted_flash_is_out_of_use_until_apply():
    bench = lit()
    bench.sim.inject("pmic", "flash_output_short")
    with pytest.raises(HardwareError, match="flash_output_short"):
        bench.flash(None)
    bench.sim.clear()
    with pytest.raises(HardwareError, match="out of use"):
        bench.torch("50mA")
    bench.apply(), bench.torch("50mA")
    assert (bench.sim.value("flash"), swings(bench, "backlight")) == (50_000, [])


def test_suspend_ends_the_torch_for_good():
    bench = lit()
    bench.torch("50mA"), bench.suspend()
    with pytest.raises(InputError, match="suspended"):
        bench.flash(None)
    bench.resume()
    assert (bench.sim.value("flash"), bench.sim.value("backlight") > 0) == (0, True)


def test_a_lone_torch_leaves_a_bootloaders_panel_as_it_is():
    bench = Bench(config("rt4832a"))
    bench.sim.preload("pmic", {0x02: 0x40, 0x04: 0x05, 0x05: 0x21, 0x0A: 0x11, 0x0C: 0x48, 0x0D: 0x28, 0x0E: 0x14})
    bench.torch("25mA"), bench.torch_off()
    assert {swing.signal for swing in bench.sim.trace.swings} == {"flash"}


def test_a_reset_can_spare_the_bias():
    bench = lit()
    bench.reset("pmic", keep_bias=True)
    assert [swing.after > 0 for swing in swings(bench, "backlight")] == [False, True]
    assert swings(bench, "positive") == swings(bench, "negative") == []


@pytest.mark.parametrize("command", ["flash", "torch"])
def test_the_led_is_not_lit_into_a_short_that_no_poll_has_seen_yet(command):
    bench = lit()
    bench.torch("100mA"), bench.sim.inject("pmic", "flash_led_short")
    if command == "torch":
        bench.sim.write("pmic", 0x0A, b"\x19")  # the torch is out, and the flag is still to be read
    bench.sim.trace.clear()
    with pytest.raises(HardwareError, match="flash_led_short"):
        getattr(bench, command)("100mA")
    assert ([swing for swing in swings(bench, "flash") if swing.after], swings(bench, "backlight")) == ([], [])


def test_a_latched_flash_stays_dark_through_a_new_start():
    bench = lit()
    bench.torch("50mA"), bench.sim.inject("pmic", "flash_led_short"), bench.wait(1), bench.stop()
    bench.sim.trace.clear()
    Bench(bench.board, True, bench.sim, bench.engine.memory()).start("video")
    assert (swings(bench, "flash"), bench.sim.value("backlight") > 0) == ([], True)


def test_a_torch_that_a_passing_fault_put_out_names_it():
    bench = lit()
    bench.torch("50mA"), bench.sim.inject("pmic", "flash_ocp"), bench.sim.clear(), bench.wait(1)
    assert (bench.snapshot.faults, bench.snapshot.last_fault.name) == ((), "flash_ocp")


def test_a_lone_torch_on_a_chip_that_has_gone_silent_is_ended_by_its_pin():
    bench = Bench(config("rt4832a", ("[states.on]", '[faults]\nlost = "log"\n[states.on]')))
    bench.apply(), bench.torch("50mA"), bench.sim.inject("pmic", "lost"), bench.wait(61)
    assert bench.is_dark()


def test_a_chip_that_answered_without_its_supposed_supply_is_not_taken_for_unpowered():
    switch = '[outputs.vddio]\nkind = "switch"\nline = "V"\n[sequence]\non = ["vddio", '
    bench = Bench(config("rt4832a", ('pins.enable = "PMIC_EN"', ""), ("[sequence]\non = [", switch)), supervised=True)
    bench.torch("50mA")
    bench.sim.bus_errors = dict.fromkeys(range(bench.sim.transfers, bench.sim.transfers + 3), False)
    with pytest.raises(HardwareError, match="no acknowledge"):
        bench.torch_off()
    assert bench.sim.value("flash") == 0


def test_a_brown_out_during_the_flash_does_not_light_the_backlight_at_its_reset_level():
    bench = lit()
    level_ua, replies = bench.sim.value("backlight"), bench.send(events.Flash())
    bench.run_for(0.1), bench.sim.power_cycle(), bench.wait(1)
    assert (bench.sim.trace.violations, {swing.after for swing in swings(bench, "backlight")}) == ([], {0, level_ua})
    assert "may or may not have fired" in str(replies[0])
