"""Prints the CPU seconds that NREL-PySAM needs to bill each column of a meter file, and the sum of the bills.

The tariff is that of benches/population.rs. Reading the file is not timed, and one model serves all meters.
"""

import csv
import sys
import time

import PySAM.Utilityrate5 as Utilityrate

NO_LIMIT = 1e38
PEAK_HOURS = range(17, 21)
# For each period, numbered from 1, these are the prices of the first 400 kWh of a month and of any more.
PRICES = {1: (0.10, 0.14), 2: (0.26, 0.30)}


def read_meters(path: str) -> list[list[float]]:
    with open(path, newline="") as file:
        rows = list(csv.reader(file))[1:]
    return [[float(cell) for cell in column] for column in list(zip(*rows, strict=False))[1:]]


def new_model() -> Utilityrate.Utilityrate5:
    model = Utilityrate.new()
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0.0] * 8760, "degradation": [0]})
    model.ElectricityRates.assign(
        {
            "en_electricity_rates": 1,
            "rate_escalation": [0],
            "ur_metering_option": 0,
            "ur_monthly_fixed_charge": 10,
            "ur_dc_enable": 0,
            "ur_ec_sched_weekday": [[2 if hour in PEAK_HOURS else 1 for hour in range(24)]] * 12,
            "ur_ec_sched_weekend": [[1] * 24] * 12,
            "ur_ec_tou_mat": [
                [period, tier, limit, 0, price, 0]
                for period, prices in PRICES.items()
                for tier, limit, price in zip((1, 2), (400, NO_LIMIT), prices, strict=False)
            ],
        }
    )
    return model


def main() -> None:
    meters = read_meters(sys.argv[1])
    model = new_model()
    total = 0.0
    start = time.process_time()
    for load in meters:
        model.Load.load = load
        model.execute()
        total += model.Outputs.utility_bill_w_sys_year1
    print(time.process_time() - start, total)


if __name__ == "__main__":
    main()
