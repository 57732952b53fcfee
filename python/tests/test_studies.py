"""Tests each study against results that are worked by hand. The fixture `case` is in `conftest.py`."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import elastihub


def test_sweep(case):
    result = case.sweep({"supply.grid.price": np.array([20, 30]), "load.homes.baseline.scale": "1:2:2"})
    assert sorted(result.runs["hub_cost"]) == pytest.approx([600, 900, 1200, 1800])
    assert set(result.runs["status"]) == {"converged"}
    assert pickle.loads(pickle.dumps(result)).runs.equals(result.runs)


def test_compare(case):
    case["variant"] = {"today": {}, "dear": {"supply.grid.price": [40, 100]}}
    assert case.compare().compare["hub_cost"].tolist() == pytest.approx([1200, 2400])
    assert case.variant("dear").run().summary["hub_cost"] == pytest.approx(2400)


def test_plan(case):
    # A unit of capacity costs 60. The first 10 units save 20 + 50 each, and further units only 50. With 10 units, the
    # hub buys just 10 at 50.
    case["plan"] = {"interest": 0, "lifetime": 1, "repeat": 1}
    case["source.own"] = {"carrier": "power", "available": 1, "size": {"cost": 60, "max": 50}}
    sized = case.plan().case()
    assert sized["source.own.rating"] == pytest.approx(10, rel=1e-4)
    assert sized.run().summary["hub_cost"] == pytest.approx(500, rel=1e-4)


def test_design():
    result = elastihub.Case("best-tariff").design()
    assert result.case().run().summary["payments"] == pytest.approx(result.summary["payments"], rel=1e-6)
    assert result.figure(result.figures()[0]).svg.startswith("<")


def test_scenarios(case):
    case["scenario"] = {
        name: {"probability": 0.5, "set": {"supply.grid.price": [price] * 2}} for name, price in [("a", 10), ("b", 30)]
    }
    assert sorted(case.scenarios().table("scenarios")["hub_cost"]) == pytest.approx([300, 900])


def test_flexibility():
    # The hub's cost is 1650 + 450 * envelope, so an allowance of 3 % buys an envelope of 0.11. The engine's range runs
    # out at an envelope of 0.5.
    island = {
        "supply": {"grid": {"carrier": "power", "price": 50}, "gas": {"carrier": "gas", "price": 10}},
        "converter": {"engine": {"input": "gas", "output": {"power": 0.5}, "max_input": 20}},
        "source": {"wind": {"carrier": "power", "available": [5, 10]}},
        "load": {"town": {"carrier": "power", "baseline": 30}},
        "reserve": {"carrier": "power", "envelope": 0.2},
    }
    curve = elastihub.Case(island).flexibility([0.03, 0.5]).table("information_gap")
    assert curve["envelope"].tolist() == pytest.approx([0.11, 0.5], abs=1e-4)


def test_bill():
    meters = pd.DataFrame({"a": 1.0, "b": np.arange(24.0)}, pd.date_range("2025-06-01", periods=24, freq="h"))
    bills = elastihub.bill(meters, {"flat": {"price": 2}, "fixed": {"price": 1, "fixed": {"day": 100}}}).bills
    # Meter `a` uses 24 units in the day, and meter `b` 0 + 1 + ... + 23 = 276.
    totals = bills.set_index(["member", "tariff"])["total"].to_dict()
    assert totals == pytest.approx({("a", "flat"): 48, ("a", "fixed"): 124, ("b", "flat"): 552, ("b", "fixed"): 376})


def test_fit():
    hours, random = pd.date_range("2025-06-01", periods=24 * 30, freq="h"), np.random.default_rng(1)
    price = random.uniform(30, 90, len(hours))
    data = pd.DataFrame(
        {"price": price, "load": price**-0.3 * random.lognormal(3, 0.002, len(hours)), "note": "x"}, hours
    )
    assert elastihub.fit(data).summary["self"] == pytest.approx(-0.3, abs=0.002)


def test_times_in_a_column_are_not_billed_as_a_meter():
    meters = pd.DataFrame({"time": pd.date_range("2025-06-01", periods=4, freq="15min"), "a": 1.0})
    assert elastihub.bill(meters, {"flat": {"price": 2}}, scale=1).summary["total"] == pytest.approx(2)


def test_a_tariffs_files_are_found_from_the_working_folder():
    hours = pd.date_range("2025-06-01", periods=2, freq="h")
    pd.Series([2, 5], hours, name="price").to_csv("prices.csv")
    day = [[0] * 24] * 12
    record = {"energyratestructure": [[{"rate": 3}]], "energyweekdayschedule": day, "energyweekendschedule": day}
    Path("rate.json").write_text(json.dumps(record))
    tariffs = {"spot": {"kind": "given", "price": {"file": "prices.csv"}}, "today": {"urdb": Path("rate.json")}}
    result = elastihub.bill(pd.Series([1, 10], hours), tariffs)
    assert result.bills["total"].tolist() == pytest.approx([52, 33])
    assert pickle.loads(pickle.dumps(result)).bills.equals(result.bills)
