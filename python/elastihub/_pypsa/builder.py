"""Collects the tables of a case from values that are given for each PyPSA snapshot."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .emissions import EmissionCap
from .network import Component, Steps, Values

# This stands for an infinite limit, because a case takes only finite numbers.
_NO_LIMIT = 1e20


class CaseBuilder:
    """The case's components so far. `refusals` describes each PyPSA component that could not be converted."""

    def __init__(self, steps: Steps, buses: Iterable[str], caps: list[EmissionCap]) -> None:
        self.steps = steps
        self.caps = caps
        self.refusals: list[str] = []
        self._buses = set(buses)
        self._carriers = set(self._buses)
        self._tables: dict[str, dict[str, Any]] = {"supply": {}, "converter": {}, "storage": {}, "dump": {}, "load": {}}

    def refuse(self, component: Component, cause: str) -> None:
        self.refusals.append(f"{component.kind} `{component.name}`: {cause}")

    def bus(self, component: Component, attribute: str = "bus") -> str:
        """Returns the bus that the component's attribute names, and records a refusal if there is no such bus."""
        name = str(component.static[attribute])
        if name not in self._buses:
            self.refuse(component, f"its `{attribute}` is `{name}`, which is no bus")
        return name

    def new_carrier(self, name: str) -> str:
        name = _unique_name(name, self._carriers)
        self._carriers.add(name)
        return name

    def series(self, values: Values) -> Values | float:
        """Turns values by snapshot into values by time step, or into one number if they are all equal."""
        # Adding zero turns -0.0 into 0.0.
        values = np.minimum(values, _NO_LIMIT) + 0.0
        return float(values[0]) if np.all(values == values[0]) else np.repeat(values, self.steps.counts)

    def level_limit(self, values: Values, loosest: float) -> Values | float:
        """Returns limits on a level as `series` does. Each holds at its snapshot's end, and `loosest` before that."""
        limits = self.series(values)
        if isinstance(limits, np.ndarray):
            is_last = np.zeros(len(limits), bool)
            is_last[np.cumsum(self.steps.counts) - 1] = True
            limits[~is_last] = loosest
        return limits

    def price(self, values: Values) -> Values | float:
        """Returns prices as `series` does, after weighting them as PyPSA's objective does."""
        return self.series(values * self.steps.cost_weights)

    def add(self, kind: str, name: str, **keys: object) -> None:
        self._tables[kind][_unique_name(name, self._tables[kind])] = keys

    def add_converter(self, name: str, source: str, ports: dict[str, Values], max_input: Values, cost: Values) -> None:
        """Adds a converter. `ports` has what each carrier gains for a unit of input, which is negative for an input."""
        self.add(
            "converter",
            name,
            input=source,
            output={carrier: self.series(gain) for carrier, gain in ports.items() if (gain > 0).any()},
            other_inputs={carrier: self.series(-gain) for carrier, gain in ports.items() if (gain < 0).any()} or None,
            max_input=self.series(max_input),
            cost=self.price(cost) if cost.any() else None,
        )

    def add_fixed_flow(self, name: str, carrier: str, taken: Values) -> None:
        """Adds a fixed flow out of the carrier: a load where `taken` is positive, and a supply where it is negative."""
        if (taken > 0).any() or not taken.any():
            self.add("load", name, carrier=carrier, baseline=self.series(np.maximum(taken, 0)))
        if (taken < 0).any():
            injected = self.series(np.maximum(-taken, 0))
            self.add("supply", name, carrier=carrier, price=0, min=injected, max=injected)

    def tables(self) -> dict[str, dict[str, Any]]:
        """Returns the finished tables.

        The library takes a carrier that nothing feeds, or that nothing draws on, for a mistake. PyPSA allows such a
        bus, so it gets a supply or a load of zero.
        """
        supplies, converters, _, dumps, loads = (list(table.values()) for table in self._tables.values())
        stored = {store["carrier"] for store in self._tables["storage"].values()}
        fed = {supply["carrier"] for supply in supplies} | {name for link in converters for name in link["output"]}
        drawn = {sink["carrier"] for sink in dumps + loads} | {link["input"] for link in converters}
        drawn |= {name for link in converters for name in link["other_inputs"] or ()}
        for carrier in sorted((fed | drawn | stored) - self._supplied_carriers(supplies, converters)):
            self.add("supply", f"{carrier} unfed", carrier=carrier, price=0, max=0)
        for carrier in sorted((fed | stored) - drawn if loads else fed | drawn | stored):
            self.add("load", f"{carrier} unused", carrier=carrier, baseline=0)
        return {kind: table for kind, table in self._tables.items() if table}

    @staticmethod
    def _supplied_carriers(supplies: list[Any], converters: list[Any]) -> set[str]:
        """Returns the carriers that a supply feeds, directly or through converters."""
        reached = {supply["carrier"] for supply in supplies}
        while more := {name for link in converters if link["input"] in reached for name in link["output"]} - reached:
            reached |= more
        return reached


def _unique_name(name: str, taken: Any) -> str:
    while name in taken:
        name += "'"
    return name
