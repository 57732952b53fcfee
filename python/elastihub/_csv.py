"""Writes a DataFrame as a CSV file in memory.

The Rust library's reader then interprets it, so a DataFrame means exactly what its saved file would mean.
"""

import csv
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from . import _last_days
from ._stamps import StepIndex, is_region, looks_like_time
from ._toml import input_error
from .errors import InputError

_TIME_HEADING = "time stamp"
_OFFSET = re.compile(rb'\n"?[0-9-]{10} [0-9:]{8}([+-][0-9:]{5})')


class DataFile(NamedTuple):
    """A CSV file, and what is needed to read it and to label the results."""

    contents: bytes
    #: The reader's options: the user's own, and those that the DataFrame implies but its text does not show.
    options: dict[str, object]
    #: This is None if the times are in columns that only the Rust reader can interpret.
    step_index: StepIndex | None


def as_frame(data: pd.Series | pd.DataFrame, unnamed: str) -> pd.DataFrame:
    """Returns the data as a DataFrame. A Series' name becomes its heading, because that may state its unit."""
    if isinstance(data, pd.DataFrame):
        return data
    return data.to_frame(unnamed if data.name is None or not str(data.name).strip() else str(data.name))


def as_file(frame: pd.DataFrame, given: Mapping[str, object], key: str, *, of_members: bool = False) -> DataFile:
    """Writes the frame as CSV. `given` holds the user's options, and `key` names the data in error messages.

    `of_members` says that the columns are members' meters. A Boolean column is then left as text, so that it is not
    taken for a meter. Otherwise it is written as 1 and 0.
    """
    if frame.empty or len(set(map(str, frame.columns))) < frame.shape[1]:
        raise input_error("it is empty, or two columns share a name", key, "give each column a name and values")
    options: dict[str, object] = {"header_row": 1}
    if of_members and not any(map(looks_like_time, frame.columns)):
        # Otherwise 24 or 48 numbered meters could be mistaken for the times of one day.
        options["day_per_row"] = False
    frame, step_index = _with_time_index(frame, key)
    table = frame if of_members else _with_flags_as_numbers(frame)
    if step_index is not None and step_index.stamps is not None:
        if step_index.stamps.hasnans:
            raise input_error("its index has a missing time", key, "drop that row")
        restamped = _last_days.restamped(table, given, key)
        if restamped is table:
            table, time_options = _with_stamps(table, step_index)
        else:
            # The labels are now the starts of the steps, whatever the user's `stamp` said of the old ones.
            given = {name: value for name, value in given.items() if name != "stamp"}
            table, time_options = _with_stamps(restamped, StepIndex.of(restamped.index, key))
        options |= time_options
    elif step_index is not None and frame.shape[1] == 1:
        options["time_column"] = "none"
    are_numbers = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
    if all(are_numbers):
        options["decimal"] = "point"
    # Quotes keep the reader from taking a semicolon or a tab within a text for the separator.
    needs_quotes = not all(are_numbers) or any(re.search(r"[;|\t]", str(name)) for name in frame.columns)
    text = table.to_csv(
        header=[" ".join(str(name).splitlines()) for name in table.columns],
        index=False,
        na_rep="NA",
        quoting=csv.QUOTE_NONNUMERIC if needs_quotes else csv.QUOTE_MINIMAL,
        lineterminator="\n",
    )
    return DataFile(text.encode(), options | dict(given), step_index)


def sole_offset(files: Iterable[bytes]) -> str | None:
    """Returns the UTC offset of the time stamps in files that `as_file` wrote, or None unless they all share one."""
    offsets = {offset.decode() for contents in files for offset in set(_OFFSET.findall(contents))}
    return offsets.pop().replace("+00:00", "UTC") if len(offsets) == 1 else None


def _heading(levels: tuple[object, ...]) -> str:
    """Joins several rows of headings into one, such as `home (kWh)`, since a second row most often gives the unit."""
    parts = [str(level) for level in levels if str(level) and not str(level).startswith("Unnamed: ")]
    return " ".join(parts[:1] + [f"({part})" for part in parts[1:]])


def _with_time_index(frame: pd.DataFrame, key: str) -> tuple[pd.DataFrame, StepIndex | None]:
    """Returns the frame and its index, after moving the times into the index if one column holds them."""
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([_heading(tuple(levels)) for levels in frame.columns], axis=1)
    step_index = StepIndex.of(frame.index, key)
    time_columns = [name for name, cell in frame.iloc[:1].astype(object).iloc[0].items() if looks_like_time(cell)]
    if step_index.stamps is not None or not time_columns:
        return frame, step_index
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    try:
        indexed = frame.set_index(time_columns)
        return indexed, StepIndex.of(indexed.index, key)
    except InputError:
        return frame, None


def _with_flags_as_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    flags = [name for name, column in frame.items() if pd.api.types.infer_dtype(column) == "boolean"]
    return frame.astype(dict.fromkeys(flags, float)) if flags else frame


def _with_stamps(frame: pd.DataFrame, step_index: StepIndex) -> tuple[pd.DataFrame, dict[str, object]]:
    """Returns the frame with its time stamps as its first column, and the reader's options for that column."""
    options: dict[str, object] = {}
    # Only a region's zone needs naming, because a fixed offset is already written in each time stamp.
    if is_region(step_index.zone):
        options["timezone"] = step_index.zone
    # The index's name is kept as the heading, because it may say that the stamps mark ends of steps or are in UTC.
    heading = step_index.labels.name
    is_heading = isinstance(heading, str) and heading[:1].isalpha() and heading not in frame.columns
    if not is_heading or isinstance(step_index.labels, pd.PeriodIndex | pd.IntervalIndex):
        heading = _TIME_HEADING
        options["stamp"] = "start"
    stamps = pd.DataFrame({heading: step_index.texts()})
    return pd.concat([stamps, frame.reset_index(drop=True)], axis=1), options
