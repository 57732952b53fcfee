"""The tables of a case, as they are filled from values by snapshot."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .network import Row, Steps, Values

_NO_LIMIT = 1e20


class Hub:
    def __init__(self, steps: Steps, buses: Iterable[str]) -> None:
        self.steps = steps
        self.refusals: list[str] = []
        self._buses = set(buses)
        self._carriers = set(self._buses)
        self._tables: dict[str, dict[str, Any]] = {"supply": {}, "converter": {}, "storage": {}, "dump": {}, "load": {}}

    def refuse(self, row: Row, cause: str) -> None:
        self.refusals.append(f"{row.kind} `{row.name}`: {cause}")

    def bus(self, row: Row, attribute: str = "bus") -> str:
        name = str(row.static[attribute])
        if name not in self._buses:
            self.refuse(row, f"its `{attribute}` is `{name}`, which is no bus")
        return name

    def new_carrier(self, name: str) -> str:
        name = _unused(name, self._carriers)
        self._carriers.add(name)
        return name

    def series(self, values: Values) -> Values | float:
        values = np.minimum(values, _NO_LIMIT) + 0.0
        return float(values[0]) if np.all(values == values[0]) else np.repeat(values, self.steps.counts)

    def price(self, values: Values) -> Values | float:
        return self.series(values * self.steps.cost_weights)

    def add(self, kind: str, name: str, **keys: object) -> None:
        self._tables[kind][_unused(name, self._tables[kind])] = keys

    def convert(self, name: str, source: str, outputs: dict[str, Values], most: Values, cost: Values) -> None:
        output = {carrier: self.series(efficiency) for carrier, efficiency in outputs.items()}
        costs = self.price(cost) if cost.any() else None
        self.add("converter", name, input=source, output=output, max_input=self.series(most), cost=costs)

    def force(self, name: str, carrier: str, taken: Values) -> None:
        """A flow that is not chosen, out of the carrier or, where it is negative, into it."""
        if (taken > 0).any() or not taken.any():
            self.add("load", name, carrier=carrier, baseline=self.series(np.maximum(taken, 0)))
        if (taken < 0).any():
            given = self.series(np.maximum(-taken, 0))
            self.add("supply", name, carrier=carrier, price=0, min=given, max=given)

    def tables(self) -> dict[str, dict[str, Any]]:
        """A case takes a carrier that nothing feeds or draws on for a slip, so such a bus gets a flow of zero."""
        supplies, converters, _, dumps, loads = (list(table.values()) for table in self._tables.values())
        stored = {store["carrier"] for store in self._tables["storage"].values()}
        fed = {supply["carrier"] for supply in supplies} | {name for link in converters for name in link["output"]}
        drawn = {sink["carrier"] for sink in dumps + loads} | {link["input"] for link in converters}
        for carrier in sorted((fed | drawn | stored) - self._reached(supplies, converters)):
            self.add("supply", f"{carrier} unfed", carrier=carrier, price=0, max=0)
        for carrier in sorted((fed | stored) - drawn if loads else fed | drawn | stored):
            self.add("load", f"{carrier} unused", carrier=carrier, baseline=0)
        return {kind: table for kind, table in self._tables.items() if table}

    @staticmethod
    def _reached(supplies: list[Any], converters: list[Any]) -> set[str]:
        reached = {supply["carrier"] for supply in supplies}
        while more := {name for link in converters if link["input"] in reached for name in link["output"]} - reached:
            reached |= more
        return reached


def _unused(name: str, taken: Any) -> str:
    while name in taken:
        name += "'"
    return name
