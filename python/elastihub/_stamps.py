"""Whether an index is one of times, in whichever of pandas' forms."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ._toml import refusal

# A whole number from here on is no count of steps. It is a date such as 20250601, or Unix time.
_LEAST_CODED_TIME = 10**7


class Along(NamedTuple):
    """An index as it came in, and its moments if it has times."""

    labels: pd.Index
    stamps: pd.DatetimeIndex | None
    #: Each label's own offset from UTC, where no one zone gives them all. The stamps are then in UTC.
    offsets: pd.TimedeltaIndex | None = None

    @classmethod
    def of(cls, index: pd.Index, key: str) -> "Along":
        if isinstance(index, pd.DatetimeIndex):
            return cls(index, index)
        if isinstance(index, pd.PeriodIndex):
            return cls(index, index.to_timestamp())
        if isinstance(index, pd.IntervalIndex):
            return cls.of(index.left, key)._replace(labels=index)
        if index.empty or not (tells_time(index[0]) or _is_coded_time(index)):
            return cls(index, None)
        try:
            return cls._of_moments(index, [_moment(label) for label in index])
        except (TypeError, ValueError):
            # Taken in order, quarter hours or days would pass for hours.
            cause = f"its index, from {index[0]!r}, is about time but does not give one moment for each step"
            mend = (
                "give it a DatetimeIndex, or pass `.reset_index()` to have it read as the columns of a file are, "
                "or pass `.to_numpy()` and set `time.step`"
            )
            raise refusal(cause, key, mend) from None

    @classmethod
    def _of_moments(cls, index: pd.Index, moments: list[pd.Timestamp]) -> "Along":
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
        """The name or the fixed offset of its zone; None if it has none, or only its offsets can tell it."""
        return None if self.stamps is None or self.offsets is not None else zone_name(self.stamps.tz)

    def readings(self) -> pd.DatetimeIndex:
        """What the clock showed at each of its stamps, which it must have."""
        assert self.stamps is not None
        readings = self.stamps.tz_localize(None)
        return readings if self.offsets is None else readings + self.offsets

    def texts(self) -> list[str]:
        """Its stamps as a file has them, each on its own clock and with its own offset."""
        assert self.stamps is not None
        readings = self.readings()
        if self.stamps.tz is None and readings.is_normalized:
            return list(np.datetime_as_string(readings.to_numpy(), "D"))
        texts = [text.replace("T", " ") for text in np.datetime_as_string(readings.to_numpy(), "s").tolist()]
        if self.stamps.tz is None:
            return texts
        seconds = (readings - self.stamps.tz_convert(None)).total_seconds().tolist()
        written = {offset: _offset_text(offset) for offset in set(seconds)}
        return [text + written[offset] for text, offset in zip(texts, seconds, strict=True)]


def zone_name(zone: datetime.tzinfo | None) -> str | None:
    """None if only the offsets of the stamps can tell it."""
    if zone is None:
        return None
    fixed = zone.utcoffset(None)
    if fixed is not None:
        return _offset_text(fixed.total_seconds()) if fixed else "UTC"
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def is_place(zone: str | None) -> bool:
    """Whether it names a region's clock, and not UTC or a fixed offset."""
    return zone is not None and zone != "UTC" and zone[0] not in "+-"


def _offset_text(seconds: float) -> str:
    hours, minutes = divmod(abs(round(seconds / 60)), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def tells_time(label: object) -> bool:
    if isinstance(label, tuple):
        return any(map(tells_time, label))
    if isinstance(label, str):
        return re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d|^\d{4}-\d\d$", label) is not None
    return isinstance(label, datetime.date | datetime.time | datetime.timedelta | pd.Period)


def _is_coded_time(index: pd.Index) -> bool:
    return pd.api.types.is_numeric_dtype(index) and bool(index.min() >= _LEAST_CODED_TIME)


def _moment(label: object) -> pd.Timestamp:
    if isinstance(label, datetime.date):
        return pd.Timestamp(label)
    return pd.Timestamp(datetime.datetime.fromisoformat(label if isinstance(label, str) else ""))
