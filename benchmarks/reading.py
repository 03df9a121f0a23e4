"""The time to audit a large driver: `python -m benchmarks.reading`."""

import subprocess
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.speed import SEQENGINE, seconds
from benchmarks.table import row
from tests.readers.c_programs import Program

LINES = 5000


def driver() -> str:
    """Half is a panel's table of DSI commands with the loop that sends it, and half is functions that write."""
    program = Program(0)
    rows = "\n".join(f"{{0x{0xB0 + n % 64:02X}, 2, {{0x{n % 256:02X}, 0x00}}}}," for n in range(LINES // 2))
    panel = f"""
struct command {{ unsigned cmd; u8 count; u8 data[64]; }};
static struct command panel_commands[] = {{\n{rows}\n}};
void panel_init(struct chip *chip)
{{
    entry(chip);
    for (int i = 0; i < ARRAY_SIZE(panel_commands); i++)
        dsi_send(panel_commands[i].cmd, panel_commands[i].count, panel_commands[i].data);
}}
"""
    text, first = program.text + panel, (len(program.top), len(program.functions))
    while len("\n".join([text, *program.top[first[0] :], *program.functions[first[1] :]]).splitlines()) < LINES:
        program.helper(2, [])
    return "\n".join([text, *program.top[first[0] :], *program.functions[first[1] :]])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "driver.c")).write_text(text := driver())
        command = [SEQENGINE, "audit", source, "--chip", "rt4831a", "--sequence", "panel_init"]
        assert "Sequence panel_init" in subprocess.run(command, capture_output=True, text=True).stdout
        took_s = median(seconds(lambda: subprocess.run(command, capture_output=True)) for _ in range(5))
    row(f"audit of a C driver of {len(text.splitlines()):,} lines", f"{took_s:.2f} s", "", "2 s", took_s < 2)


if __name__ == "__main__":
    main()
