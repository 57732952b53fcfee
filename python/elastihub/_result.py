"""What every study gives."""

import json
import os
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from . import _attributes, _csv, _index, _native, _toml
from ._figure import Figure
from ._series import is_of_a_frame
from ._stamps import Along
from .errors import ElastihubWarning

if TYPE_CHECKING:
    from ._case import Case

Style = Mapping[str, Any] | str | os.PathLike[str] | None
_COUNTS = {"step", "day", "run", "iteration", "iterations"}


def listed(names: Iterable[str]) -> list[str]:
    """One name is not a list of its letters."""
    return [names] if isinstance(names, str) else list(names)


def _warn(messages: Iterable[str], depth: int) -> None:
    for message in dict.fromkeys(messages):
        warnings.warn(message, ElastihubWarning, stacklevel=depth + 1)


def _styled(style: Style) -> tuple[str | None, str | os.PathLike[str] | None]:
    return ("\n".join(_toml.lines(style)), None) if isinstance(style, Mapping) else (None, style)


def _frame(columns: Mapping[str, bytearray | list[str]]) -> pd.DataFrame:
    def typed(name: str, cells: bytearray | list[str]) -> Any:
        if isinstance(cells, list):
            are_truths = cells and set(cells) <= {"true", "false"} and name != "member"
            return [cell == "true" for cell in cells] if are_truths else cells
        values = np.frombuffer(cells)
        return values.astype(int) if name in _COUNTS and np.all(values % 1 == 0) else values

    return pd.DataFrame({name: typed(name, cells) for name, cells in columns.items()})


class Result:
    """A study's summary, tables and figures. Each of its `tables` is an attribute too, as `result.members`."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        """Opens a saved result."""
        self._native = _native.Report.open(folder)
        self._indexes: dict[str, Along] = {}
        _warn(self.flags, 2)

    @classmethod
    def _announced(cls, native: _native.Report, indexes: Mapping[str, Along], depth: int) -> Self:
        result = cls.__new__(cls)
        result._native, result._indexes = native, dict(indexes)
        _warn(result.flags + result.warnings, depth)
        return result

    @cached_property
    def summary(self) -> dict[str, Any]:
        """As `summary.json`."""
        return dict(json.loads(self._native.summary_json()))

    @property
    def flags(self) -> list[str]:
        """What limits trust in it, such as a loop that did not settle. They are on every figure."""
        return self._native.flags()

    @property
    def warnings(self) -> list[str]:
        """Doubts about the input and the answer."""
        return self._native.warnings()

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return self._native.tables()

    def table(self, name: str) -> pd.DataFrame:
        """What would be saved as `NAME.csv`. Its `attrs["flags"]` has the flags."""
        frame = _frame(self._native.table(name))
        if name == "members":
            frame = _attributes.retyped(frame, [file for _, file in self._native.case_in("case.toml").files()])
        elif "step" in frame and len(frame):
            frame = _index.restored(frame, self._indexes, self._zone() if "time" in frame else None)
        frame.attrs["flags"] = self.flags
        return frame

    def _zone(self) -> str | None:
        case = self._native.case_in("case.toml")
        if (text := case.get("time.timezone")) is not None:
            return str(tomllib.loads(f"zone = {text}")["zone"])
        # An opened result has no indexes, but its inputs still show the offset that they had.
        inputs = {} if self._indexes else {name: file for name, file in case.files() if name != "case.toml"}
        return _csv.sole_offset(inputs.values()) if all(map(is_of_a_frame, inputs)) else None

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """A row a step, on the index that came in."""
        return self.table("timeseries")

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each point of a sweep."""
        return self.table("runs")

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self.tables:
            raise AttributeError(f"this result has no `{name}`; its tables are {', '.join(self.tables)}")
        return self.table(name)

    def case(self) -> "Case":
        """The case with the sizes of a plan or the tariff of a design, or else as it was run."""
        from ._case import Case

        file = {"plan": "sized.toml", "design": "designed.toml"}.get(self.summary["command"], "case.toml")
        return Case._of(self._native.case_in(file), self._indexes)

    def figures(self, style: Style = None) -> list[str]:
        """The names that `figure` takes."""
        return self._native.pictures(_styled(style))

    def figure(self, name: str, style: Style = None) -> Figure:
        """Draws one figure. `style` is a style file, or its keys as a dict."""
        svg, data, doubts = self._native.picture(name, _styled(style))
        _warn(doubts, 2)
        return Figure(svg, _frame(data))

    def save(self, folder: str | os.PathLike[str], style: Style = None, *, figures: bool = True) -> None:
        """Writes the folder that the command would, from which `elastihub run FOLDER` runs it again."""
        _warn(self._native.save(folder, _styled(style) if figures else None), 2)

    def __getstate__(self) -> dict[str, Any]:
        return {"_native": self._native.files(), "_indexes": self._indexes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _native=_native.Report.from_files(state["_native"]))

    def __repr__(self) -> str:
        return self._native.text().rstrip()

    def _repr_html_(self) -> str:
        return self._native.findings_html()
