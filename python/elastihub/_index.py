"""The indexes that came in: whether they go together, and which one a result gets."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ._stamps import Along, zone_name
from ._toml import refusal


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


def time_settings(indexes: Mapping[str, Along], has_files: bool) -> dict[str, object]:
    """Keys of `[time]` that keep the steps and the clock of the series. A case's own files have a say in both."""
    dated = [stamps for _, stamps in _leading(indexes) if stamps is not None]
    settings: dict[str, object] = {}
    # By the local clock, on which all days are as long.
    steps = {pd.Series(stamps.tz_localize(None).sort_values()).diff().median() for stamps in dated if len(stamps) > 1}
    if not has_files and len(steps) == 1 and pd.Timedelta(hours=1) < pd.Timedelta(min(steps)) <= pd.Timedelta(days=1):
        settings["time.step"] = min(steps)
    zones = [zone_name(stamps.tz) for stamps in dated]
    if zones and zones[0] and (len(set(zones)) > 1 or not has_files):
        settings["time.timezone"] = zones[0]
    return settings


def restored(frame: pd.DataFrame, indexes: Mapping[str, Along], zone: str | None) -> pd.DataFrame:
    """A table of steps on the index that came in, or else on its own times or step numbers."""
    given = _leading(indexes)
    if "time" not in frame:
        steps = frame["step"].to_numpy()
        if not given or steps.max() >= len(labels := given[0].labels):
            return frame.set_index("step")
        return frame.set_axis(labels if np.array_equal(steps, range(len(labels))) else labels[steps])
    dated = [(labels, stamps) for labels, stamps in given if stamps is not None]
    own_zone = dated[0][1].tz if dated else None
    # The labels have offsets only where the clocks change within the run.
    has_offsets = re.search(r"(Z|[+-]\d\d:\d\d)$", frame["time"].iloc[0]) is not None
    times = pd.DatetimeIndex(pd.to_datetime(frame.pop("time"), format="ISO8601", utc=has_offsets))
    if has_offsets:
        times = times.tz_convert(own_zone or zone or "UTC")
    elif zone or own_zone:
        times = times.tz_localize(zone or own_zone, ambiguous=np.zeros(len(times), bool), nonexistent="shift_forward")
        times = times.tz_convert(own_zone or zone)
    for labels, stamps in dated:
        if len(stamps) == len(times) and (stamps == (times if stamps.tz else times.tz_localize(None))).all():
            return frame.set_axis(labels)
    return frame.set_axis(times.rename(dated[0][0].name) if dated else times)
