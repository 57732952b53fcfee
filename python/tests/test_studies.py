"""Tests each study against results that are worked by hand. The fixture `case` is in `conftest.py`."""

import io
import json
import pickle
import zipfile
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


def test_a_trade_off(case):
    # A store saves 30 for each unit of capacity up to 20, so half of that size has both memberships at 1/2.
    case["storage.tank"] = {"carrier": "power", "capacity": 1}
    sizes = {"storage.tank.capacity": [0, 5, 10, 20, 30]}
    result = case.sweep(sizes, pareto=("storage.tank.capacity", "max:welfare_change"))
    assert result.pareto["run"].tolist() == [0, 1, 2, 3]
    assert result.runs["pareto.compromise"].tolist() == [0, 0, 1, 0, 0]
    assert result.summary["pareto"]["compromise"]["membership"] == pytest.approx(0.5)
    assert pickle.loads(pickle.dumps(result)).pareto.equals(result.pareto)
    assert "pareto" in case.sweep(sizes, pareto="storage.tank.capacity,hub_cost").figures()
    with pytest.raises(elastihub.InputError, match="two results"):
        case.sweep(sizes, pareto=["hub_cost"])


def test_compare(case):
    case["variant"] = {"today": {}, "dear": {"supply.grid.price": [40, 100]}}
    assert case.compare().compare["hub_cost"].tolist() == pytest.approx([1200, 2400])
    assert case.variant("dear").run().summary["hub_cost"] == pytest.approx(2400)


def test_a_workbook_has_the_labels_and_is_saved_on_request(case):
    result = case.run()
    with zipfile.ZipFile(io.BytesIO(result.workbook({"labels": {"homes": "Dwellings"}}))) as book:
        assert b"Dwellings" in book.read("xl/sharedStrings.xml")
        assert b"<v>1200" in book.read("xl/worksheets/sheet1.xml")
    result.save("out", figures=False, workbook=True)
    assert zipfile.is_zipfile("out/results.xlsx")
    result.save("out", figures=False)
    assert not Path("out/results.xlsx").exists()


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


def test_the_hub_as_price_leader():
    # Demand is 150 − 5 · price, so a monopoly asks for the mean of the cost and 30.
    town = {"carrier": "power", "baseline": 100, "reference_price": 10, "elasticity": {"self": -0.5}}
    offer = {"periods": "step", "cap": [25, 30]}
    case = elastihub.Case(
        {
            "supply": {"grid": {"carrier": "power", "price": [4, 12]}},
            "load": {"town": town},
            "design": {"objective": "margin", "offer": {"town": offer}},
        }
    )
    result = case.design()
    assert list(result.design["offer.town.monopoly.price"]) == pytest.approx([17, 21], rel=1e-4)
    assert list(result.tariffs.loc[["monopoly", "marginal"], "welfare"]) == pytest.approx([-125, 500], rel=1e-3)
    assert result.tariffs.loc["marginal", "offers.town.mean_price"] == pytest.approx(8)
    runs = case.sweep({"load.town.elasticity.self": [-0.5, -1]}, design=True).runs
    assert list(runs["design.offers.town.mean_price"]) == pytest.approx([19, 14], rel=1e-4)
    assert "sweep.design" not in case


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


def test_bill_with_attributes_weights_and_groups():
    meters = pd.DataFrame({"a": 1.0, "b": 3.0}, pd.date_range("2025-06-01", periods=2, freq="h"))
    homes = pd.DataFrame({"customers": [10, 100], "zone": ["01", "02"], "rooms": [2, 5]}, ["b", "a"])
    tariffs = {"1": {"price": 1}, "2": {"price": 2}}
    result = elastihub.bill(meters, tariffs, attributes=homes, weight="customers", group_by=["zone", "rooms"])
    assert result.summary["tariffs"][0]["bill"]["total"] == pytest.approx(100 * 2 + 10 * 6)
    first = pickle.loads(pickle.dumps(result)).bills.query("member == 'a'").iloc[0]
    assert [first["zone"], first["rooms"], first["total"]] == ["02", 5, 2]
    assert result.bills["tariff"].tolist() == ["1", "2", "1", "2"]


