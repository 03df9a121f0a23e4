"""Start something, and print when that was, in microseconds on the clock of the bridge's log.

stopwatch run PROGRAM [ARGUMENT...]
stopwatch call METHOD [NAME=VALUE...]
stopwatch write FILE TEXT
"""

import os
import subprocess
import sys
import time

from seqengine.service import client

_STAY_S = 0.2  # this process's exit would otherwise take the only core from what it has started


def main(kind: str, first: str, *rest: str) -> None:
    service = client.connect() if kind == "call" else None
    file = os.open(first, os.O_WRONLY) if kind == "write" else None
    start_ns = time.monotonic_ns()
    if kind == "call":
        service.call(first, **dict(word.split("=") for word in rest))
    elif kind == "write":
        os.write(file, rest[0].encode())
        time.sleep(_STAY_S)
    else:
        subprocess.run([first, *rest], stdout=subprocess.DEVNULL, check=True)
    print(start_ns // 1000)


if __name__ == "__main__":
    main(*sys.argv[1:])
