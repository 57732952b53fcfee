"""Handles indexes whose labels are the last days of their steps, as those of `resample("W")` and `resample("ME")` are.

Only the index's frequency says so, and a CSV file has no frequency. Such data are therefore relabelled with the first
days of their steps before they are written.
"""

import calendar
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ._toml import input_error
from .errors import ElastihubWarning

_DAY = pd.Timedelta(days=1)
# `resample` labels these frequencies on the right by default. `_MONTHS` also gives their lengths in months.
_WEEK = pd.offsets.Week
_MONTHS = {pd.offsets.MonthEnd: 1, pd.offsets.QuarterEnd: 3, pd.offsets.YearEnd: 12}
_RIGHT_LABELLED = (_WEEK, *_MONTHS, pd.offsets.BMonthEnd, pd.offsets.BQuarterEnd, pd.offsets.BYearEnd)
# The Rust reader itself recognises month ends that are this many months apart.
_MONTHS_THE_READER_HANDLES = (1, 3, 6, 12)
_HEADING = "start"
#: The options of a series on which `restamped` depends.
OPTIONS = ("stamp", "energy_per_step", "cumulative")


def may_restamp(index: pd.Index) -> bool:
    """Whether the `OPTIONS` decide how data on this index are written."""
    if isinstance(index, pd.PeriodIndex):
        return len(index) == 1
    return isinstance(index, pd.DatetimeIndex) and type(index.freq) in _RIGHT_LABELLED


def restamped(frame: pd.DataFrame, options: Mapping[str, object], key: str) -> pd.DataFrame:
    """Returns the data labelled by the starts of their steps, or the same `frame` object if it needs no change."""
    index = frame.index
    if isinstance(index, pd.PeriodIndex) and len(index) == 1 and not index.hasnans:
        first, after = index.to_timestamp(), (index + 1).to_timestamp()
        # A single time stamp would not show how long its step is, so a longer period is written day by day.
        return _by_day(frame, first, after, options, key) if after[0] - first[0] > _DAY else frame
    if not isinstance(index, pd.DatetimeIndex) or not index.is_normalized or options.get("stamp") == "start":
        return frame
    frequency = index.freq
    if frequency is None and _are_sundays(index) and "stamp" not in options:
        _warn(
            f'the Sundays of `{key}` are taken as the first days of weeks, which the option `stamp = "start"` '
            'confirms; if they are the last days, pass `.to_period("W")`'
        )
    if frequency is None or type(frequency) not in _RIGHT_LABELLED or frequency.n < 1:
        return frame
    if type(frequency) is _WEEK and "stamp" not in options:
        # The frequency is ambiguous, because `date_range` gives the same one to the first days of weeks.
        _warn(
            f"the labels of `{key}` are taken as the last days of weeks, as `resample` gives them, which the option "
            '`stamp = "end"` confirms; if they are the first days, set the option `stamp = "start"`'
        )
    if len(index) > 1 and _MONTHS.get(type(frequency), 0) * frequency.n in _MONTHS_THE_READER_HANDLES:
        return frame
    days = index.tz_localize(None)
    first, after = (_midnights(edge + _DAY, index) for edge in (days - frequency, days))
    if type(frequency) is _WEEK and len(index) > 1:
        # A cumulative meter reading belongs to the end of its week, and any other value to the start.
        return frame.set_axis((after if options.get("cumulative") else first).rename(_HEADING))
    return _by_day(frame, first, after, options, key)


def _are_sundays(index: pd.DatetimeIndex) -> bool:
    return len(index) > 1 and index.is_unique and bool((index.day_of_week == calendar.SUNDAY).all())


def _warn(message: str) -> None:
    warnings.warn(message, ElastihubWarning, stacklevel=2)


def _midnights(days: pd.DatetimeIndex, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Returns the start of each day in the time zone of `like`."""
    return days.tz_localize(like.tz, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward")


def _by_day(
    frame: pd.DataFrame, first: pd.DatetimeIndex, after: pd.DatetimeIndex, options: Mapping[str, object], key: str
) -> pd.DataFrame:
    """Expands each step, which lasts from `first` until `after`, into a row for each of its days.

    Each day gets the step's value, or an equal share of it if the values are energies.
    """
    if options.get("cumulative"):
        raise input_error(
            "its steps differ in length, or it has only one", key, "pass `.diff().dropna()` as the energy"
        )
    lengths = (after.tz_localize(None) - first.tz_localize(None)).days.to_numpy()
    if options.get("energy_per_step"):
        frame = frame.copy()
        values = frame.select_dtypes("number")
        frame[values.columns] = values.div(lengths, axis=0)
    days = pd.date_range(first[0].date(), periods=int(lengths.sum()), freq="D")
    return frame.iloc[np.repeat(np.arange(len(frame)), lengths)].set_axis(_midnights(days, first).rename(_HEADING))
