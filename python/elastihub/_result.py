"""The class `Result`, which every study returns. It presents the Rust library's report as dicts and DataFrames."""

import json
import os
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from . import _attributes, _csv, _index, _native, _summary_tables, _toml
from ._figure import Figure
from ._series import is_generated_name
from ._stamps import StepIndex
from .errors import ElastihubWarning

if TYPE_CHECKING:
    from ._case import Case

Style = Mapping[str, Any] | str | os.PathLike[str] | None
_INTEGER_COLUMNS = {"step", "day", "run", "iteration", "iterations"}


def as_list(names: Iterable[str]) -> list[str]:
    """Returns the names as a list. A single string counts as one name, not as a sequence of letters."""
    return [names] if isinstance(names, str) else list(names)


def _warn(messages: Iterable[str], depth: int) -> None:
    """Issues each distinct message as a warning. `depth` is the `stacklevel` as the calling function would give it."""
    for message in dict.fromkeys(messages):
        warnings.warn(message, ElastihubWarning, stacklevel=depth + 1)


def _native_style(style: Style) -> tuple[str | None, str | os.PathLike[str] | None]:
    """Returns the style as the library takes it: a pair of its TOML text and its path, with None for what is absent."""
    return ("\n".join(_toml.lines(style)), None) if isinstance(style, Mapping) else (None, style)


def _frame(columns: Mapping[str, bytearray | list[str]]) -> pd.DataFrame:
    """Builds a DataFrame from the library's columns, each of which is a list of texts or the bytes of 64-bit floats."""

    def typed(name: str, cells: bytearray | list[str]) -> Any:
        if isinstance(cells, list):
            are_booleans = cells and set(cells) <= {"true", "false"} and name != "member"
            return [cell == "true" for cell in cells] if are_booleans else cells
        values = np.frombuffer(cells)
        return values.astype(int) if name in _INTEGER_COLUMNS and np.all(values % 1 == 0) else values

    return pd.DataFrame({name: typed(name, cells) for name, cells in columns.items()})


