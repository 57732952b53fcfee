"""Where an energy hub's dispatch, its prices and its customers' elastic demand settle.

Start from `Case`. Keys are those of a case file, and a result's names are those of the result files.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import __version__
from .errors import ElastihubError, ElastihubWarning, InfeasibleError, InputError, UnboundedError

if TYPE_CHECKING:
    from ._case import Case
    from ._figure import Figure
    from ._files import Verdict, audit, bill, fit
    from ._pypsa import from_pypsa
    from ._result import Result
else:
    _HOMES = {
        "Case": "_case",
        "Figure": "_figure",
        "Result": "_result",
        "Verdict": "_files",
        "audit": "_files",
        "bill": "_files",
        "fit": "_files",
        "from_pypsa": "_pypsa",
    }

    def __getattr__(name: str) -> object:
        # The command starts through this package too, and must not wait for pandas.
        if name not in _HOMES:
            raise AttributeError(f"module 'elastihub' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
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
    "Result",
    "UnboundedError",
    "Verdict",
    "__version__",
    "audit",
    "bill",
    "fit",
    "from_pypsa",
]
