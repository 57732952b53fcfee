"""Translates each kind of PyPSA component into components of a case. `ADDERS` lists the function for each kind."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .builder import CaseBuilder
from .network import Component, Values

# A case accepts no larger efficiency of a converter, and no larger capacity of a store.
_MAX_EFFICIENCY = 15
_MAX_CAPACITY = 1e15


def load(builder: CaseBuilder, component: Component) -> None:
    builder.add_fixed_flow(component.name, builder.bus(component), -component["sign"] * component["p_set"])


def generator(builder: CaseBuilder, component: Component) -> None:
    """A generator becomes a supply. If its output may be negative, the supply can export at the same price."""
    sign = float(component.static["sign"])
    if sign == 0:
        return builder.refuse(component, "a `sign` of 0")
    ends = [sign * component.scaled(share, "p_nom") for share in ("p_min_pu", "p_max_pu")]
    lower, upper = ends if sign > 0 else ends[::-1]
    if (upper < 0).any():
        return builder.refuse(component, "it must take power from its bus; make that part a load")
    price = builder.price(component["marginal_cost"] / sign)
    emitted = {cap.pollutant: cap.factors[component.name] for cap in builder.caps if component.name in cap.factors}
    emissions = {pollutant: builder.series(factor / sign) for pollutant, factor in emitted.items()} or None
    export = {
        "price": price,
        "max": builder.series(np.maximum(-lower, 0)),
        "exclusive": False,
        "emission_credit": emissions,
    }
    builder.add(
        "supply",
        component.name,
        carrier=builder.bus(component),
        price=price,
        min=builder.series(np.maximum(lower, 0)) if (lower > 0).any() else None,
        max=builder.series(upper),
        emissions=emissions,
        export=export if (lower < 0).any() else None,
    )


def link(builder: CaseBuilder, component: Component) -> None:
    """A link becomes a converter from `bus0`. A bus with a negative efficiency is a further input."""
    source = builder.bus(component, "bus0")
    gains: dict[str, Values] = {}
    for port in (name for name in component.static.index if re.fullmatch(r"bus[1-9]\d*", name)):
        if isinstance(component.static[port], str) and component.static[port]:
            bus = builder.bus(component, port)
            efficiency = component["efficiency" + ("" if port == "bus1" else port[3:])]
            gains[bus] = gains.get(bus, 0) + efficiency
    # A further port on `bus0` changes what the link draws there, and a converter's numbers refer to that draw.
    drawn = 1 - gains.pop(source, np.zeros_like(component["p_nom"]))
    if (drawn <= 0).any():
        return builder.refuse(component, "an output to its own `bus0` that is as large as its input")
    ports = {bus: gain / drawn for bus, gain in gains.items() if gain.any()}
    lower = component.scaled("p_min_pu", "p_nom") * drawn
    upper = component.scaled("p_max_pu", "p_nom") * drawn
    cost = component["marginal_cost"] / drawn
    outputs = {bus: gain for bus, gain in ports.items() if (gain > 0).any()}
    total_efficiency = sum(outputs.values(), np.zeros_like(upper))
    if any((efficiency < 0).any() for efficiency in outputs.values()):
        builder.refuse(component, "an efficiency that is positive at some times and negative at others")
    elif (
        any((efficiency > _MAX_EFFICIENCY).any() for efficiency in outputs.values())
        or ((lower < 0) & (total_efficiency < 1 / _MAX_EFFICIENCY)).any()
    ):
        builder.refuse(component, "an efficiency above 15, either way; give that bus a larger unit")
    elif not outputs or ((total_efficiency == 0) & (upper > lower)).any():
        builder.refuse(component, "no efficiency above 0 while it may run")
    elif (lower > 0).any() or (upper < 0).any():
        builder.refuse(component, "a `p_min_pu` above 0 or a `p_max_pu` below 0, which forces it to run")
    elif (lower < 0).any() and len(ports) > 1:
        builder.refuse(component, "a `p_min_pu` below 0 with several outputs, or with a second input")
    else:
        builder.add_converter(component.name, source, ports, upper, cost)
        if (lower < 0).any():
            # The reverse flow gets a converter of its own. PyPSA counts that flow as negative, and so its cost too.
            reverse_efficiency = 1 / np.where(total_efficiency > 0, total_efficiency, 1)
            builder.add_converter(
                f"{component.name} reversed",
                next(iter(outputs)),
                {source: reverse_efficiency},
                -lower / reverse_efficiency,
                -cost * reverse_efficiency,
            )


def line(builder: CaseBuilder, component: Component) -> None:
    """A line without impedance only limits the flow, so it becomes a lossless converter in each direction."""
    upper = component.scaled("s_max_pu", "s_nom")
    ends = [builder.bus(component, "bus0"), builder.bus(component, "bus1")]
    for name, (source, sink) in ((component.name, ends), (f"{component.name} reversed", ends[::-1])):
        builder.add_converter(name, source, {sink: np.ones_like(upper)}, upper, np.zeros_like(upper))


@dataclass
class _Direction:
    """Charging or discharging. `max_power` and `cost` refer to the power at the bus, not to that inside the store."""

    max_power: Values
    efficiency: Values
    cost: Values


@dataclass
class _Storage:
    """What PyPSA's Store and StorageUnit have in common."""

    min_level: Values
    max_level: Values
    #: This is None for a cyclic store, which ends at the level at which it began.
    initial_level: float | None
    charge: _Direction
    discharge: _Direction
    inflow: Values


