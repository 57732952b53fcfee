"""Converts the pandas objects within a case's values into what the Rust library takes: lists, or CSV
files in memory.
"""

import csv
import hashlib
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import _attributes, _csv
from ._stamps import StepIndex
from ._toml import check_depth, child_key, input_error, parts
from .errors import ElastihubWarning

# The lists at these keys do not have a value for each time step, so their index is ignored.
_NOT_TIME_SERIES = {"hours", "days", "months", "holidays", "rebound", "earlier", "later", "limits", "matrix"}
_NOT_TIME_SERIES |= {"times", "dates", "by_month", "consumption_bands", "percent", "per_month"}


def is_generated_name(path: str) -> bool:
    """Whether a case's file has a name that `DataCollector` generated, and so was written from pandas data."""
    return re.search(r"-[0-9a-f]{8}\.csv$", path) is not None


class FileName(str):
    """The name of an in-memory file, as `case[key]` returns it.

    It carries the file's contents, so that the value can be set again after the case has freed the file.
    """

    contents: bytes


def _numbers(data: pd.Series | pd.DataFrame, key: str) -> Any:
    """Returns the values as an array of floats, or raises an error that names `key`."""
    if any(kind.kind in "mM" for kind in pd.DataFrame(data).dtypes):
        raise input_error("it has times among its values", key, "make them its index, with `.set_index()`")
    try:
        return data.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise input_error(f"it holds more than numbers: {error}", key, "convert it with pd.to_numeric") from None


def last_part(key: str) -> str:
    """Returns the last name of a dotted key, even within quotes: `matrix` for
    `variant.a."load.b.elasticity.matrix"`.
    """
    return parts(key)[-1].rpartition(".")[2]


def _by_hour(series: pd.Series | pd.DataFrame, key: str) -> Any:
    """Returns the 24 values of a `daily` profile, ordered from midnight."""
    step_index = StepIndex.of(series.index, key)
    hours = series.index if step_index.stamps is None else step_index.wall_times().hour
    if set(hours) not in (set(range(24)), set(range(1, 25))) or len(hours) != 24:
        raise input_error("its index does not have each hour of the day once", key, "group it by `index.hour`")
    if series.size != len(hours):
        raise input_error("it has several columns", key, "choose one")
    return _numbers(series, key).ravel()[np.argsort(hours)]


def _sessions_as_file(sessions: pd.DataFrame) -> bytes:
    """Writes charging sessions as CSV. Their rows are not time steps, and a named index counts as a column."""
    if any(name is not None and name not in sessions.columns for name in sessions.index.names):
        sessions = sessions.reset_index()
    return sessions.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").encode()


