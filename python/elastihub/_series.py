"""Series and DataFrames as the library takes them: lists, or files that are only in memory."""

import hashlib
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import _attributes, _csv
from ._stamps import Along
from ._toml import check_depth, joined, parts, refusal
from .errors import ElastihubWarning

# Keys whose lists do not run along the horizon, so that an index says nothing of time.
_PLAIN = {"hours", "days", "months", "holidays", "rebound", "earlier", "later", "limits", "matrix"}


def is_of_a_frame(path: str) -> bool:
    """Whether a case's file has a name that `Intake` gave."""
    return re.search(r"-[0-9a-f]{8}\.csv$", path) is not None


class FileName(str):
    """The name of a file in memory, as a case gives it out. It can be set again after the case has freed the file."""

    contents: bytes


def numbers(data: pd.Series | pd.DataFrame, key: str) -> Any:
    if any(kind.kind in "mM" for kind in pd.DataFrame(data).dtypes):
        raise refusal("it has times among its values", key, "make them its index, with `.set_index()`")
    try:
        return data.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise refusal(f"it holds more than numbers: {error}", key, "convert it with pd.to_numeric") from None


def last_part(key: str) -> str:
    """A variant's keys are dotted within their quotes."""
    return parts(key)[-1].rpartition(".")[2]


def _by_hour(series: pd.Series | pd.DataFrame, key: str) -> Any:
    """The 24 values of `daily`, from midnight."""
    along = Along.of(series.index, key)
    hours = series.index if along.stamps is None else along.readings().hour
    if set(hours) not in (set(range(24)), set(range(1, 25))) or len(hours) != 24:
        raise refusal("its index does not have each hour of the day once", key, "group it by `index.hour`")
    if series.size != len(hours):
        raise refusal("it has several columns", key, "choose one")
    return numbers(series, key).ravel()[np.argsort(hours)]


class Intake:
    """Replaces pandas' objects within a value, and keeps their files and, by key, their indexes."""

    def __init__(self, earlier: Mapping[str, pd.DataFrame] | None = None) -> None:
        """`earlier` are the `frames` that the case already has."""
        self.files: dict[str, bytes] = {}
        self.indexes: dict[str, Along] = {}
        #: Arrays, Series and DataFrames, to be given back as they came.
        self.given: dict[str, Any] = {}
        #: The tables behind files and matrices, whose meaning other keys may change.
        self.frames: dict[str, pd.DataFrame] = {}
        self._earlier = earlier or {}

    def plain(self, value: object, key: str) -> object:
        if isinstance(value, FileName):
            self.files[str(value)] = value.contents
        if isinstance(value, Mapping):
            return self._table(value, key)
        if isinstance(value, list | tuple) and any(isinstance(item, Mapping | FileName) for item in value):
            return [self.plain(item, f"{key}.{place}") for place, item in enumerate(value)]
        if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
            value = self.given[key] = value.copy()
        return self._data(value, key, {}) if isinstance(value, pd.Series | pd.DataFrame) else value

    def _data(self, value: pd.Series | pd.DataFrame, key: str, options: Mapping[str, object]) -> object:
        last = last_part(key)
        if last == "matrix" and isinstance(value, pd.DataFrame):
            self.frames[key] = value
        if last in _PLAIN:
            return value.to_numpy()
        if last == "daily":
            return _by_hour(value, key)
        if last == "elasticity" and isinstance(value, pd.DataFrame):
            return {**options, "file": self._attach(value.to_csv().encode(), key)}
        if last == "attributes":
            members = {**self._earlier, **self.frames}.get(key.removesuffix(".attributes"))
            return self._attach(_attributes.as_file(_csv.framed(value, "value"), members), key)
        frame = _csv.framed(value, "0" if last == "members" else "value")
        if key == "time.series":
            return self._file(frame, key, options)["file"]
        if last != "members" and frame.shape[1] == 1 and (along := Along.of(frame.index, key)).stamps is None:
            self.indexes[key] = along
            return numbers(frame, key).ravel()
        return self._file(frame, key, options)

    def _table(self, table: Mapping[str, object], key: str) -> dict[str, object]:
        check_depth(key)
        data = {
            name: value
            for name, value in table.items()
            if name in ("file", "values") and isinstance(value, pd.Series | pd.DataFrame)
        }
        if len(data) > 1:
            raise refusal("it has data under both `file` and `values`", key, "keep one of them")
        taken = {name: value for name, value in table.items() if name not in data}
        # The data come first, as the members' attributes are matched with them.
        for value in data.values():
            read = self._data(value.copy(), key, taken)
            taken = read if isinstance(read, dict) else {"values": read} | taken
        return {name: self.plain(value, joined(key, name)) for name, value in taken.items()}

    def _file(self, frame: pd.DataFrame, key: str, given: Mapping[str, object]) -> dict[str, object]:
        contents, options, along = _csv.as_file(frame, given, key, of_members=last_part(key) == "members")
        self.frames[key] = frame
        if along is not None:
            self.indexes[key] = along
            # A long table repeats its times, and no list goes by its rows.
            if along.stamps is not None and along.stamps.is_unique and not along.stamps.is_monotonic_increasing:
                doubt = f"`{key}` is taken in the order of its times, so a list in the order of its rows would not "
                warnings.warn(f"{doubt}match it", ElastihubWarning, stacklevel=2)
        return options | {"file": self._attach(contents, key)}

    def _attach(self, contents: bytes, key: str) -> str:
        # With its digest in its name, a file cannot take the place of one that another key still reads.
        name = f"{re.sub(r'[^A-Za-z0-9_]+', '-', key)[:80]}-{hashlib.sha256(contents).hexdigest()[:8]}.csv"
        self.files[name] = contents
        return name