def store(builder: CaseBuilder, component: Component) -> None:
    """A Store has no limit on its power and no conversion losses. Charging earns what discharging costs."""
    cost = component["marginal_cost"]
    unlimited = np.full_like(cost, np.inf)
    lossless = np.ones_like(cost)
    storage = _Storage(
        initial_level=None if component.static["e_cyclic"] else float(component.static["e_initial"]),
        min_level=component.scaled("e_min_pu", "e_nom"),
        max_level=component.scaled("e_max_pu", "e_nom"),
        charge=_Direction(unlimited, lossless, -cost),
        discharge=_Direction(unlimited, lossless, cost),
        inflow=np.zeros_like(cost),
    )
    _add_storage(builder, component, storage)


def storage_unit(builder: CaseBuilder, component: Component) -> None:
    """A StorageUnit has limits on its power, efficiencies, and possibly a natural inflow."""
    zeros = np.zeros_like(component["p_nom"])
    charge = _Direction(-component.scaled("p_min_pu", "p_nom"), component["efficiency_store"], zeros)
    discharge = _Direction(
        component.scaled("p_max_pu", "p_nom"), component["efficiency_dispatch"], component["marginal_cost"]
    )
    if (charge.max_power < 0).any() or (discharge.max_power < 0).any() or (discharge.efficiency <= 0).any():
        return builder.refuse(component, "a `p_min_pu` above 0, a `p_max_pu` below 0, or no `efficiency_dispatch`")
    if ((charge.efficiency <= 0) & (charge.max_power > 0)).any():
        return builder.refuse(component, "an `efficiency_store` of 0 while it may charge; set `p_min_pu` to 0")
    is_cyclic = component.static["cyclic_state_of_charge"]
    storage = _Storage(
        initial_level=None if is_cyclic else float(component.static["state_of_charge_initial"]),
        min_level=zeros,
        max_level=component.scaled("max_hours", "p_nom"),
        charge=charge,
        discharge=discharge,
        inflow=component["inflow"],
    )
    _add_storage(builder, component, storage)


def _add_storage(builder: CaseBuilder, component: Component, storage: _Storage) -> None:
    """Adds one store if a case's store can express it, and otherwise an ideal store with converters around it."""
    initial = storage.initial_level
    charge = storage.charge
    discharge = storage.discharge
    inflow = storage.inflow
    losses = component["standing_loss"]
    loss = float(losses[0])
    if (losses != loss).any():
        return builder.refuse(component, "a `standing_loss` that changes in time")
    max_level = np.minimum(storage.max_level, _MAX_CAPACITY)
    lower = float(storage.min_level.min())
    upper = float(max_level.max())
    if loss and (builder.steps.counts > 1).any():
        return builder.refuse(component, "a `standing_loss` with snapshots of unequal length, or of over 24 hours")
    if not np.isfinite(storage.min_level).all():
        return builder.refuse(component, "a level with no lower limit")

    def levels_above(zero: float) -> dict[str, object]:
        return {
            "capacity": upper - zero,
            "min_level": builder.level_limit(storage.min_level - zero, lower - zero),
            "max_level": builder.level_limit(max_level - zero, upper - zero) if (max_level < upper).any() else None,
        }

    ends = {"initial_level": initial, "final_level": None if initial is None else "free"}
    common = {"self_discharge": loss or None, "exclusive": False}
    is_plain = not inflow.any() and lower >= 0
    for direction in (charge, discharge):
        is_plain &= not direction.cost.any() and all((direction.efficiency > 0) & (direction.efficiency <= 1))
    # PyPSA applies no standing loss to the initial level in the first snapshot, whereas a case's store does.
    if is_plain and (initial is None or (lower <= initial <= upper and loss * initial == 0)):
        limits = {
            "max_charge": builder.series(charge.max_power),
            "max_discharge": builder.series(discharge.max_power),
            "charge_efficiency": builder.series(charge.efficiency),
            "discharge_efficiency": builder.series(discharge.efficiency),
        }
        return builder.add(
            "storage", component.name, carrier=builder.bus(component), **levels_above(0), **limits, **ends, **common
        )

    # The ideal store sits on a carrier of its own, and its level is measured from the lowest level. The standing
    # loss of that level, the inflow and the initial level all become one fixed flow into that carrier.
    inside = builder.new_carrier(f"{component.name} stored")
    bus = builder.bus(component)
    hours = builder.steps.hours * builder.steps.counts
    gained = inflow - lower * (1 - (1 - loss) ** hours) / hours
    if initial is not None:
        gained[0] = inflow[0] + (initial - lower) / hours[0]
        ends["initial_level"] = 0
    builder.add("storage", component.name, carrier=inside, **levels_above(lower), **ends, **common)
    if charge.max_power.any():
        builder.add_converter(
            f"{component.name} charge", bus, {inside: charge.efficiency}, charge.max_power, charge.cost
        )
    # A converter's limit and cost refer to its input, which here is the power inside the store.
    drawn = discharge.max_power / discharge.efficiency
    cost = discharge.cost * discharge.efficiency
    builder.add_converter(f"{component.name} discharge", inside, {bus: discharge.efficiency}, drawn, cost)
    if gained.any():
        builder.add_fixed_flow(f"{component.name} inflow", inside, -gained)
    if (inflow > 0).any():
        spill = {"max": builder.series(np.maximum(inflow, 0)), "cost": builder.price(component["spill_cost"])}
        builder.add("dump", f"{component.name} spill", carrier=inside, **spill)


ADDERS: dict[str, Callable[[CaseBuilder, Component], None]] = {
    "Generator": generator,
    "Load": load,
    "Link": link,
    "Line": line,
    "Store": store,
    "StorageUnit": storage_unit,
}
