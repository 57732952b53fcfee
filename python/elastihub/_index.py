"""The indexes that came in: whether they go together, and which one a result gets."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ._series import stamps_of, zone_name
from ._toml import refusal


def leading(indexes: Mapping[str, pd.Index]) -> list[pd.Index]:
    """Those of loads first, as tariffs and elasticities follow the customers' clock."""
    return [indexes[key] for key in sorted(indexes, key=lambda key: not key.startswith("load."))]


def check(indexes: Mapping[str, pd.Index]) -> None:
    """Refuses series that could only be paired by position."""
    if len(indexes) < 2:
        return
    (first_key, first), *others = indexes.items()
    first_stamps = stamps_of(first)
    for key, index in others:
        stamps = stamps_of(index)
        if stamps is None or first_stamps is None:
            if stamps is not first_stamps or not index.equals(first):
                cause = f"its index differs from that of `{first_key}`, and they are not both times"
                raise refusal(cause, key, "give both one index, or pass `.to_numpy()` to pair them by position")
        elif (stamps.tz is None) != (first_stamps.tz is None):
            cause = f"only one of it and `{first_key}` has a time zone"
            raise refusal(cause, key, "say which zone the other is in, with `.tz_localize()`")


def time_settings(indexes: Mapping[str, pd.Index]) -> dict[str, object]:
    """Keys of `[time]` that keep the steps and the clock of the series, where the defaults would not."""
    dated = [stamps for stamps in map(stamps_of, leading(indexes)) if stamps is not None]
    settings: dict[str, object] = {}
    steps = {pd.Series(stamps.sort_values()).diff().mode()[0] for stamps in dated if len(stamps) > 1}
    if len(steps) == 1 and pd.Timedelta(hours=1) < min(steps) <= pd.Timedelta(hours=24):
        settings["time.step"] = min(steps)
    zones = [zone_name(stamps.tz) for stamps in dated]
    if len(set(zones)) > 1 and zones[0]:
        settings["time.timezone"] = zones[0]
    return settings


def restored(frame: pd.DataFrame, indexes: list[pd.Index], zone: str | None) -> pd.DataFrame:
    """A table of steps on the index that came in, or else on its own times or step numbers."""
    if "time" not in frame:
        steps = frame["step"].to_numpy()
        if not indexes or steps.max() >= len(indexes[0]):
            return frame.set_index("step")
        return frame.set_axis(indexes[0] if np.array_equal(steps, range(len(indexes[0]))) else indexes[0][steps])
    dated = [(index, stamps) for index in indexes if (stamps := stamps_of(index)) is not None]
    own_zone = dated[0][1].tz if dated else None
    # The labels have offsets only where the clocks change within the run.
    has_offsets = re.search(r"(Z|[+-]\d\d:\d\d)$", frame["time"].iloc[0]) is not None
    times = pd.DatetimeIndex(pd.to_datetime(frame.pop("time"), format="ISO8601", utc=has_offsets))
    if has_offsets:
        times = times.tz_convert(own_zone or zone or "UTC")
    elif zone or own_zone:
        times = times.tz_localize(zone or own_zone, ambiguous=np.zeros(len(times), bool), nonexistent="shift_forward")
        times = times.tz_convert(own_zone or zone)
    for index, stamps in dated:
        if len(stamps) == len(times) and (stamps == (times if stamps.tz else times.tz_localize(None))).all():
            return frame.set_axis(index)
    return frame.set_axis(times.rename(dated[0][0].name) if dated else times)
