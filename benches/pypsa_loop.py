"""Prints the CPU seconds that PyPSA needs for the dispatches of the elastihub result in the folder given.

It builds the hub and solves it once for each iteration of that result, at the final demand, and checks the cost.
Prices and the response are left out, so that a real PyPSA loop would take longer. It covers what the benchmark's
hubs have: supplies, sources, converters with constant efficiencies, cyclic stores and dumps.
"""

import json
import logging
import sys
import time
import tomllib
from pathlib import Path

import pandas as pd
import pypsa

logging.disable(logging.WARNING)
folder = Path(sys.argv[1])
case = tomllib.loads((folder / "case.toml").read_text())
summary = json.loads((folder / "summary.json").read_text())
steps = pd.read_csv(folder / "timeseries.csv")
UNLIMITED = 1e4


def build():
    network = pypsa.Network(snapshots=steps.index)
    network.add("Bus", sorted({flow["carrier"] for flow in summary["flows"]}))
    for name, supply in case["supply"].items():
        price = steps[f"supply.{name}.price"]
        network.add("Generator", name, bus=supply["carrier"], p_nom=supply.get("max", UNLIMITED), marginal_cost=price)
    for name, source in case.get("source", {}).items():
        network.add("Generator", name, bus=source["carrier"], p_nom=1, p_max_pu=steps[f"source.{name}.available"])
    for name, dump in case.get("dump", {}).items():
        network.add("Generator", name, bus=dump["carrier"], p_nom=UNLIMITED, p_min_pu=-1, p_max_pu=0)
    for name, converter in case["converter"].items():
        ports = {}
        for port, (carrier, efficiency) in enumerate(converter["output"].items(), 1):
            ports |= {f"bus{port}": carrier, "efficiency" + (str(port) if port > 1 else ""): efficiency}
        network.add("Link", name, bus0=converter["input"], p_nom=converter.get("max_input", UNLIMITED), **ports)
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


start = time.process_time()
network = build()
for _ in range(summary["iterations"]):
    network.optimize(solver_name="highs", solver_options={"output_flag": False, "threads": 1})
seconds = time.process_time() - start
assert abs(network.objective / summary["hub_cost"] - 1) < 1e-5, (network.objective, summary["hub_cost"])
print(seconds)
