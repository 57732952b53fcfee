"""A line of progress on standard error."""

import sys
import time
from typing import Self

_QUIET_SECONDS = 0.5
_BETWEEN_SECONDS = 0.2


class Progress:
    """Gives what the library calls while it works. By default it shows on a terminal and in a notebook."""

    def __init__(self, wanted: bool | None) -> None:
        self._wanted = wanted
        self._start = time.monotonic()
        self._next = self._start + _QUIET_SECONDS
        self._width = 0

    def __enter__(self) -> Self:
        return self

    def __call__(self, count: tuple[int, int] | None, message: str) -> None:
        now = time.monotonic()
        if self._wanted is None:
            self._wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        if self._wanted and now >= self._next:
            done = f"{count[0]}/{count[1]} " if count else ""
            line = f"elastihub: {done}{message}".rstrip() + f" ({now - self._start:.0f} s)"
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._next, self._width = now + _BETWEEN_SECONDS, len(line)

    def __exit__(self, *exception: object) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
