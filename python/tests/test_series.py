"""Tests that series are aligned by time or refused, and that results come back on the user's index."""

import pickle

import numpy as np
import pandas as pd
import pytest

import elastihub


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2025-10-25", periods=60, freq="h", tz="Europe/Berlin", name="when"),
        pd.date_range("2025-03-09", periods=30, freq="15min", tz="America/New_York"),
        pd.date_range("2025-03-29", periods=60, freq="h"),
        pd.date_range("2025-01-01 05:30", periods=9, freq="h", tz="+05:30"),
        pd.date_range("2025-01-01", periods=9, freq="3h", tz="UTC"),
        pd.date_range("2025-10-25", periods=60, freq="h", tz="dateutil/Europe/London"),
        pd.date_range("2025-03-27", periods=9, freq="D", tz="Europe/Berlin"),
        pd.period_range("2025-01-01", periods=9, freq="h"),
        pd.date_range("2025-03-29", periods=3, freq="D", tz="Europe/Berlin"),
        pd.RangeIndex(1, 25),
        pd.Index(["night", "day", "evening"]),
    ],
    ids=lambda index: f"{index.dtype}-{len(index)}",
)
def test_the_index_comes_back(case, index):
    values = np.arange(len(index)) + 1000.1
    case["load.homes.baseline"] = pd.Series(values, index)
    case["supply.grid.price"] = 3
    for result in case.run(), pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(case)).run())):
        pd.testing.assert_index_equal(result.timeseries.index, index)
        assert result.timeseries["load.homes.demand"].tolist() == pytest.approx(values, rel=1e-12)


@pytest.mark.parametrize(
    ("of_load", "of_price", "local"),
    [
        ("UTC", "UTC", "UTC"),
        ("+02:00", "+02:00", "+02:00"),
        ("UTC", "Europe/Berlin", "Europe/Berlin"),
        ("+01:00", "Europe/Berlin", "Europe/Berlin"),
        ("Europe/London", "Europe/Berlin", "Europe/London"),
        ("+03:00", "+02:00", "+03:00"),
    ],
)
def test_a_saved_result_opens_on_the_local_clock(case, of_load, of_price, local):
    hours = pd.date_range("2025-06-01", periods=4, freq="h", tz="UTC")
    case["load.homes.baseline"] = pd.Series(1, hours.tz_convert(of_load))
    case["supply.grid.price"] = pd.Series(1, hours.tz_convert(of_price))
    case.run().save("out", figures=False)
    assert elastihub.Result("out").timeseries.index.astype(str).equals(hours.tz_convert(local).astype(str))


def test_series_are_aligned_by_time(case):
    hours = pd.date_range("2025-06-01", periods=4, freq="h", tz="Europe/Berlin")
    case["load.homes.baseline"] = pd.Series([1, 2, 3, 4], hours)
    # 23:00 UTC is 01:00 in Berlin.
    later = pd.date_range("2025-05-31 23:00", periods=5, freq="h", tz="UTC")
    with pytest.warns(elastihub.ElastihubWarning, match="order of its times"):
        case["supply.grid.price"] = pd.Series([10, 100, 1000, 7, 7], later)[::-1]
    result = case.run()
    assert result.summary["hub_cost"] == pytest.approx(2 * 10 + 3 * 100 + 4 * 1000)
    assert result.timeseries.index.tolist() == hours[1:].tolist()
    result.save("out", figures=False)
    assert {str(one.timeseries.index.tz) for one in (result, elastihub.Result("out"))} == {"Europe/Berlin"}


QUARTERS = pd.date_range("2025-06-01", periods=4, freq="15min")


@pytest.mark.parametrize(
    ("index", "hours"),
    [
        (QUARTERS.astype(str), 0.25),
        (QUARTERS.tz_localize("Asia/Tokyo").astype(str), 0.25),
        (QUARTERS.astype(object), 0.25),
        (pd.interval_range(QUARTERS[0], periods=4, freq="15min"), 0.25),
        (pd.Index(pd.date_range("2025-06-01", periods=4).date), 24),
        (QUARTERS - QUARTERS[0], None),
        (pd.Index(QUARTERS.time), None),
        (QUARTERS.strftime("%d.%m.%Y %H:%M"), None),
        (pd.MultiIndex.from_product([[2025], QUARTERS]), None),
    ],
)
def test_times_in_another_form_are_read_or_refused(case, index, hours):
    case["supply.grid.price"] = 1
    if hours is None:
        with pytest.raises(elastihub.InputError, match="DatetimeIndex"):
            case["load.homes.baseline"] = pd.Series([1, 2, 3, 4], index)
        return
    case["load.homes.baseline"] = pd.Series([1, 2, 3, 4], index)
    result = case.run()
    assert result.summary["hub_cost"] == pytest.approx(10 * hours)
    assert result.timeseries.index.equals(index)


