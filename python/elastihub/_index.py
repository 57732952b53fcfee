"""Checks that the indexes of a case's series are compatible, and chooses the index of a result's tables.

Throughout, `indexes` maps the dotted key of each pandas series to its index.
"""

import datetime
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ._stamps import StepIndex, is_region
from ._toml import input_error

# A label can be this far from the start of its step: it may mark the end of a day, and be in another time zone.
_MAX_LABEL_SHIFT = pd.Timedelta(days=2)


def _loads_first(indexes: Mapping[str, StepIndex]) -> list[StepIndex]:
    """Returns the indexes with those of loads first, because tariffs and elasticities follow the customers' clock."""
    return [indexes[key] for key in sorted(indexes, key=lambda key: not key.startswith("load."))]


def check(indexes: Mapping[str, StepIndex]) -> None:
    """Raises an error for series whose indexes differ and cannot be aligned by time."""
    if len(indexes) < 2:
        return
    (first_key, first), *others = indexes.items()
    for key, other in others:
        if other.stamps is None or first.stamps is None:
            if other.stamps is not first.stamps or not other.labels.equals(first.labels):
                cause = f"its index differs from that of `{first_key}`, and they are not both times"
                raise input_error(cause, key, "give both one index, or pass `.to_numpy()` to pair them by position")
        elif (other.stamps.tz is None) != (first.stamps.tz is None):
            cause = f"only one of it and `{first_key}` has a time zone"
            raise input_error(cause, key, "say which zone the other is in, with `.tz_localize()`")


def local_zone(indexes: Mapping[str, StepIndex], has_files: bool) -> str | None:
    """Returns the `time.timezone` that the series imply, or None to leave the choice to the library.

    `has_files` says that the case may also read files, whose own time zones a single series must not override.
    """
    zones = [step_index.zone for step_index in _loads_first(indexes) if step_index.stamps is not None]
    if zones and zones[0] is None:
        return None
    regions = [zone for zone in zones if is_region(zone)]
    if regions and (len(set(zones)) > 1 or not has_files):
        return regions[0]
    # A fixed offset need not be the customers' local time, so one is named only to choose among several.
    offsets = [zone for zone in zones if zone not in (None, "UTC")]
    return offsets[0] if len(set(offsets)) > 1 else None


def with_index(frame: pd.DataFrame, indexes: Mapping[str, StepIndex], zone: str | None) -> pd.DataFrame:
    """Indexes a table of steps by the user's own index if one fits, or else by its times or step numbers."""
    given = _loads_first(indexes)
    if "time" not in frame:
        steps = frame["step"].to_numpy()
        if not given or steps.max() >= len(labels := given[0].labels):
            return frame.set_index("step")
        return frame.set_axis(labels if np.array_equal(steps, range(len(labels))) else labels[steps])
    dated = [step_index for step_index in given if step_index.stamps is not None]
    times = _times(frame.pop("time"), dated, zone)
    for step_index in dated:
        if _has_these_steps(step_index, times):
            return frame.set_axis(step_index.labels)
    # The user's name for the index is not reused, because it may say that the stamps are ends, and these are starts.
    return frame.set_axis(times.rename(None) if dated and dated[0].labels.name is None else times)


def _times(texts: pd.Series, dated: list[StepIndex], zone: str | None) -> pd.DatetimeIndex:
    """Parses the starts of the steps into the zone of the first dated series. `zone` is the case's `time.timezone`."""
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


def _clock_at(wall_time: pd.Timestamp, dated: list[StepIndex]) -> datetime.tzinfo | None:
    """Returns the time zone of a run whose case names none.

    The preference is the same as the library's: a region's zone, then a fixed offset, then UTC.
    """
    for step_index in sorted(
        dated,
        key=lambda step_index: (step_index.zone == "UTC", bool(step_index.zone) and not is_region(step_index.zone)),
    ):
        if step_index.offsets is not None:
            return datetime.timezone(
                step_index.offsets[int(np.argmin(np.abs((step_index.wall_times() - wall_time).to_numpy())))]
            )
        if step_index.stamps is not None and step_index.stamps.tz is not None:
            return step_index.stamps.tz
    return None


def _has_these_steps(step_index: StepIndex, times: pd.DatetimeIndex) -> bool:
    """Whether the index has one label for each of the run's steps, all equally far from the steps' starts.

    That is enough to identify the steps, because every series covers the whole run.
    """
    if step_index.stamps is None or len(step_index.stamps) != len(times):
        return False
    by_clock = step_index.wall_times() - times.tz_localize(None)
    in_time = step_index.stamps - times if step_index.stamps.tz and times.tz else by_clock
    return any(
        differences.nunique() == 1 and abs(differences[0]) < _MAX_LABEL_SHIFT for differences in (in_time, by_clock)
    )
