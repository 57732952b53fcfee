"""Reading a network: its steps, its components' values, and what it has that a case cannot."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._stamps import Along, tells_time
from ..errors import InputError

Values = NDArray[np.float64]

_POWER = "p_nom p_min_pu p_max_pu marginal_cost"
_CARRIED_OVER = {
    "Load": "bus p_set sign",
    "Generator": f"bus sign {_POWER}",
    "Link": f"bus efficiency {_POWER}",
    "Line": "bus s_nom s_max_pu",
    "Store": "bus e_nom e_min_pu e_max_pu e_initial e_cyclic marginal_cost standing_loss",
    "StorageUnit": f"""bus {_POWER} max_hours efficiency_store efficiency_dispatch standing_loss inflow spill_cost
        state_of_charge_initial cyclic_state_of_charge""",
}
# These act only in a power flow, or together with something that is refused: extension, commitment, periods and
# global constraints. Any attribute that is in neither list must have its default.
_IDLE = """name carrier control active q_set weight length terrain_factor num_parallel efficiency
    build_year lifetime capital_cost overnight_cost discount_rate fom_cost
    p_nom_min p_nom_max p_nom_mod e_nom_min e_nom_max e_nom_mod s_nom_min s_nom_max s_nom_mod
    start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before down_time_before
    maintenance_duration maintenance_pu maintenance_events cyclic_delay p_init
    e_initial_per_period e_cyclic_per_period state_of_charge_initial_per_period cyclic_state_of_charge_per_period"""
_NO_PART_OF_THE_DISPATCH = {"Bus", "Carrier", "LineType", "TransformerType", "Shape", "SubNetwork"}
_REASONS = {"x": "impedance", "r": "impedance", "g": "impedance", "b": "impedance", "type": "impedance"}


def _active(component: Any) -> pd.DataFrame:
    static: pd.DataFrame = component.static
    return static[static["active"].astype(bool)] if "active" in static else static


def unsupported(network: Any) -> list[str]:
    """Each thing that would be lost, by name."""
    if network.has_periods or network.has_scenarios:
        return ["investment periods" if network.has_periods else "scenarios"]
    causes = []
    for component in network.components.values():
        kind, static = component.name, _active(component)
        if kind in _NO_PART_OF_THE_DISPATCH or static.empty:
            continue
        if kind not in _CARRIED_OVER:
            words = re.sub(r"(?<=.)([A-Z])", r" \1", kind).lower()
            causes += [f"{kind} `{name}`: a {words} has no counterpart" for name in static.index]
            continue
        for attribute, curves in getattr(component, "piecewise", {}).items():
            owners = [] if curves.empty else curves.columns.unique(0).intersection(static.index)
            causes += [f"{kind} `{name}`: a piecewise `{attribute}`" for name in owners]
        known = {*_CARRIED_OVER[kind].split(), *_IDLE.split(), *([] if kind == "Line" else ["type"])}
        for attribute, about in component.defaults.iterrows():
            if str(about["status"]).startswith("Input") and attribute.rstrip("0123456789") not in known:
                reason = f" ({_REASONS[attribute]})" if attribute in _REASONS else ""
                for name in _set_by(static, component.dynamic.get(attribute), attribute, about["default"]):
                    causes.append(f"{kind} `{name}`: `{attribute}`{reason}")
    return causes


def _set_by(static: pd.DataFrame, varying: pd.DataFrame | None, attribute: str, default: object) -> Iterator[str]:
    for name, value in static[attribute].items() if attribute in static else ():
        values = varying[name].unique() if varying is not None and name in varying else [value]
        if any(not (pd.isna(value) or value == default or value == "") for value in values):
            yield str(name)


def _times(snapshots: pd.Index) -> pd.DatetimeIndex | None:
    try:
        return Along.of(snapshots, "snapshots").stamps
    except InputError:
        return None


def _are_lengths(hours: Values, snapshots: pd.Index) -> bool:
    """Whether each snapshot lasts until the next one."""
    times = _times(snapshots)
    if times is None or len(times) < 2:
        return False
    return bool(np.allclose((times[1:] - times[:-1]).total_seconds() / 3600, hours[:-1]))


class Steps:
    """Steps of one length, of which each snapshot has a whole number."""

    def __init__(self, network: Any) -> None:
        weights = network.snapshot_weightings
        hours = weights["stores"].to_numpy(float)
        has_stores = len(network.stores) > 0 or len(network.storage_units) > 0
        # With nothing stored, that weighting acts on nothing, and is often left at 1.
        if not has_stores and _are_lengths(weights["objective"].to_numpy(float), network.snapshots):
            hours = weights["objective"].to_numpy(float)
        if not np.all((hours > 0) & (hours < 1e6) & (np.abs(hours * 60 - np.round(hours * 60)) < 1e-6)):
            if has_stores:
                cause = "a snapshot's `stores` weighting is not a whole number of minutes above zero"
                raise InputError(f"{cause}\n  mend: round it, in `network.snapshot_weightings`")
            hours = np.ones_like(hours)
        minutes = np.round(hours * 60).astype(int)
        common = math.gcd(*minutes)
        self.minutes = max(part for part in range(1, min(common, 24 * 60) + 1) if common % part == 0)
        self.hours = self.minutes / 60
        self.counts = minutes // self.minutes
        if self.counts.sum() > 200_000:
            cause = f"the snapshots' lengths have only {self.minutes} minutes in common, which makes over 200,000 steps"
            raise InputError(f"{cause}\n  mend: round them, in `network.snapshot_weightings`")
        #: What an hour of each snapshot counts for in the cost.
        self.cost_weights: Values = weights["objective"].to_numpy(float) / hours
        self.along = self._along(network.snapshots)
        #: Whether the snapshots tell times that the steps do not keep.
        self.loses_times = self.along.stamps is None and tells_time(network.snapshots[0])

    def _along(self, snapshots: pd.Index) -> Along:
        starts = _times(snapshots)
        if starts is not None:
            step = pd.Timedelta(minutes=self.minutes)
            times = pd.date_range(starts[0], periods=self.counts.sum(), freq=step, name=snapshots.name)
            if (times[np.cumsum(self.counts) - self.counts] == starts).all():
                return Along(snapshots if len(times) == len(snapshots) else times, times)
        # Samples of a year are labels, and no calendar.
        return Along(snapshots if (self.counts == 1).all() else snapshots.repeat(self.counts), None)

    def table(self) -> dict[str, object]:
        """The case's `[time]`."""
        start = None if self.along.stamps is None else self.along.stamps[0]
        return {"step": f"{self.minutes}min", "steps": len(self.along.labels), "start": start}


class Row:
    """One component."""

    def __init__(self, component: Any, name: str, snapshots: pd.Index) -> None:
        self.kind, self.name = str(component.name), str(name)
        self.static = component.static.loc[name]
        self._varying, self._snapshots = component.dynamic, snapshots

    def __getitem__(self, attribute: str) -> Values:
        """Its value in each snapshot."""
        varying = self._varying.get(attribute)
        if varying is not None and self.name in varying:
            values = varying[self.name].reindex(self._snapshots).to_numpy(float)
        else:
            values = np.full(len(self._snapshots), float(self.static[attribute]))
        if np.isnan(values).any():
            raise InputError(f"{self.kind} `{self.name}` has no value for `{attribute}` somewhere\n  mend: fill it")
        return np.asarray(values)

    def rated(self, share: str, nominal: str) -> Values:
        """A share of the nominal size, where none of an endless size is none."""
        shares = self[share]
        return shares * np.where(shares == 0, 0.0, self[nominal])


def rows(network: Any, kind: str) -> Iterator[Row]:
    component = network.components[kind]
    return (Row(component, name, network.snapshots) for name in _active(component).index)