def test_a_daily_profile_goes_by_its_hours(case):
    case["supply.grid.price"] = {"daily": pd.Series(range(24), pd.date_range("2025-06-02 06:00", periods=24, freq="h"))}
    # The profile starts at 06:00, so midnight and 01:00 have its values 18 and 19.
    assert case.run().timeseries["supply.grid.price"].tolist() == [18, 19]


@pytest.mark.parametrize("make", [np.array, pd.Series])
def test_data_come_back_as_they_went_in(case, make):
    case["load.homes.baseline"] = make([1, 2])
    case["load.homes.baseline"] *= 2
    assert case.run().summary["hub_cost"] == pytest.approx(240)


HOURS = pd.date_range("2025-06-01", periods=2, freq="h")


@pytest.mark.parametrize(
    ("first", "second"),
    [([0, 1], [1, 0]), ([0, 1], [1, 2]), ([0, 1], HOURS), (HOURS, HOURS.tz_localize("UTC")), (HOURS, HOURS.shift(9))],
)
def test_series_are_never_paired_by_position(case, first, second):
    case["load.homes.baseline"] = pd.Series([1, 2], first)
    case["supply.grid.price"] = pd.Series([1, 2], second)
    with pytest.raises(elastihub.InputError):
        case.run()
    case["supply.grid.price"] = [10, 100]
    assert case.run().summary["hub_cost"] == pytest.approx(210)


def test_a_gap_is_refused_until_it_is_to_be_filled(case):
    case["supply.grid.price"] = 1
    case["load.homes.baseline"] = pd.Series([1, None, 5], pd.date_range("2025-06-01", periods=3, freq="h"))
    with pytest.raises(elastihub.InputError, match="gaps"):
        case.run()
    case["load.homes.baseline.gaps"] = "interpolate"
    with pytest.warns(elastihub.ElastihubWarning):
        # The gap is filled with 3, so the hub buys 1 + 3 + 5.
        assert case.run().summary["hub_cost"] == pytest.approx(9)


@pytest.mark.parametrize("index", [HOURS, pd.RangeIndex(2)])
def test_a_frame_is_a_population(case, index):
    del case["load.homes.baseline"]
    case["load.homes.members"] = pd.DataFrame({"flat": [1, 2], 7: [3, 5]}, index)
    case["load.homes.members.attributes"] = pd.DataFrame({"count": [10, 1]}, ["flat", 7])
    case["load.homes.members.weight"] = "count"
    result = case.run()
    assert result.members.set_index("member")["bill"].to_dict() == pytest.approx({"flat": 120, "7": 310})
    assert result.summary["hub_cost"] == pytest.approx(10 * 120 + 310)


def test_a_replaced_series_is_freed_and_can_be_set_again(case):
    case["load.homes.baseline"] = {"values": pd.Series([1, 2], HOURS), "scale": 10}
    earlier = case["load.homes"]
    name = earlier["baseline"]["file"]
    case["load.homes.baseline"] = pd.Series([3, 4], HOURS)
    assert case._native.attached(name) is None
    case["load.homes"] = earlier
    assert case.run().summary["hub_cost"] == pytest.approx(1200)


def test_a_daily_series_does_not_flatten_an_hourly_file(case):
    hours = pd.date_range("2025-06-01", periods=48, freq="h")
    pd.Series(1, hours, name="load").to_csv("load.csv")
    case["load.homes.baseline"] = {"file": "load.csv"}
    case["supply.grid.price"] = pd.Series([1, 2], hours[::24])
    assert len(case.run().timeseries) == 48


def test_a_part_of_a_series_with_mixed_offsets_keeps_its_moments(case):
    hours = pd.date_range("2025-10-25", periods=72, freq="h", tz="Europe/Berlin")
    case["load.homes.baseline"] = pd.Series(1, [stamp.isoformat() for stamp in hours])
    case["supply.grid.price"] = 1
    case["time.start"] = "2025-10-27"
    assert case.run().timeseries.index.tolist() == hours[49:].tolist()
