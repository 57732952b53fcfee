"""Prints the CPU seconds that PyPSA needs for the dispatches of the elastihub run in the folder given.

It builds the hub and solves it once for each iteration of that run, at the final demand, and checks the cost.
Prices and the response are left out, so that a real PyPSA loop would take longer. With the folder of a plan as a
second argument it sizes that plan's converters instead, on the series of the run. It covers what the benchmark's hubs
have: supplies, sources, converters with constant efficiencies, cyclic stores and dumps.
"""

import json
import logging
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

UNLIMITED = 1e4


def rating(converter: dict[str, Any], plan: dict[str, Any] | None) -> dict[str, Any]:
    """Returns a link's capacity, or its annualised cost and limit if the plan sizes it."""
    if plan is None or "size" not in converter:
        return {"p_nom": converter.get("max_input", UNLIMITED)}
    annuity = plan["interest"] / (1 - (1 + plan["interest"]) ** -plan["lifetime"])
    size = converter["size"]
    return {"p_nom_extendable": True, "p_nom_max": size["max"], "capital_cost": annuity * size["cost"]}


def build(case: dict[str, Any], steps: pd.DataFrame, carriers: set[str]) -> pypsa.Network:
    network = pypsa.Network(snapshots=steps.index)
    network.add("Bus", sorted(carriers))
    for name, supply in case["supply"].items():
        price = steps[f"supply.{name}.price"]
        network.add("Generator", name, bus=supply["carrier"], p_nom=supply.get("max", UNLIMITED), marginal_cost=price)
    for name, source in case.get("source", {}).items():
        network.add("Generator", name, bus=source["carrier"], p_nom=1, p_max_pu=steps[f"source.{name}.available"])
    for name, dump in case.get("dump", {}).items():
        network.add("Generator", name, bus=dump["carrier"], p_nom=UNLIMITED, p_min_pu=-1, p_max_pu=0)
    for name, converter in case["converter"].items():
        ports = rating(converter, case.get("plan"))
        for port, (carrier, efficiency) in enumerate(converter["output"].items(), 1):
            ports |= {f"bus{port}": carrier, "efficiency" + (str(port) if port > 1 else ""): efficiency}
        network.add("Link", name, bus0=converter["input"], **ports)
    for name, store in case["storage"].items():
        rate = store["max_discharge"]
        network.add(
            "StorageUnit", name, bus=store["carrier"], p_nom=rate, p_min_pu=-store["max_charge"] / rate,
            max_hours=store["capacity"] / rate, efficiency_store=store["charge_efficiency"],
            efficiency_dispatch=store["discharge_efficiency"], cyclic_state_of_charge=True,
        )
    for name, load in case["load"].items():
        network.add("Load", name, bus=load["carrier"], p_set=steps[f"load.{name}.demand"])
    return network


def seconds(run: Path, result: Path) -> float:
    """Times PyPSA on the case in `result` with the series in `run`, and checks that it finds the same cost."""
    case = tomllib.loads((result / "case.toml").read_text())
    summary = json.loads((result / "summary.json").read_text())
    steps = pd.read_csv(run / "timeseries.csv")
    carriers = {flow["carrier"] for flow in json.loads((run / "summary.json").read_text())["flows"]}
    start = time.process_time()
    network = build(case, steps, carriers)
    for _ in range(summary.get("iterations", 1)):
        network.optimize(solver_name="highs", solver_options={"output_flag": False, "threads": 1})
    taken = time.process_time() - start
    cost = summary.get("total_cost", summary.get("hub_cost"))
    assert abs(network.objective / cost - 1) < 1e-5, (network.objective, cost)
    return taken


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print(seconds(Path(sys.argv[1]), Path(sys.argv[-1])))
