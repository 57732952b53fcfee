"""Shows a line of progress on standard error while a study runs."""

import sys
import time
from typing import Self

# A study that ends sooner than this shows no progress at all.
_FIRST_UPDATE_SECONDS = 0.5
_UPDATE_INTERVAL_SECONDS = 0.2


class Progress:
    """The callback that the Rust library calls as it works. As a context manager, it erases its line at the end.

    If `wanted` is None, the line is shown on a terminal and in a notebook.
    """

    def __init__(self, wanted: bool | None) -> None:
        self._wanted = wanted
        self._start = time.monotonic()
        self._next_update = self._start + _FIRST_UPDATE_SECONDS
        self._width = 0

    def __enter__(self) -> Self:
        return self

    def __call__(self, count: tuple[int, int] | None, message: str) -> None:
        """Redraws the line. `count` is the number of items done and their total, if the work has such items."""
        now = time.monotonic()
        if self._wanted is None:
            self._wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        if self._wanted and now >= self._next_update:
            done = f"{count[0]}/{count[1]} " if count else ""
            line = f"elastihub: {done}{message}".rstrip() + f" ({now - self._start:.0f} s)"
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._next_update = now + _UPDATE_INTERVAL_SECONDS
            self._width = len(line)

    def __exit__(self, *exception: object) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
