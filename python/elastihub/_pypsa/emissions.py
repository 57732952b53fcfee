"""Reads a PyPSA network's global constraints on primary energy, which become a case's caps on emissions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .network import Steps, Values, active_components

_STORES_AND_CYCLES = {"Store": "e_cyclic", "StorageUnit": "cyclic_state_of_charge"}


@dataclass
class EmissionCap:
    pollutant: str
    amount: float
    #: For each generator that emits, its emissions for a unit of energy in each snapshot.
    factors: dict[str, Values]


def emission_caps(network: Any, steps: Steps) -> tuple[list[EmissionCap], list[str]]:
    """Returns the tightest cap on each pollutant, and describes each global constraint that is no such cap."""
    caps: dict[str, EmissionCap] = {}
    refusals = []
    for name, constraint in network.components["GlobalConstraint"].static.iterrows():
        cap = _cap(network, steps, constraint)
        if isinstance(cap, str):
            refusals.append(f"GlobalConstraint `{name}`: a global constraint {cap}")
        elif cap.pollutant not in caps or cap.amount < caps[cap.pollutant].amount:
            caps[cap.pollutant] = cap
    return list(caps.values()), refusals


def _cap(network: Any, steps: Steps, constraint: Any) -> EmissionCap | str:
    """Returns the cap that the constraint states, or else words that say why it is none."""
    if constraint["type"] != "primary_energy" or constraint["sense"] != "<=":
        return "other than an upper limit (`<=`) on `primary_energy`"
    attribute = str(constraint["carrier_attribute"])
    by_carrier = network.carriers.get(attribute, pd.Series()).loc[lambda factors: factors != 0]
    for kind, cyclic in _STORES_AND_CYCLES.items():
        for store in active_components(network, kind):
            if store.static["carrier"] in by_carrier.index and not store.static[cyclic]:
                return f"that counts the change in the level of {kind} `{store.name}`"
    # PyPSA counts a snapshot by its `generators` weighting, and a case counts it by its length.
    weights = network.snapshot_weightings["generators"].to_numpy(float) / (steps.hours * steps.counts)
    factors = {}
    for generator in active_components(network, "Generator"):
        if generator.static["carrier"] in by_carrier.index:
            if np.any(generator["efficiency"] <= 0):
                return f"on Generator `{generator.name}`, whose `efficiency` is not above 0"
            factors[generator.name] = by_carrier[generator.static["carrier"]] * weights / generator["efficiency"]
    if not factors:
        return f"on `{attribute}`, which the carrier of no generator has"
    return EmissionCap(attribute.removesuffix("_emissions"), float(constraint["constant"]), factors)