def test_several_columns_of_a_frame_are_one_customer(case):
    hours = pd.date_range("2025-06-01", periods=2, freq="h")
    meters = pd.DataFrame({"load_a": [3, 4], "pv_a": [1, 0], "load_b": [5, 5], "pv_b": [2, 2]}, hours)
    channels = {"imports": "load_*", "generation": "pv_*"}
    bills = elastihub.bill(meters, {"flat": {"price": 1}}, **channels).bills
    assert bills.set_index("member")["total"].to_dict() == pytest.approx({"a": 6, "b": 6})
    case["load.homes.baseline"] = {"file": meters, "imports": "load_a", "generation": "pv_a"}
    case["load.others"] = {"carrier": "power", "members": {"file": meters} | channels}
    assert case.run().summary["hub_cost"] == pytest.approx(20 * (2 + 5) + 50 * (4 + 7))


def test_a_choice_of_tariffs_and_the_alignment_test_reach_the_members_table():
    hours = pd.date_range("2025-06-01", periods=48, freq="h")
    events = pd.Series(pd.to_datetime(["2025-06-02"]))
    periods = [{"name": "event", "times": ["16:00-18:00"], "dates": events, "price": 4}, {"name": "other", "price": 1}]
    homes = {
        "carrier": "power",
        "members": {"file": pd.DataFrame({"a": 1.0, "b": 2.0}, hours), "residual": "energy"},
        "reference_price": 1,
        "elasticity": {"preset": "arcturus", "by_month": pd.Series([1] * 6 + [0] + [1] * 5, range(12, 0, -1))},
        "choice": {"tariffs": ["today", "offer"], "spread": 1000},
    }
    tariffs = {"today": {"price": 1}, "offer": {"periods": periods}}
    supply = {"grid": {"carrier": "power", "price": 1}}
    members = elastihub.Case({"supply": supply, "tariff": tariffs, "load": {"homes": homes}}).run().members
    # Nobody responds in June, so the offer costs 3 more for each unit in two hours, in each two days of a year.
    assert members["share.offer"].tolist() == pytest.approx(1 / (1 + np.exp(np.array([6, 12]) * 182.5 / 1000)))
    assert members["alignment"].sum() == pytest.approx(0, abs=1e-9)


def test_fit():
    hours, random = pd.date_range("2025-06-01", periods=24 * 30, freq="h"), np.random.default_rng(1)
    price = random.uniform(30, 90, len(hours))
    data = pd.DataFrame(
        {"price": price, "load": price**-0.3 * random.lognormal(3, 0.002, len(hours)), "note": "x"}, hours
    )
    assert elastihub.fit(data).summary["self"] == pytest.approx(-0.3, abs=0.002)


@pytest.fixture
def trial():
    """Both groups and the price feel one shock. The wind moves only the price, and the elasticity is -0.3."""
    hours, random = pd.date_range("2025-06-01", periods=24 * 30, freq="h"), np.random.default_rng(1)
    shock, wind, noise = random.normal(0, 0.1, (3, len(hours)))
    price = 50 * np.exp(shock - 3 * wind)
    load = np.exp(shock + 0.1 * noise) * price**-0.3
    return pd.DataFrame({"price": price, "load": load, "others": np.exp(shock), "wind": wind}, hours)


def test_fit_by_each_method(trial):
    assert elastihub.fit(trial, control_group="others").summary["self"] == pytest.approx(-0.3, abs=0.005)
    instrumented = elastihub.fit(trial, instrument="wind", cluster_days=2).summary
    assert instrumented["self"] == pytest.approx(-0.3, abs=0.04)
    assert instrumented["first_stage_f"] > 10 and instrumented["method"]["cluster_days"] == 2
    # The constant form is the substitution form whose two numbers are equal.
    both = elastihub.fit(trial, control_group="others", form="substitution").summary
    assert [both["substitution"], both["daily"]] == pytest.approx([-0.3, -0.3], abs=0.02)
    with pytest.raises(elastihub.InputError, match="did you mean `substitution`"):
        elastihub.fit(trial, form="substitute")


