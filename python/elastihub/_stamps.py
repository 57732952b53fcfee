"""Recognises time stamps in any of the forms that a pandas index can hold them."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ._toml import input_error

# A number this large is not a step number, but a date such as 20250601, or Unix time.
_LEAST_CODED_TIME = 10**7


class StepIndex(NamedTuple):
    """The index of a user's series, with its time stamps if it has any."""

    #: The index exactly as the user gave it.
    labels: pd.Index
    #: The time of each label, or None if the labels are not times.
    stamps: pd.DatetimeIndex | None
    #: Each label's UTC offset, if no single time zone accounts for them all. `stamps` is then in UTC.
    offsets: pd.TimedeltaIndex | None = None

    @classmethod
    def of(cls, index: pd.Index, key: str) -> "StepIndex":
        """Interprets an index. It raises an error that names `key` if the labels look like times but are unclear."""
        if isinstance(index, pd.DatetimeIndex):
            return cls(index, index)
        if isinstance(index, pd.PeriodIndex):
            return cls(index, index.to_timestamp())
        if isinstance(index, pd.IntervalIndex):
            return cls.of(index.left, key)._replace(labels=index)
        if index.empty or not (looks_like_time(index[0]) or _is_coded_time(index)):
            return cls(index, None)
        try:
            return cls._of_moments(index, [_moment(label) for label in index])
        except (TypeError, ValueError):
            # If such labels were taken as mere positions, quarter hours or days would silently become hours.
            cause = f"its index, from {index[0]!r}, is about time but does not give one moment for each step"
            mend = (
                "give it a DatetimeIndex, or pass `.reset_index()` to have it read as the columns of a file are, "
                "or pass `.to_numpy()` and set `time.step`"
            )
            raise input_error(cause, key, mend) from None

    @classmethod
    def _of_moments(cls, index: pd.Index, moments: list[pd.Timestamp]) -> "StepIndex":
        zones = {moment.tzinfo for moment in moments}
        if zones == {None}:
            return cls(index, pd.DatetimeIndex(moments))
        if None in zones:
            raise ValueError("only some have an offset")
        instants = pd.DatetimeIndex(pd.to_datetime(moments, utc=True))
        names = {zone_name(zone) for zone in zones}
        if len(zones) == 1 or (len(names) == 1 and None not in names):
            return cls(index, instants.tz_convert(moments[0].tzinfo))
        return cls(index, instants, pd.TimedeltaIndex([moment.utcoffset() for moment in moments]))

    @property
    def zone(self) -> str | None:
        """The name or the fixed offset of the time zone. It is None if there is no zone, or only `offsets`."""
        return None if self.stamps is None or self.offsets is not None else zone_name(self.stamps.tz)

    def wall_times(self) -> pd.DatetimeIndex:
        """Returns what the local clock showed at each time stamp. The index must have time stamps."""
        assert self.stamps is not None
        wall_times = self.stamps.tz_localize(None)
        return wall_times if self.offsets is None else wall_times + self.offsets

    def texts(self) -> list[str]:
        """Returns the time stamps as text for a CSV file, each in its local time and with its own UTC offset."""
        assert self.stamps is not None
        wall_times = self.wall_times()
        if self.stamps.tz is None and wall_times.is_normalized:
            return list(np.datetime_as_string(wall_times.to_numpy(), "D"))
        texts = [text.replace("T", " ") for text in np.datetime_as_string(wall_times.to_numpy(), "s").tolist()]
        if self.stamps.tz is None:
            return texts
        seconds = (wall_times - self.stamps.tz_convert(None)).total_seconds().tolist()
        written = {offset: _offset_text(offset) for offset in set(seconds)}
        return [text + written[offset] for text, offset in zip(texts, seconds, strict=True)]


# Cases and results that were pickled by earlier versions refer to the class by this name.
Along = StepIndex


def zone_name(zone: datetime.tzinfo | None) -> str | None:
    """Returns a name such as `Europe/Berlin`, `UTC` or `+02:00`, or None if the zone has none."""
    if zone is None:
        return None
    fixed = zone.utcoffset(None)
    if fixed is not None:
        return _offset_text(fixed.total_seconds()) if fixed else "UTC"
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def is_region(zone: str | None) -> bool:
    """Whether the zone is a region's, such as `Europe/Berlin`, and not UTC or a fixed offset."""
    return zone is not None and zone != "UTC" and zone[0] not in "+-"


def _offset_text(seconds: float) -> str:
    hours, minutes = divmod(abs(round(seconds / 60)), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def looks_like_time(label: object) -> bool:
    """Whether a label is a date, a time or a duration, or text that resembles one."""
    if isinstance(label, tuple):
        return any(map(looks_like_time, label))
    if isinstance(label, str):
        return re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d|^\d{4}-\d\d$", label) is not None
    return isinstance(label, datetime.date | datetime.time | datetime.timedelta | pd.Period)


def _is_coded_time(index: pd.Index) -> bool:
    return pd.api.types.is_numeric_dtype(index) and bool(index.min() >= _LEAST_CODED_TIME)


def _moment(label: object) -> pd.Timestamp:
    """Parses a date or ISO 8601 text, and raises ValueError for any other label."""
    if isinstance(label, datetime.date):
        return pd.Timestamp(label)
    return pd.Timestamp(datetime.datetime.fromisoformat(label if isinstance(label, str) else ""))