class Result:
    """A study's summary, tables and figures. Each of its `tables` is also an attribute, such as `result.members`."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        """Opens the result that was saved in `folder`."""
        self._native = _native.Report.open(folder)
        self._indexes: dict[str, StepIndex] = {}
        _warn(self.flags, 2)

    @classmethod
    def _from_study(cls, native: _native.Report, indexes: Mapping[str, StepIndex], depth: int) -> Self:
        """Wraps a new report, and issues its flags and warnings at the user's call, `depth` frames up the stack."""
        result = cls.__new__(cls)
        result._native = native
        result._indexes = dict(indexes)
        _warn(result.flags + result.warnings, depth)
        return result

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`, as a dict."""
        return dict(json.loads(self._native.summary_json()))

    @property
    def flags(self) -> list[str]:
        """Reasons not to trust the result, such as a loop that did not converge. Every figure shows them too."""
        return self._native.flags()

    @property
    def warnings(self) -> list[str]:
        """The warnings about the input and the answer."""
        return self._native.warnings()

    @property
    def tables(self) -> list[str]:
        """The names of the result's tables, which `table` takes."""
        return self._native.tables()

    def table(self, name: str) -> pd.DataFrame:
        """Returns the table that would be saved as `NAME.csv`. Its `attrs["flags"]` holds the result's flags."""
        frame = _frame(self._native.table(name))
        if name == "members":
            inputs = [file for _, file in self._native.case_in("case.toml").files()]
            frame = _attributes.restore_types(frame, name, inputs)
        elif name == "bills":
            inputs = [file for path, file in self._native.files() if path.startswith("inputs/")]
            frame = _attributes.restore_types(frame, name, inputs)
        elif "step" in frame and len(frame):
            frame = _index.with_index(frame, self._indexes, self._zone() if "time" in frame else None)
        return self._flagged(frame)

    def _zone(self) -> str | None:
        """Returns the time zone that the case names, or else the one that its input files imply."""
        case = self._native.case_in("case.toml")
        if (text := case.get("time.timezone")) is not None:
            return str(tomllib.loads(f"zone = {text}")["zone"])
        # A result opened from a folder has no indexes, but files written from DataFrames still show their UTC offset.
        inputs = {} if self._indexes else {name: file for name, file in case.files() if name != "case.toml"}
        return _csv.sole_offset(inputs.values()) if all(map(is_generated_name, inputs)) else None

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """The table with a row for each time step, on the index of the series that you gave."""
        return self.table("timeseries")

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The table with a row for each point of a sweep."""
        return self.table("runs")

    @property
    def devices(self) -> pd.DataFrame:
        """The table with a row for each of the customers' devices: its owners, its energy and what it saves in a year.

        A run, a design and a comparison have it. A sweep and scenarios have these results as columns of their tables.
        """
        return self._flagged(_summary_tables.devices(self.summary))

    @property
    def peaks(self) -> pd.DataFrame:
        """The table with a row for each carrier: the size and the local time of its peak, before and after."""
        return self._flagged(_summary_tables.peaks(self.summary))

    @property
    def tariffs(self) -> pd.DataFrame:
        """A design's table with a row for each tariff: the design, its rivals, and the three ways to price."""
        return self._flagged(_summary_tables.tariffs(self.summary))

    def _flagged(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame.attrs["flags"] = self.flags
        return frame

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self.tables:
            raise AttributeError(f"this result has no `{name}`; its tables are {', '.join(self.tables)}")
        return self.table(name)

    def case(self) -> "Case":
        """Returns the case as it was run. After `plan` it has the chosen sizes, and after `design` the tariff."""
        from ._case import Case

        file = {"plan": "sized.toml", "design": "designed.toml"}.get(self.summary["command"], "case.toml")
        return Case._from_native(self._native.case_in(file), self._indexes)

    def elasticity(self) -> dict[str, Any]:
        """Returns the keys of a fit's `elasticity.toml`, with its covariance. A case takes the fit itself as well."""
        command = self.summary["command"]
        if command != "fit":
            cause = f"the result of `{command}` has no elasticity"
            raise _toml.input_error(cause, "elasticity", "use the result of `elastihub.fit`")
        return tomllib.loads(dict(self._native.files())["elasticity.toml"].decode())

    def figures(self, style: Style = None) -> list[str]:
        """Returns the names of the result's figures, which `figure` takes."""
        return self._native.pictures(_native_style(style))

    def figure(self, name: str, style: Style = None) -> Figure:
        """Draws one figure. `style` is a style file, or its keys as a dict."""
        svg, caption, data, messages = self._native.picture(name, _native_style(style))
        _warn(messages, 2)
        return Figure(svg, _frame(data), caption)

    def workbook(self, style: Style = None) -> bytes:
        """Returns the contents of `results.xlsx`: a summary sheet, and a sheet for each table. `style` gives labels."""
        return self._native.workbook(_native_style(style))

    def save(
        self, folder: str | os.PathLike[str], style: Style = None, *, figures: bool = True, workbook: bool = False
    ) -> None:
        """Writes the same folder as the command line does. `elastihub run FOLDER` runs its case again.

        `style` is as for `figure`. With `figures=False`, no figures are drawn. With `workbook=True`, the folder
        also gets `results.xlsx`.
        """
        native = self._native.with_workbook(_native_style(style)) if workbook else self._native
        _warn(native.save(folder, _native_style(style) if figures else None), 2)

    def __getstate__(self) -> dict[str, Any]:
        return {"_native": self._native.files(), "_indexes": self._indexes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _native=_native.Report.from_files(state["_native"]))

    def __repr__(self) -> str:
        return self._native.text().rstrip()

    def _repr_html_(self) -> str:
        return self._native.findings_html()
