"""Each kind of PyPSA's components, in those of a case."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .hub import Hub
from .network import Row, Values


def load(hub: Hub, row: Row) -> None:
    hub.force(row.name, hub.bus(row), -row["sign"] * row["p_set"])


def generator(hub: Hub, row: Row) -> None:
    sign = float(row.static["sign"])
    if sign == 0:
        return hub.refuse(row, "a `sign` of 0")
    ends = [sign * row.rated(share, "p_nom") for share in ("p_min_pu", "p_max_pu")]
    least, most = ends if sign > 0 else ends[::-1]
    if (most < 0).any():
        return hub.refuse(row, "it must take power from its bus; make that part a load")
    price = hub.price(row["marginal_cost"] / sign)
    export = {"price": price, "max": hub.series(np.maximum(-least, 0)), "exclusive": False}
    hub.add(
        "supply",
        row.name,
        carrier=hub.bus(row),
        price=price,
        min=hub.series(np.maximum(least, 0)) if (least > 0).any() else None,
        max=hub.series(most),
        export=export if (least < 0).any() else None,
    )


def link(hub: Hub, row: Row) -> None:
    source, outputs = hub.bus(row, "bus0"), dict[str, Values]()
    for port in (name for name in row.static.index if re.fullmatch(r"bus[1-9]\d*", name)):
        if isinstance(row.static[port], str) and row.static[port]:
            bus, efficiency = hub.bus(row, port), row["efficiency" + ("" if port == "bus1" else port[3:])]
            outputs[bus] = outputs.get(bus, 0) + efficiency
    outputs = {bus: efficiency for bus, efficiency in outputs.items() if efficiency.any()}
    least, most, cost = row.rated("p_min_pu", "p_nom"), row.rated("p_max_pu", "p_nom"), row["marginal_cost"]
    together = sum(outputs.values(), np.zeros_like(most))
    if any((efficiency < 0).any() for efficiency in outputs.values()):
        hub.refuse(row, "a negative efficiency, which is a second input")
    elif any((efficiency > 15).any() for efficiency in outputs.values()) or ((least < 0) & (together < 1 / 15)).any():
        hub.refuse(row, "an efficiency above 15, either way; give that bus a larger unit")
    elif source in outputs:
        hub.refuse(row, "an output to its own `bus0`")
    elif not outputs or ((together == 0) & (most > least)).any():
        hub.refuse(row, "efficiencies that are all 0 while it may run")
    elif (least > 0).any() or (most < 0).any():
        hub.refuse(row, "a `p_min_pu` above 0 or a `p_max_pu` below 0, which forces it to run")
    elif (least < 0).any() and len(outputs) > 1:
        hub.refuse(row, "a `p_min_pu` below 0 with several outputs")
    else:
        hub.convert(row.name, source, outputs, most, cost)
        if (least < 0).any():
            # Backwards its flow is negative, and so is what PyPSA charges for it.
            back = 1 / np.where(together > 0, together, 1)
            hub.convert(f"{row.name} reversed", next(iter(outputs)), {source: back}, -least / back, -cost * back)


def line(hub: Hub, row: Row) -> None:
    """One with no impedance only limits the flow."""
    most, ends = row.rated("s_max_pu", "s_nom"), [hub.bus(row, "bus0"), hub.bus(row, "bus1")]
    for name, (source, sink) in ((row.name, ends), (f"{row.name} reversed", ends[::-1])):
        hub.convert(name, source, {sink: np.ones_like(most)}, most, np.zeros_like(most))


@dataclass
class _Way:
    """Into or out of a store. `most` and `cost` are on the side of the bus."""

    most: Values
    efficiency: Values
    cost: Values


def store(hub: Hub, row: Row) -> None:
    cost = row["marginal_cost"]
    endless, whole = np.full_like(cost, np.inf), np.ones_like(cost)
    initial = None if row.static["e_cyclic"] else float(row.static["e_initial"])
    levels = row.rated("e_min_pu", "e_nom"), row.rated("e_max_pu", "e_nom")
    _storage(hub, row, levels, initial, _Way(endless, whole, -cost), _Way(endless, whole, cost), np.zeros_like(cost))


def storage_unit(hub: Hub, row: Row) -> None:
    nothing = np.zeros_like(row["p_nom"])
    charge = _Way(-row.rated("p_min_pu", "p_nom"), row["efficiency_store"], nothing)
    discharge = _Way(row.rated("p_max_pu", "p_nom"), row["efficiency_dispatch"], row["marginal_cost"])
    if (charge.most < 0).any() or (discharge.most < 0).any() or (discharge.efficiency <= 0).any():
        return hub.refuse(row, "a `p_min_pu` above 0, a `p_max_pu` below 0, or no `efficiency_dispatch`")
    if ((charge.efficiency <= 0) & (charge.most > 0)).any():
        return hub.refuse(row, "an `efficiency_store` of 0 while it may charge; set `p_min_pu` to 0")
    initial = None if row.static["cyclic_state_of_charge"] else float(row.static["state_of_charge_initial"])
    _storage(hub, row, (nothing, row.rated("max_hours", "p_nom")), initial, charge, discharge, row["inflow"])


def _storage(
    hub: Hub,
    row: Row,
    levels: tuple[Values, Values],
    initial: float | None,
    charge: _Way,
    discharge: _Way,
    inflow: Values,
) -> None:
    losses, hours = row["standing_loss"], hub.steps.hours * hub.steps.counts
    if not _are_constant(*levels, losses):
        return hub.refuse(row, "limits of its level, or a `standing_loss`, that change in time")
    least, most, loss = float(levels[0][0]), min(float(levels[1][0]), 1e15), float(losses[0])
    if loss and (hub.steps.counts > 1).any():
        return hub.refuse(row, "a `standing_loss` with snapshots of unequal length, or of over 24 hours")
    if not np.isfinite(least):
        return hub.refuse(row, "a level with no lower limit")
    ends = {"initial_level": initial, "final_level": None if initial is None else "free"}
    common = {"self_discharge": loss or None, "exclusive": False}
    ways = charge, discharge
    is_plain = _are_constant(charge.most, discharge.most) and not inflow.any() and least >= 0
    is_plain &= all(not way.cost.any() and np.all((way.efficiency > 0) & (way.efficiency <= 1)) for way in ways)
    # PyPSA's first snapshot loses nothing of the initial level.
    if is_plain and (initial is None or (least <= initial <= most and loss * initial == 0)):
        limits = {"max_charge": hub.series(charge.most), "max_discharge": hub.series(discharge.most)}
        limits |= {"charge_efficiency": hub.series(charge.efficiency), "min_level": least}
        limits |= {"discharge_efficiency": hub.series(discharge.efficiency)}
        return hub.add("storage", row.name, carrier=hub.bus(row), capacity=most, **limits, **ends, **common)

    # Any other is an ideal store on a carrier of its own, whose level counts from the least one.
    inside, bus = hub.new_carrier(f"{row.name} stored"), hub.bus(row)
    gained = inflow - least * (1 - (1 - loss) ** hours) / hours
    if initial is not None:
        gained[0], ends["initial_level"] = inflow[0] + (initial - least) / hours[0], 0
    hub.add("storage", row.name, carrier=inside, capacity=most - least, **ends, **common)
    if charge.most.any():
        hub.convert(f"{row.name} charge", bus, {inside: charge.efficiency}, charge.most, charge.cost)
    drawn, cost = discharge.most / discharge.efficiency, discharge.cost * discharge.efficiency
    hub.convert(f"{row.name} discharge", inside, {bus: discharge.efficiency}, drawn, cost)
    if gained.any():
        hub.force(f"{row.name} inflow", inside, -gained)
    if (inflow > 0).any():
        spill = {"max": hub.series(np.maximum(inflow, 0)), "cost": hub.price(row["spill_cost"])}
        hub.add("dump", f"{row.name} spill", carrier=inside, **spill)


def _are_constant(*series: Values) -> bool:
    return all(np.all(values == values[0]) for values in series)


ADDERS: dict[str, Callable[[Hub, Row], None]] = {
    "Generator": generator,
    "Load": load,
    "Link": link,
    "Line": line,
    "Store": store,
    "StorageUnit": storage_unit,
}
