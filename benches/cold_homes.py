"""Prints the mean CPU seconds of one cold HiGHS solve of a home's year, and the mean of the optimal bills.

The arguments are the folder that benches/devices.rs has written, `battery` or `all`, and the number of homes, which
are the first of the file. Only the solve is timed. The programme is linear, so it leaves out what elastihub also
handles: elastic consumption, smoothing and discomfort.

    minimise    sum of price * import - export_price * export
    subject to  import - export = consumption - solar + charge - discharge + car + pump + backup
                stored = stored an hour ago + efficiency * charge - discharge / efficiency
                sum of car over a stay = energy
                warmth = kept * warmth an hour ago + (1 - kept) / heat_loss * (cop * pump + backup - need)
"""

import csv
import math
import statistics
import sys
import time
from collections.abc import Iterable
from pathlib import Path

import highspy

Table = dict[str, list[float]]
Terms = list[tuple[int, float]]


def read_table(path: Path) -> Table:
    """Reads every column but the first, which holds times or names."""
    with path.open(newline="") as file:
        columns = list(zip(*csv.reader(file), strict=True))[1:]
    return {column[0]: [float(cell) for cell in column[1:]] for column in columns}


class Programme:
    """A linear programme with one balance in each hour, which the devices join."""

    def __init__(self, hours: int) -> None:
        self.hours = range(hours)
        self.cost: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.equations: list[tuple[Terms, float]] = []
        self.balances: list[Terms] = [[] for _ in self.hours]

    def column(self, lower: float, upper: float, cost: float = 0.0) -> int:
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.cost) - 1

    def flow(self, hour: int, sign: float, upper: float, cost: float = 0.0) -> int:
        column = self.column(0.0, upper, cost)
        self.balances[hour].append((column, sign))
        return column

    def for_highs(self, net_load: Iterable[float]) -> highspy.HighsLp:
        rows = self.equations + list(zip(self.balances, net_load, strict=True))
        starts = [0]
        for terms, _ in rows:
            starts.append(starts[-1] + len(terms))
        problem = highspy.HighsLp()
        problem.num_col_ = len(self.cost)
        problem.num_row_ = len(rows)
        problem.col_cost_ = self.cost
        problem.col_lower_ = self.lower
        problem.col_upper_ = self.upper
        problem.row_lower_ = [right for _, right in rows]
        problem.row_upper_ = [right for _, right in rows]
        problem.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        problem.a_matrix_.start_ = starts
        problem.a_matrix_.index_ = [column for terms, _ in rows for column, _ in terms]
        problem.a_matrix_.value_ = [factor for terms, _ in rows for _, factor in terms]
        return problem


def add_battery(programme: Programme, home: dict[str, float]) -> None:
    stored = [programme.column(0.0, home["capacity"]) for _ in programme.hours]
    for hour in programme.hours:
        charge = programme.flow(hour, -1.0, home["power"])
        discharge = programme.flow(hour, 1.0, home["power"])
        flows = [(charge, home["efficiency"]), (discharge, -1.0 / home["efficiency"])]
        programme.equations.append(([(stored[hour], -1.0), (stored[hour - 1], 1.0), *flows], 0.0))


def add_car(programme: Programme, home: dict[str, float]) -> None:
    for midnight in programme.hours[::24]:
        stay = range(midnight + int(home["arrive"]), midnight + 24 + int(home["depart"]))
        charges = [programme.flow(hour % len(programme.hours), -1.0, home["charger"]) for hour in stay]
        programme.equations.append(([(charge, 1.0) for charge in charges], home["energy"]))


def add_heat_pump(programme: Programme, home: dict[str, float], series: Table) -> None:
    kept = math.exp(-home["heat_loss"] / home["heat_capacity"])
    gain = (1.0 - kept) / home["heat_loss"]
    warmth = [programme.column(-home["band"], home["band"]) for _ in programme.hours]
    for hour in programme.hours:
        pump = programme.flow(hour, -1.0, home["pump"])
        backup = programme.flow(hour, -1.0, math.inf)
        need = home["heat_loss"] * max(0.0, home["set_point"] - series["temperature"][hour])
        heat = [(pump, gain * series["cop"][hour]), (backup, gain)]
        programme.equations.append(([(warmth[hour], -1.0), (warmth[hour - 1], kept), *heat], gain * need))


def year_of(home: dict[str, float], consumption: list[float], series: Table, devices: str) -> highspy.HighsLp:
    programme = Programme(len(consumption))
    for hour in programme.hours:
        programme.flow(hour, 1.0, math.inf, series["price"][hour])
        programme.flow(hour, -1.0, math.inf, -series["export_price"][hour])
    add_battery(programme, home)
    if devices == "all":
        add_car(programme, home)
        add_heat_pump(programme, home, series)
    return programme.for_highs(
        used - home["panels"] * sun for used, sun in zip(consumption, series["sun"], strict=True)
    )


def seconds_and_bill(problem: highspy.HighsLp) -> tuple[float, float]:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.passModel(problem)
    start = time.process_time()
    solver.run()
    taken = time.process_time() - start
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return taken, solver.getObjectiveValue()


def main(folder: Path, devices: str, homes: int) -> None:
    series = read_table(folder / "series.csv")
    attributes = read_table(folder / "attributes.csv")
    results = []
    for index, consumption in enumerate(list(read_table(folder / "meters.csv").values())[:homes]):
        home = {name: values[index] for name, values in attributes.items()}
        results.append(seconds_and_bill(year_of(home, consumption, series, devices)))
    print(*(statistics.mean(column) for column in zip(*results, strict=True)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