class DataCollector:
    """Converts values for the library, and collects the files and indexes of the pandas objects within them."""

    def __init__(self, earlier: Mapping[str, pd.DataFrame] | None = None) -> None:
        """`earlier` holds the `frames` that the case already has."""
        #: The contents of each in-memory file, by its name. The other dicts are by dotted key.
        self.files: dict[str, bytes] = {}
        #: The index of each series, from which results get theirs.
        self.indexes: dict[str, StepIndex] = {}
        #: Arrays, Series and DataFrames as the user gave them, for `case[key]` to return.
        self.given: dict[str, Any] = {}
        #: The DataFrames behind files and matrices. They are kept because a key set later may change their meaning.
        self.frames: dict[str, pd.DataFrame] = {}
        self._earlier = earlier or {}

    def convert(self, value: object, key: str) -> object:
        """Returns the value at `key`, with each pandas object replaced by an array or a reference to a file."""
        if isinstance(value, FileName):
            self.files[str(value)] = value.contents
        if isinstance(value, Mapping):
            return self._convert_table(value, key)
        if isinstance(value, list | tuple) and any(isinstance(item, Mapping | FileName) for item in value):
            return [self.convert(item, f"{key}.{position}") for position, item in enumerate(value)]
        if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
            value = self.given[key] = value.copy()
        return self._convert_data(value, key, {}) if isinstance(value, pd.Series | pd.DataFrame) else value

    def _convert_data(self, value: pd.Series | pd.DataFrame, key: str, options: Mapping[str, object]) -> object:
        """Converts one Series or DataFrame, in the way that its key calls for."""
        last = last_part(key)
        if last == "matrix" and isinstance(value, pd.DataFrame):
            self.frames[key] = value
        if last == "by_month" and set(value.index) == set(range(1, 13)):
            value = value.sort_index()
        if last in _NOT_TIME_SERIES:
            # NumPy's own dates may turn into whole numbers in a list, but pandas' stay dates.
            return value.to_numpy(dtype=object if last in ("dates", "holidays") else None)
        if last == "daily":
            return _by_hour(value, key)
        if last == "elasticity" and isinstance(value, pd.DataFrame):
            return {**options, "file": self._attach(value.to_csv().encode(), key)}
        if last == "attributes":
            members = {**self._earlier, **self.frames}.get(key.removesuffix(".attributes"))
            return self._attach(_attributes.as_file(_csv.as_frame(value, "value"), members), key)
        if last == "sessions":
            contents = _sessions_as_file(_csv.as_frame(value, "value"))
            return {"header_row": 1, **options, "file": self._attach(contents, key)}
        frame = _csv.as_frame(value, "0" if last == "members" else "value")
        if key == "time.series":
            return self._convert_to_file(frame, key, options)["file"]
        if last != "members" and frame.shape[1] == 1 and (step_index := StepIndex.of(frame.index, key)).stamps is None:
            self.indexes[key] = step_index
            return _numbers(frame, key).ravel()
        return self._convert_to_file(frame, key, options)

    def _convert_table(self, table: Mapping[str, object], key: str) -> dict[str, object]:
        """Converts a dict. If it has pandas data under `file` or `values`, its other keys are the reader's options."""
        check_depth(key)
        data = {
            name: value
            for name, value in table.items()
            if name in ("file", "values") and isinstance(value, pd.Series | pd.DataFrame)
        }
        if len(data) > 1:
            raise input_error("it has data under both `file` and `values`", key, "keep one of them")
        options = {name: value for name, value in table.items() if name not in data}
        # The data are converted first, because the members' attributes are matched against them.
        for value in data.values():
            converted = self._convert_data(value.copy(), key, options)
            options = converted if isinstance(converted, dict) else {"values": converted} | options
        return {name: self.convert(value, child_key(key, name)) for name, value in options.items()}

    def _convert_to_file(self, frame: pd.DataFrame, key: str, given: Mapping[str, object]) -> dict[str, object]:
        """Writes the frame as an in-memory file, and returns the keys of a series that reads that file."""
        # A device's series may have a column for each member.
        of_members = last_part(key) == "members" or ("device" in parts(key) and frame.shape[1] > 1)
        contents, options, step_index = _csv.as_file(frame, given, key, of_members=of_members)
        self.frames[key] = frame
        if step_index is not None:
            self.indexes[key] = step_index
            # A long table, with a row for each member and time, repeats its times. No list is paired with its rows, so
            # it needs no warning.
            if (
                step_index.stamps is not None
                and step_index.stamps.is_unique
                and not step_index.stamps.is_monotonic_increasing
            ):
                message = f"`{key}` is taken in the order of its times, so a list in the order of its rows would not "
                warnings.warn(f"{message}match it", ElastihubWarning, stacklevel=2)
        return options | {"file": self._attach(contents, key)}

    def _attach(self, contents: bytes, key: str) -> str:
        """Stores an in-memory file, and returns its name."""
        # The hash in the name keeps a new file from replacing one that another key still reads.
        name = f"{re.sub(r'[^A-Za-z0-9_]+', '-', key)[:80]}-{hashlib.sha256(contents).hexdigest()[:8]}.csv"
        self.files[name] = contents
        return name
