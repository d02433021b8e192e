"""Log the files that a notebook writes. The runner's kernels run this file before any cell."""

import os
import sys
from typing import Any


def log_writes(log: str) -> None:
    """Add to the log each path that this process opens for writing, or renames a file to."""
    descriptor = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
            path = arguments[0]
        elif event == "os.rename":
            path = arguments[1]
        else:
            return
        if not isinstance(path, int):
            os.write(descriptor, os.fsencode(os.path.abspath(path)) + b"\0")

    sys.addaudithook(note)


if __name__ == "__main__":
    log_writes(os.environ["IMITLIB_WRITE_LOG"])
