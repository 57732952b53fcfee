"""Series and DataFrames as the library takes them: lists, or files that are only in memory."""

import hashlib
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._stamps import Along, zone_name
from ._toml import check_depth, joined, parts, refusal
from .errors import ElastihubWarning

# Keys whose lists do not run along the horizon, so that an index says nothing of time.
_PLAIN = {"hours", "days", "months", "holidays", "rebound", "earlier", "later", "limits", "matrix"}
_STAMPS = "time stamp"


def numbers(data: pd.Series | pd.DataFrame, key: str) -> Any:
    if any(kind.kind in "mM" for kind in pd.DataFrame(data).dtypes):
        raise refusal("it has times among its values", key, "make them its index, with `.set_index()`")
    try:
        return data.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise refusal(f"it holds more than numbers: {error}", key, "convert it with pd.to_numeric") from None


def _by_hour(series: pd.Series | pd.DataFrame, key: str) -> Any:
    """The 24 values of `daily`, from midnight."""
    stamps = Along.of(series.index, key).stamps
    hours = series.index if stamps is None else stamps.hour
    if set(hours) not in (set(range(24)), set(range(1, 25))) or len(hours) != 24:
        raise refusal("its index does not have each hour of the day once", key, "group it by `index.hour`")
    return numbers(series, key).ravel()[np.argsort(hours)]


def as_file(frame: pd.DataFrame, stamps: pd.DatetimeIndex | None, key: str) -> tuple[bytes, dict[str, object]]:
    """The file's text, and options that leave nothing about it to be guessed."""
    options: dict[str, object] = {"header_row": 1, "decimal": "point", "missing": "none", "time_column": "none"}
    if frame.empty or not frame.columns.is_unique:
        raise refusal("it is empty, or two columns share a name", key, "give each column a name and values")
    table = pd.DataFrame(numbers(frame, key), columns=[str(name) for name in frame.columns])
    if stamps is not None:
        if stamps.hasnans:
            raise refusal("its index has a missing time", key, "drop that row")
        table.insert(0, _STAMPS, [stamp.isoformat(" ") for stamp in stamps.to_pydatetime()])
        options |= {"time_column": _STAMPS, "stamp": "start", "timezone": zone_name(stamps.tz)}
    return table.to_csv(index=False, na_rep="NA").encode(), options


class Intake:
    """Replaces pandas' objects within a value, and keeps their files and, by key, their indexes."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.indexes: dict[str, Along] = {}
        #: Arrays, Series and DataFrames, to be given back as they came.
        self.given: dict[str, Any] = {}

    def plain(self, value: object, key: str) -> object:
        if isinstance(value, Mapping):
            return self._table(value, key)
        if isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value):
            return [self.plain(item, f"{key}.{place}") for place, item in enumerate(value)]
        if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
            self.given[key] = value.copy()
        return self._data(value, key) if isinstance(value, pd.Series | pd.DataFrame) else value

    def _data(self, value: pd.Series | pd.DataFrame, key: str) -> object:
        # A variant's keys are dotted within their quotes.
        last = parts(key)[-1].rpartition(".")[2]
        if last in _PLAIN:
            return value.to_numpy()
        if last == "daily":
            return _by_hour(value, key)
        if last == "attributes" and isinstance(value, pd.DataFrame):
            named = value if "member" in value.columns else value.rename_axis("member").reset_index()
            return self._attach(named.to_csv(index=False).encode(), key)
        if key == "time.series":
            return self._file(pd.DataFrame(value), key)["file"]
        if last == "members":
            return self._file(pd.DataFrame(value), key)
        if isinstance(value, pd.DataFrame):
            if value.shape[1] != 1:
                raise refusal(f"it has {value.shape[1]} columns", key, "choose one; only `members` takes several")
            value = value.iloc[:, 0]
        along = Along.of(value.index, key)
        if along.stamps is not None:
            return self._file(value.to_frame("value"), key, along)
        self.indexes[key] = along
        return numbers(value, key)

    def _table(self, table: Mapping[str, object], key: str) -> dict[str, object]:
        check_depth(key)
        taken: dict[str, object] = {}
        for name, value in table.items():
            if name in ("file", "values") and isinstance(value, pd.Series | pd.DataFrame):
                data = self._data(value, key)
                taken = (data if isinstance(data, dict) else {"values": data}) | taken
            else:
                taken[name] = self.plain(value, joined(key, name))
        return taken

    def _file(self, frame: pd.DataFrame, key: str, along: Along | None = None) -> dict[str, object]:
        _, stamps = self.indexes[key] = along or Along.of(frame.index, key)
        contents, options = as_file(frame, stamps, key)
        if stamps is not None and not stamps.is_monotonic_increasing:
            doubt = f"`{key}` is taken in the order of its times, so a list in the order of its rows would not match it"
            warnings.warn(doubt, ElastihubWarning, stacklevel=2)
        return options | {"file": self._attach(contents, key), "cumulative": False}

    def _attach(self, contents: bytes, key: str) -> str:
        # With its digest in its name, a file cannot take the place of one that another key still reads.
        name = f"{re.sub(r'[^A-Za-z0-9_]+', '-', key)[:80]}-{hashlib.sha256(contents).hexdigest()[:8]}.csv"
        self.files[name] = contents
        return name
