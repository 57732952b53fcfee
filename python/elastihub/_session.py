"""The class `Session`, which runs a case again and again as it changes."""

from typing import Self

from . import _native
from ._case import Case
from ._result import Result


class Session:
    """Runs one case after another, and starts the solver from where the last one left it.

    That saves time if the cases are long and differ only in their numbers. Any case may follow any other.
    """

    def __init__(self) -> None:
        self._native = _native.Session()

    def run(self, case: Case, *, progress: bool | None = None) -> Result:
        """Gives the result or the error of `case.run()`, to within rounding, whatever was run before."""
        if not isinstance(case, Case):
            raise TypeError(f"a session runs an elastihub.Case, and this is a {type(case).__name__}")
        return case._study(progress, self._native.run)

    def __reduce__(self) -> tuple[type[Self], tuple[()]]:
        # A copy starts cold, which changes no result.
        return type(self), ()
