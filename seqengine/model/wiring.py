"""The part of a profile that a process cannot change while it holds the board."""

from seqengine.model.board import Board, kind_of
from seqengine.model.text import listing


def wiring(board: Board) -> dict[str, str]:
    """What the lines and buses that a process holds depend on, by the table that it is written in."""
    found = {
        f"devices.{name}": repr(
            (d.chip.name, d.bus, d.address, sorted(d.pins.items()), d.pwm and d.pwm.channel, d.frame)
        )
        + " inverted" * bool(d.pwm and d.pwm.inverted)
        for name, d in board.devices.items()
    }
    found |= {f"inputs.{name}": repr((i.line, i.active_low, i.connector)) for name, i in board.inputs.items()}
    keys = ("device", "line", "active_low", "select_line")
    return found | {
        f"outputs.{name}": repr((kind_of(output), *(getattr(output, key, None) for key in keys)))
        + " in percent" * (name in board.percent_only_lights())
        for name, output in board.outputs.items()
    }


def rewired(before: dict[str, str], after: dict[str, str]) -> str:
    """The tables whose wiring differs, if any."""
    return listing([name for name in before | after if before.get(name) != after.get(name)], "and")
