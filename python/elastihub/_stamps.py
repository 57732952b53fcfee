"""Whether an index is one of times, in whichever of pandas' forms."""

import datetime
import re
from typing import NamedTuple

import pandas as pd

from ._toml import refusal


class Along(NamedTuple):
    """An index as it came in, and the start of each of its steps if it has times."""

    labels: pd.Index
    stamps: pd.DatetimeIndex | None

    @classmethod
    def of(cls, index: pd.Index, key: str) -> "Along":
        return cls(index, _stamps(index, key))


def zone_name(zone: datetime.tzinfo | None) -> str | None:
    """None if only the offsets of the stamps can tell it."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name or zone is None:
        return name
    offset = zone.utcoffset(None)
    if offset is None:
        return None
    minutes = round(offset.total_seconds() / 60)
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}" if minutes else "UTC"


def _stamps(index: pd.Index, key: str) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.IntervalIndex):
        return _stamps(index.left, key)
    if index.empty or not _tells_time(index[0]):
        return None
    try:
        moments = [_moment(label) for label in index]
        zones = {moment.tzinfo for moment in moments}
        if None not in zones or len(zones) == 1:
            return pd.DatetimeIndex(pd.to_datetime(moments, utc=len(zones) > 1))
    except (TypeError, ValueError):
        pass
    # Taken in order, quarter hours or days would pass for hours.
    cause = f"its index, from {index[0]!r}, is about time but does not give one moment for each step"
    raise refusal(cause, key, "give it a DatetimeIndex, or pass `.to_numpy()` and set `time.step`")


def _tells_time(label: object) -> bool:
    if isinstance(label, tuple):
        return any(map(_tells_time, label))
    if isinstance(label, str):
        return re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d|^\d{4}-\d\d$", label) is not None
    return isinstance(label, datetime.date | datetime.time | datetime.timedelta | pd.Period)


def _moment(label: object) -> pd.Timestamp:
    if isinstance(label, datetime.date):
        return pd.Timestamp(label)
    return pd.Timestamp(datetime.datetime.fromisoformat(label if isinstance(label, str) else ""))
