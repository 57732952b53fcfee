"""A DataFrame as the file that it would be saved to, so that one reader decides what both mean."""

import csv
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from . import _last_days
from ._stamps import Along, is_place, tells_time
from ._toml import refusal
from .errors import InputError

_STAMPS = "time stamp"
_OFFSET = re.compile(rb'\n"?[0-9-]{10} [0-9:]{8}([+-][0-9:]{5})')


class DataFile(NamedTuple):
    contents: bytes
    #: The options of a series: those that were given, and what the DataFrame settles that its text does not.
    options: dict[str, object]
    #: None if its times are in columns that only the reader can make out.
    along: Along | None


def framed(data: pd.Series | pd.DataFrame, unnamed: str) -> pd.DataFrame:
    """A Series' name is its heading, which may state its unit."""
    if isinstance(data, pd.DataFrame):
        return data
    return data.to_frame(unnamed if data.name is None or not str(data.name).strip() else str(data.name))


def as_file(frame: pd.DataFrame, given: Mapping[str, object], key: str, *, of_members: bool = False) -> DataFile:
    """`given` are the user's options. Among members a column of True and False is a flag, and elsewhere 1 and 0."""
    if frame.empty or len(set(map(str, frame.columns))) < frame.shape[1]:
        raise refusal("it is empty, or two columns share a name", key, "give each column a name and values")
    options: dict[str, object] = {"header_row": 1}
    if of_members and not any(map(tells_time, frame.columns)):
        options["day_per_row"] = False
    frame, along = _indexed(frame, key)
    table = frame if of_members else _with_flags_as_numbers(frame)
    if along is not None and along.stamps is not None:
        if along.stamps.hasnans:
            raise refusal("its index has a missing time", key, "drop that row")
        moved = _last_days.restamped(table, given, key)
        if moved is not table:
            given = {name: value for name, value in given.items() if name != "stamp"}
        table, of_time = _with_stamps(moved, along if moved is table else Along.of(moved.index, key))
        options |= of_time
    elif along is not None and frame.shape[1] == 1:
        options["time_column"] = "none"
    are_numbers = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
    if all(are_numbers):
        options["decimal"] = "point"
    # A semicolon or a tab in a text must not pass for the separator.
    may_mislead = not all(are_numbers) or any(re.search(r"[;|\t]", str(name)) for name in frame.columns)
    text = table.to_csv(
        header=[" ".join(str(name).splitlines()) for name in table.columns],
        index=False,
        na_rep="NA",
        quoting=csv.QUOTE_NONNUMERIC if may_mislead else csv.QUOTE_MINIMAL,
        lineterminator="\n",
    )
    return DataFile(text.encode(), options | dict(given), along)


def sole_offset(files: Iterable[bytes]) -> str | None:
    """The offset from UTC of all stamps in files that `as_file` wrote, if they have only one."""
    offsets = {offset.decode() for contents in files for offset in set(_OFFSET.findall(contents))}
    return offsets.pop().replace("+00:00", "UTC") if len(offsets) == 1 else None


def _heading(levels: tuple[object, ...]) -> str:
    """One heading from several rows of them, as `home (kWh)`, since a second row most often gives the unit."""
    parts = [str(level) for level in levels if str(level) and not str(level).startswith("Unnamed: ")]
    return " ".join(parts[:1] + [f"({part})" for part in parts[1:]])


def _indexed(frame: pd.DataFrame, key: str) -> tuple[pd.DataFrame, Along | None]:
    """The frame with its times as its index, if one column has them all."""
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([_heading(tuple(levels)) for levels in frame.columns], axis=1)
    along = Along.of(frame.index, key)
    of_time = [name for name, cell in frame.iloc[:1].astype(object).iloc[0].items() if tells_time(cell)]
    if along.stamps is not None or not of_time:
        return frame, along
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    try:
        indexed = frame.set_index(of_time)
        return indexed, Along.of(indexed.index, key)
    except InputError:
        return frame, None


def _with_flags_as_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    flags = [name for name, column in frame.items() if pd.api.types.infer_dtype(column) == "boolean"]
    return frame.astype(dict.fromkeys(flags, float)) if flags else frame


def _with_stamps(frame: pd.DataFrame, along: Along) -> tuple[pd.DataFrame, dict[str, object]]:
    """The frame with its stamps as its first column, and the options that read them."""
    options: dict[str, object] = {}
    # A fixed offset is in the stamps, and says nothing of the local clock that they do not.
    if is_place(along.zone):
        options["timezone"] = along.zone
    # An index's name is a heading like any other, and may say that the stamps are ends or in UTC.
    heading = along.labels.name
    is_heading = isinstance(heading, str) and heading[:1].isalpha() and heading not in frame.columns
    if not is_heading or isinstance(along.labels, pd.PeriodIndex | pd.IntervalIndex):
        heading = _STAMPS
        options["stamp"] = "start"
    stamps = pd.DataFrame({heading: along.texts()})
    return pd.concat([stamps, frame.reset_index(drop=True)], axis=1), options
