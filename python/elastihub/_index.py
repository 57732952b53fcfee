"""The indexes that came in: whether they go together, and which one a result gets."""

import datetime
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ._stamps import Along, is_place
from ._toml import refusal

# A stamp may be a day's end, and on another clock.
_FURTHEST_LABEL = pd.Timedelta(days=2)


def _leading(indexes: Mapping[str, Along]) -> list[Along]:
    """Those of loads first, as tariffs and elasticities follow the customers' clock."""
    return [indexes[key] for key in sorted(indexes, key=lambda key: not key.startswith("load."))]


def check(indexes: Mapping[str, Along]) -> None:
    """Refuses series that could only be paired by position."""
    if len(indexes) < 2:
        return
    (first_key, first), *others = indexes.items()
    for key, other in others:
        if other.stamps is None or first.stamps is None:
            if other.stamps is not first.stamps or not other.labels.equals(first.labels):
                cause = f"its index differs from that of `{first_key}`, and they are not both times"
                raise refusal(cause, key, "give both one index, or pass `.to_numpy()` to pair them by position")
        elif (other.stamps.tz is None) != (first.stamps.tz is None):
            cause = f"only one of it and `{first_key}` has a time zone"
            raise refusal(cause, key, "say which zone the other is in, with `.tz_localize()`")


def local_zone(indexes: Mapping[str, Along], has_files: bool) -> str | None:
    """The `time.timezone` that keeps the clock of the series. A case's own files have a say in it."""
    zones = [along.zone for along in _leading(indexes) if along.stamps is not None]
    if zones and zones[0] is None:
        return None
    places = [zone for zone in zones if is_place(zone)]
    if places and (len(set(zones)) > 1 or not has_files):
        return places[0]
    # A fixed offset need not be what the customers' clock shows, so it is named only to settle which of several leads.
    offsets = [zone for zone in zones if zone not in (None, "UTC")]
    return offsets[0] if len(set(offsets)) > 1 else None


def restored(frame: pd.DataFrame, indexes: Mapping[str, Along], zone: str | None) -> pd.DataFrame:
    """A table of steps on the index that came in, or else on its own times or step numbers."""
    given = _leading(indexes)
    if "time" not in frame:
        steps = frame["step"].to_numpy()
        if not given or steps.max() >= len(labels := given[0].labels):
            return frame.set_index("step")
        return frame.set_axis(labels if np.array_equal(steps, range(len(labels))) else labels[steps])
    dated = [along for along in given if along.stamps is not None]
    times = _times(frame.pop("time"), dated, zone)
    for along in dated:
        if _has_these_steps(along, times):
            return frame.set_axis(along.labels)
    # The name that came in may say that its stamps are ends, and these are starts.
    return frame.set_axis(times.rename(None) if dated and dated[0].labels.name is None else times)


def _times(texts: pd.Series, dated: list[Along], zone: str | None) -> pd.DatetimeIndex:
    """The starts of the steps, in the zone of the leading series. `zone` is the one that the case names."""
    own_zone = dated[0].stamps.tz if dated and dated[0].stamps is not None else None
    # The labels have offsets only where the clocks change within the run.
    has_offsets = re.search(r"(Z|[+-]\d\d:\d\d)$", texts.iloc[0]) is not None
    times = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", utc=has_offsets))
    if has_offsets:
        return times.tz_convert(own_zone or zone or "UTC")
    clock = zone or _clock_at(times[0], dated)
    if clock is None:
        return times
    times = times.tz_localize(clock, ambiguous=np.zeros(len(times), bool), nonexistent="shift_forward")
    return times if own_zone is None or dated[0].offsets is not None else times.tz_convert(own_zone)


def _clock_at(reading: pd.Timestamp, dated: list[Along]) -> datetime.tzinfo | None:
    """The clock of a run that names none. As the library chooses it, a zone goes before an offset, and UTC last."""
    for along in sorted(dated, key=lambda along: (along.zone == "UTC", bool(along.zone) and not is_place(along.zone))):
        if along.offsets is not None:
            return datetime.timezone(along.offsets[int(np.argmin(np.abs((along.readings() - reading).to_numpy())))])
        if along.stamps is not None and along.stamps.tz is not None:
            return along.stamps.tz
    return None


def _has_these_steps(along: Along, times: pd.DatetimeIndex) -> bool:
    """A series covers the whole run, so it has the run's steps if its stamps keep pace with their starts."""
    if along.stamps is None or len(along.stamps) != len(times):
        return False
    by_clock = along.readings() - times.tz_localize(None)
    in_time = along.stamps - times if along.stamps.tz and times.tz else by_clock
    return any(leads.nunique() == 1 and abs(leads[0]) < _FURTHEST_LABEL for leads in (in_time, by_clock))