def test_a_fit_is_an_elasticity_with_its_covariance(case, trial):
    fit = elastihub.fit(trial, control_group="others")
    fit.save("fit", figures=False)
    assert elastihub.audit("fit")
    case["load.homes.reference_price"] = 25
    case["load.homes.elasticity"] = fit
    assert case["load.homes.elasticity"] == elastihub.Result("fit").elasticity()
    # The peak is in the second step, whose price is twice the reference.
    assert case.run().summary["loads"]["homes"]["peak"] == pytest.approx(20 * 2 ** fit.summary["self"])
    result = case.scenarios(metrics="loads.homes.peak")
    [interval], [term] = result.summary["intervals"], fit.summary["terms"]
    for end in ("low", "high"):
        assert np.log2(interval[end] / 20) == pytest.approx(term[end], abs=0.1 * term["standard_error"])
    result.save("out", figures=False)
    assert elastihub.Case("out").scenarios().summary["intervals"] == result.summary["intervals"]
    assert len(case.sweep({"load.homes.elasticity": [fit, {"self": -0.1}]}).runs) == 2
    with pytest.raises(elastihub.InputError, match="whole `elasticity`"):
        case["load.homes.elasticity.self"] = fit
    with pytest.raises(elastihub.InputError, match="has no elasticity"):
        case["load.homes.elasticity"] = result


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


def test_messages_name_the_arguments_and_no_temporary_file():
    meters = pd.DataFrame({"a": [1, np.nan, 1], "b": 2.0}, pd.date_range("2025-06-01", periods=3, freq="h"))
    flat = {"flat": {"price": 1}}
    with pytest.raises(elastihub.InputError, match=r"in:   the data of `meters`, row 2 "):
        elastihub.bill(meters, flat)
    with pytest.raises(elastihub.InputError, match="in:   the tariff `flat`\n"):
        elastihub.bill(meters[["b"]], {"flat": {"prise": 1}})
    with pytest.raises(elastihub.InputError, match="rise_thresholds="):
        elastihub.bill(meters, flat, rise_percent=[5])
    result = elastihub.bill(meters[["b"]].assign(voltage=230.5), flat)
    assert result.warnings[0].startswith("`meters.csv`: ")
    assert result.summary["warnings"] == result.warnings
    assert result.bills["total"].tolist() == pytest.approx([6])


def test_attributes_name_the_members_without_the_rest_of_their_headings():
    meters = pd.DataFrame({"in_a (kWh)": 1.0, "in_b (kWh)": 3.0}, pd.date_range("2025-06-01", periods=2, freq="h"))
    homes = pd.DataFrame({"meter": ["b", "a"], "n": [10, 100]})
    result = elastihub.bill(meters, {"flat": {"price": 1}}, imports="in_*", attributes=homes, weight="n")
    assert result.summary["total"] == pytest.approx(100 * 2 + 10 * 6)


def test_errors_name_keywords_and_no_flags():
    data = pd.DataFrame({"load": [1, np.nan, 1], "price": 2.0}, pd.date_range("2025-06-01", periods=3, freq="h"))
    with pytest.raises(elastihub.InputError, match="in:   the data of `data`"):
        elastihub.fit(data)
    with pytest.raises(elastihub.InputError, match='`gaps="interpolate"`'):
        elastihub.bill(data["load"], {"flat": {"price": 1}})
    with pytest.raises(elastihub.InputError, match="key:  control_group"):
        elastihub.fit(data, control_group=data["load"])
    with pytest.raises(elastihub.InputError, match="time="):
        elastihub.fit(data, local_zone="Europe/Oslo")
