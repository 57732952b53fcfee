"""Finds where an energy hub's dispatch, its prices and its customers' elastic demand settle.

Start from `Case`, whose methods run the studies and return a `Result`. A case has the same keys as a case file, and a
result has the same names as the files that the command line writes.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import __version__
from .errors import ElastihubError, ElastihubWarning, InfeasibleError, InputError, UnboundedError

if TYPE_CHECKING:
    from ._case import Case
    from ._figure import Figure
    from ._files import Verdict, audit, bill, fit
    from ._page import Page
    from ._pypsa import from_pypsa
    from ._result import Result
    from ._session import Session
else:
    _MODULE_OF = {
        "Case": "_case",
        "Figure": "_figure",
        "Page": "_page",
        "Result": "_result",
        "Session": "_session",
        "Verdict": "_files",
        "audit": "_files",
        "bill": "_files",
        "fit": "_files",
        "from_pypsa": "_pypsa",
    }

    def __getattr__(name: str) -> object:
        # These names are imported on first use. The `elastihub` command imports this package too, and would otherwise
        # have to wait for pandas to load.
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'elastihub' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Case",
    "ElastihubError",
    "ElastihubWarning",
    "Figure",
    "InfeasibleError",
    "InputError",
    "Page",
    "Result",
    "Session",
    "UnboundedError",
    "Verdict",
    "__version__",
    "audit",
    "bill",
    "fit",
    "from_pypsa",
]
