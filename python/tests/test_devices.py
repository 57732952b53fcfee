"""Tests customers' devices from pandas objects to DataFrames, on one day that is worked by hand."""

import pickle

import pandas as pd
import pytest

import elastihub

HOURS = pd.date_range("2025-06-02", periods=24, freq="h")
NIGHT = [23, 0, 1, 2, 3, 4, 5, 6]


@pytest.fixture
def street():
    """Two homes that use 1 kW, and 3 kW at 18:00. The night costs 0.1, the day 0.3, and an export earns 0.05."""
    use = pd.Series(1.0, HOURS).where(HOURS.hour != 18, 3.0)
    periods = [{"name": "night", "hours": NIGHT, "price": 0.1}, {"name": "day", "price": 0.3}]
    homes = {
        "carrier": "power",
        "members": {"file": pd.DataFrame({"a": use, "b": use})},
        "reference_price": 0.2,
        "tariff": {"periods": periods, "export_price": 0.05},
    }
    return elastihub.Case({"supply": {"grid": {"carrier": "power", "price": 0.1}}, "load": {"homes": homes}})


def with_car(street):
    """Gives `a` a car on a timer, which needs 4 kWh and can take them in one hour."""
    street["load.homes.members.attributes"] = pd.DataFrame({"kwh": [4, None]}, ["a", "b"])
    car = {"kind": "vehicle", "control": "timer", "arrive": 18, "depart": 7, "max_charge": 4}
    street["load.homes.device.car"] = car | {"energy": {"attribute": "kwh"}}
    return street


def test_a_run_gives_its_devices_peaks_and_owners(street):
    result = with_car(street).run()
    car = result.devices.set_index("device").loc["car"]
    assert (car["load"], car["kind"], car["control"], car["owners"]) == ("homes", "vehicle", "timer", 1)
    assert car["yearly_saving"] == pytest.approx(4 * (0.3 - 0.1) * 365)
    peak = result.peaks.iloc[0]
    assert (peak["baseline_peak"], peak["peak"]) == pytest.approx((10, 6))
    assert (peak["baseline_peak_at.time"], peak["peak_at.hour"]) == (HOURS[18], 18)
    assert result.timeseries["load.homes.device.car"].idxmax() == HOURS[23]
    assert result.members.set_index("member")["owns"].to_dict() == {"a": "car", "b": "none"}
    assert {"consumption", "car", "net load"} <= set(result.figure("devices").data["series"])
    assert pickle.loads(pickle.dumps(result)).devices.equals(result.devices)


def test_a_comparison_and_a_sweep_give_the_savings(street):
    street = with_car(street)
    street["variant"] = {"timer": {}, "plain": {"load.homes.device.car.control": "on-arrival"}}
    result = street.compare()
    savings = result.devices.set_index("variant")["yearly_saving"]
    assert savings["timer"] == pytest.approx(292) and pd.isna(savings["plain"])
    assert result.peaks["peak"].tolist() == pytest.approx([6, 10])
    swept = street.sweep({"load.homes.device.car.max_charge": [1, 4]})
    assert swept.runs["loads.homes.devices.car.yearly_saving"].tolist() == pytest.approx([292, 292])
    with pytest.raises(AttributeError, match="no `devices`"):
        _ = swept.devices


def test_a_result_without_devices_has_an_empty_table_of_them(case):
    assert case.run().devices["yearly_saving"].empty


def test_panels_take_a_series_or_a_column_for_each_member(street):
    sun = pd.Series(0.0, HOURS).where(HOURS.hour != 12, 1.0)
    street["load.homes.device.roof"] = {"kind": "solar", "rating": 4, "available": sun}
    assert street.run().members["exports"].tolist() == pytest.approx([3, 3])
    street["load.homes.device.roof.available"] = pd.DataFrame({"b": sun / 2, "a": sun})
    assert street.run().members["exports"].tolist() == pytest.approx([3, 1])


@pytest.mark.parametrize("is_indexed", [False, True])
def test_cars_take_their_sessions_from_a_dataframe(street, is_indexed):
    sessions = pd.DataFrame({"member": ["b", "a"], "plug_in": HOURS[[9, 20]], "plug_out": HOURS[[12, 22]]})
    sessions["energy"] = [2.5, 6]
    car = {"kind": "vehicle", "control": "on-arrival", "max_charge": 4}
    street["load.homes.device.car"] = car | {"sessions": sessions.set_index("member") if is_indexed else sessions}
    charging = street.run().timeseries["load.homes.device.car"]
    assert charging[charging > 1e-9].to_dict() == pytest.approx({HOURS[9]: 2.5, HOURS[20]: 4, HOURS[21]: 2})
