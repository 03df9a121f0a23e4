"""Wrong transitions as literal operations, which the witness must object to; and the least that it accepts."""

import pytest

from tests.transitions.plan_bench import PlanBench, dump, profile

BOOTLOADER = dump("bootloader-5v6")
RELIGHT = ["03=51", "04=03", "05=34"]
KTZ_START = ["HWEN high", 150, "0C=24", "0E=1E", "09=9E", "02=29", "04=06 FD", "15=C8", "pwm 400144"]
KTZ_FLIP = ["04=01 0A", 4047, "02=2D", "pwm 9599856"]


@pytest.mark.parametrize(
    ("name", "origin", "ops", "rules"),
    [
        ("rails-auto", "on", ["09=9A", "0C=38", 2500, "0D=32", 55_600, "09=BE"], {"negative-alone"}),
        ("rails-together", "on", ["09=9A", "0C=38", 2500, "0D=32", 55_600, "09=9E"], {"negative-alone"}),
        ("rails-auto", BOOTLOADER, ["09=9A", "0D=1E", "0C=24", 58_100, "09=BE"], {"negative-alone", "discharge"}),
        ("periodic", "on", ["0A=00", "08=8C"], {"wait"}),
        ("periodic", "on", ["0A=00", "0C=EC"], {"wait"}),
        ("periodic", "suspend", ["08=0C", *RELIGHT, "0A=19"], {"wait"}),
        ("wake", "on", ["08=00", "ENN high", "09=DE"], {"wait"}),
        ("wake", "on", ["08=00", 350_000, "RST_N low", "ENN high", "09=DE"], {"wait"}),
        ("duty", "night", ["pwm 490111", "04=03 AA"], {"duty"}),
        ("ktz-pwm", "pwm", [*KTZ_FLIP, 2000, "04=06 FD"], {"duty"}),
        ("ktz-pwm", "on", ["pwm 400144", 2000, "02=29", "04=06 FD"], {"duty"}),
        ("ktz-pwm", "off", [*KTZ_START, 13_504, "08=17"], {"duty"}),
        (
            "voltages", "hi",
            ["08=00", 10_500, "09=9A", "0D=00", "0C=06", 8100, "09=9E", "04=00 55", 10_820, "08=17"],
            {"discharge", "negative-alone"},
        ),
        ("voltages", "on", ["08=00", 10_500, "09=98", "0C=2E 28 28", "09=D8"], {"discharge"}),
        # The right waits, in the wrong order.
        ("rails-together", "on", ["09=9A", 10_000, "09=98"], {"negative-alone"}),
        ("voltages", "neg", ["09=9E"], {"negative-alone"}),
        ("periodic", "on", ["08=8C", 400_000, "0A=00"], {"order"}),
        ("periodic", "suspend", [*RELIGHT, "0A=19", 400_000, "08=0C"], {"order"}),
    ],
)  # fmt: skip
def test_a_wrong_transition_is_caught(name, origin, ops, rules):
    assert PlanBench(profile(name), origin).replay(ops) == rules


@pytest.mark.parametrize(
    ("name", "origin", "before", "least_us", "after", "rule"),
    [
        ("periodic", "on", ["0A=00"], 250_000 + 100_000 + 2000, ["08=8C"], "wait"),
        ("periodic", "suspend", ["08=0C", *RELIGHT], 2500 + 983 + 2000 + 100_000, ["0A=19"], "wait"),
        ("wake", "on", ["08=00", "ENN high"], 250_000 + 100_000 + 10_000, ["09=DE"], "wait"),
        ("duty", "night", ["pwm 490111"], 2 * 5000, ["04=03 AA"], "duty"),
        ("ktz-pwm", "pwm", KTZ_FLIP, 2 * 10_000 + 2000, ["04=06 FD"], "duty"),
        ("ktz-pwm", "off", KTZ_START, 2 * 10_000, ["08=17"], "duty"),
        ("rails-together", "hi", ["09=98"], 8100, ["0C=24"], "discharge"),
    ],
)
def test_the_least_wait_passes_and_a_shorter_one_does_not(name, origin, before, least_us, after, rule):
    assert PlanBench(profile(name), origin).replay([*before, least_us, *after]) == set()
    assert PlanBench(profile(name), origin).replay([*before, least_us - 2, *after]) == {rule}


def test_a_state_may_keep_the_negative_rail_alone():
    assert PlanBench(profile("voltages"), "on").replay(["08=00", 10_500, "09=9A"]) == set()


@pytest.mark.parametrize(("filters", "filter_us"), [("0B=00", 2000), ("0B=04", 1000), ("0B=08", 500), ("0B=0C", 100)])
def test_a_short_shows_only_after_the_filter(filters, filter_us):
    bench = PlanBench(profile("rails-together"), {})
    bench.sim.inject("pmic", "positive_short")
    bench.replay([filters])
    bench.sim.write("pmic", 0x09, b"\x9c")
    bench.wait(2500 + 819 + filter_us - 1)  # the boost's start, and 1.6 times the 512 us ramp
    assert bench.sim.read("pmic", 0x0F, 1) == b"\x00"
    bench.wait(2)
    assert bench.sim.read("pmic", 0x0F, 1) == b"\x08"
