"""Reads a PyPSA network: its time steps, its components' values, and the features that a case cannot represent."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._stamps import StepIndex, looks_like_time
from ..errors import InputError

#: One value for each snapshot.
Values = NDArray[np.float64]

_MAX_STEPS = 200_000
_MAX_STEP_MINUTES = 24 * 60
# A longer snapshot, of over a century, is taken for a weighting that is no duration.
_MAX_SNAPSHOT_HOURS = 1e6
# A duration within this many minutes of a whole number differs from it only by rounding.
_MINUTE_TOLERANCE = 1e-6

_POWER = "p_nom p_min_pu p_max_pu marginal_cost"
# For each kind of component, the attributes that the conversion uses.
_CONVERTED = {
    "Load": "bus p_set sign",
    "Generator": f"bus sign carrier efficiency {_POWER}",
    "Link": f"bus efficiency {_POWER}",
    "Line": "bus s_nom s_max_pu",
    "Store": "bus e_nom e_min_pu e_max_pu e_initial e_cyclic marginal_cost standing_loss",
    "StorageUnit": f"""bus {_POWER} max_hours efficiency_store efficiency_dispatch standing_loss inflow spill_cost
        state_of_charge_initial cyclic_state_of_charge""",
}
# These attributes can be ignored. They matter only in a power flow, or together with a feature that is refused anyway:
# capacity extension, unit commitment or investment periods. An attribute that is in neither list must have its default
# value, so that one which a later PyPSA adds is refused and not silently lost.
_IGNORED = """name carrier control active q_set weight length terrain_factor num_parallel
    build_year lifetime capital_cost overnight_cost discount_rate fom_cost
    p_nom_min p_nom_max p_nom_mod e_nom_min e_nom_max e_nom_mod s_nom_min s_nom_max s_nom_mod
    start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before down_time_before
    maintenance_duration maintenance_pu maintenance_events cyclic_delay p_init
    e_initial_per_period e_cyclic_per_period state_of_charge_initial_per_period cyclic_state_of_charge_per_period"""
_NO_PART_OF_THE_DISPATCH = {"Bus", "Carrier", "LineType", "TransformerType", "Shape", "SubNetwork"}
# `emissions.py` converts or refuses these.
_CONSTRAINTS = "GlobalConstraint"
_REASONS = {"x": "impedance", "r": "impedance", "g": "impedance", "b": "impedance", "type": "impedance"}


def _active(table: Any) -> pd.DataFrame:
    """Returns the static attributes of the active components of one kind."""
    static: pd.DataFrame = table.static
    return static[static["active"].astype(bool)] if "active" in static else static


def unsupported(network: Any) -> list[str]:
    """Describes each feature of the network that the conversion would lose."""
    if network.has_periods or network.has_scenarios:
        return ["investment periods" if network.has_periods else "scenarios"]
    causes = []
    for table in network.components.values():
        kind, static = table.name, _active(table)
        if kind in {*_NO_PART_OF_THE_DISPATCH, _CONSTRAINTS} or static.empty:
            continue
        if kind not in _CONVERTED:
            words = re.sub(r"(?<=.)([A-Z])", r" \1", kind).lower()
            causes += [f"{kind} `{name}`: a {words} has no counterpart" for name in static.index]
            continue
        for attribute, curves in getattr(table, "piecewise", {}).items():
            owners = [] if curves.empty else curves.columns.unique(0).intersection(static.index)
            causes += [f"{kind} `{name}`: a piecewise `{attribute}`" for name in owners]
        known = {*_CONVERTED[kind].split(), *_IGNORED.split(), *([] if kind == "Line" else ["type"])}
        for attribute, definition in table.defaults.iterrows():
            if str(definition["status"]).startswith("Input") and attribute.rstrip("0123456789") not in known:
                reason = f" ({_REASONS[attribute]})" if attribute in _REASONS else ""
                for name in _names_with_non_default(
                    static, table.dynamic.get(attribute), attribute, definition["default"]
                ):
                    causes.append(f"{kind} `{name}`: `{attribute}`{reason}")
    return causes


def _names_with_non_default(
    static: pd.DataFrame, varying: pd.DataFrame | None, attribute: str, default: object
) -> Iterator[str]:
    """Yields the components whose attribute, static or varying in time, differs from its default."""
    for name, value in static[attribute].items() if attribute in static else ():
        values = varying[name].unique() if varying is not None and name in varying else [value]
        if any(not (pd.isna(value) or value == default or value == "") for value in values):
            yield str(name)


def _times(snapshots: pd.Index) -> pd.DatetimeIndex | None:
    try:
        return StepIndex.of(snapshots, "snapshots").stamps
    except InputError:
        return None


def _are_lengths(hours: Values, snapshots: pd.Index) -> bool:
    """Whether `hours` gives the time from each snapshot to the next."""
    times = _times(snapshots)
    if times is None or len(times) < 2:
        return False
    return bool(np.allclose((times[1:] - times[:-1]).total_seconds() / 3600, hours[:-1]))


class Steps:
    """The case's time steps. They are all equally long, so a longer snapshot is divided into several of them."""

    def __init__(self, network: Any) -> None:
        weights = network.snapshot_weightings
        hours = weights["stores"].to_numpy(float)
        has_stores = len(network.stores) > 0 or len(network.storage_units) > 0
        # Without storage the `stores` weighting has no effect and is often left at 1, so try `objective`.
        if not has_stores and _are_lengths(weights["objective"].to_numpy(float), network.snapshots):
            hours = weights["objective"].to_numpy(float)
        are_whole_minutes = np.abs(hours * 60 - np.round(hours * 60)) < _MINUTE_TOLERANCE
        if not np.all((hours > 0) & (hours < _MAX_SNAPSHOT_HOURS) & are_whole_minutes):
            if has_stores:
                cause = "a snapshot's `stores` weighting is not a whole number of minutes above zero"
                raise InputError(f"{cause}\n  mend: round it, in `network.snapshot_weightings`")
            hours = np.ones_like(hours)
        minutes = np.round(hours * 60).astype(int)
        common = math.gcd(*minutes)
        self.minutes = max(part for part in range(1, min(common, _MAX_STEP_MINUTES) + 1) if common % part == 0)
        self.hours = self.minutes / 60
        #: The number of steps in each snapshot.
        self.counts = minutes // self.minutes
        if self.counts.sum() > _MAX_STEPS:
            cause = f"the snapshots' lengths have only {self.minutes} minutes in common, which makes over 200,000 steps"
            raise InputError(f"{cause}\n  mend: round them, in `network.snapshot_weightings`")
        #: The weight in PyPSA's objective of one hour of each snapshot.
        self.cost_weights: Values = weights["objective"].to_numpy(float) / hours
        self.index = self._step_index(network.snapshots)
        #: Whether the snapshots are labelled with times that the steps do not keep.
        self.loses_times = self.index.stamps is None and looks_like_time(network.snapshots[0])

    def _step_index(self, snapshots: pd.Index) -> StepIndex:
        """Returns the index of the steps. It has times only if each snapshot starts when the one before it ends."""
        starts = _times(snapshots)
        if starts is not None:
            step = pd.Timedelta(minutes=self.minutes)
            times = pd.date_range(starts[0], periods=self.counts.sum(), freq=step, name=snapshots.name)
            if (times[np.cumsum(self.counts) - self.counts] == starts).all():
                return StepIndex(snapshots if len(times) == len(snapshots) else times, times)
        # Snapshots with gaps between them, such as samples of a year, are kept as plain labels.
        return StepIndex(snapshots if (self.counts == 1).all() else snapshots.repeat(self.counts), None)

    def table(self) -> dict[str, object]:
        """Returns the case's `[time]` table."""
        start = None if self.index.stamps is None else self.index.stamps[0]
        return {"step": f"{self.minutes}min", "steps": len(self.index.labels), "start": start}


class Component:
    """One PyPSA component, such as a generator. `static` holds its attributes that do not vary in time."""

    def __init__(self, table: Any, name: str, snapshots: pd.Index) -> None:
        self.kind = str(table.name)
        self.name = str(name)
        self.static = table.static.loc[name]
        self._varying = table.dynamic
        self._snapshots = snapshots

    def __getitem__(self, attribute: str) -> Values:
        """Returns the attribute's value in each snapshot."""
        varying = self._varying.get(attribute)
        if varying is not None and self.name in varying:
            values = varying[self.name].reindex(self._snapshots).to_numpy(float)
        else:
            values = np.full(len(self._snapshots), float(self.static[attribute]))
        if np.isnan(values).any():
            raise InputError(f"{self.kind} `{self.name}` has no value for `{attribute}` somewhere\n  mend: fill it")
        return np.asarray(values)

    def scaled(self, share: str, nominal: str) -> Values:
        """Returns a per-unit attribute times a nominal size. Zero times an infinite size counts as zero."""
        shares = self[share]
        return shares * np.where(shares == 0, 0.0, self[nominal])


def active_components(network: Any, kind: str) -> Iterator[Component]:
    table = network.components[kind]
    return (Component(table, name, network.snapshots) for name in _active(table).index)
