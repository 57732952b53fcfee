"""Tests that a DataFrame gives the same answer as its file does on the command line, and keeps its labels.

`ELASTIHUB_TABLES` sets how many random tables are tried.
"""

import json
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import elastihub

pytestmark = pytest.mark.filterwarnings("ignore::elastihub.ElastihubWarning")
SEEDS = range(int(os.environ.get("ELASTIHUB_TABLES", "40")))
PEAK = 'periods = [{ name = "peak", hours = [17, 18, 19], price = 0.5 }, { name = "rest", price = 0.1 }]'
GRID = {"supply": {"grid": {"carrier": "power", "price": 1}}}
GRID_TEXT = 'supply.grid = { carrier = "power", price = 1 }\n'


def command(*arguments):
    """Runs the command line, and returns its summary, or None if it refuses the input."""
    program = [sys.executable, "-m", "elastihub", *arguments, "--out", "out", "--json", "--no-figures"]
    done = subprocess.run(program, capture_output=True, text=True, check=False)
    assert done.returncode in (0, 2), done.stderr
    return json.loads(done.stdout) if done.returncode == 0 else None


def result_or_none(study):
    try:
        return study()
    except elastihub.InputError:
        return None


def without_file_names(warnings):
    """Returns the warnings with each file's name masked, since a DataFrame's file has a generated name."""
    return sorted(re.sub(r"[^ `]*\.csv", "FILE", warning) for warning in warnings)


def pick(random, choices):
    return choices[random.integers(len(choices))]


def random_index(random):
    """Returns a random index, and the reader's options that give a file the facts that only the index holds."""
    start = pick(random, ["2025-03-29", "2025-10-25", "2025-06-02", "2025-01-31 01:00"])
    step, count = pick(random, [("h", 72), ("30min", 96), ("15min", 192), ("3h", 24), ("D", 30)])
    start = start[:10] if step in ("3h", "D") else start
    zone = pick(random, ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
    local = pd.date_range(start, periods=count, freq=step, tz=zone)
    if step == "3h":
        local = pd.date_range(start, periods=count, freq=step).tz_localize(zone)
    naive = pd.date_range(start, periods=count, freq=step)
    index, options = pick(
        random,
        [
            (naive, {}),
            (naive.astype(str), {}),
            (naive.to_period(), {"stamp": "start"}),
            (naive.tz_localize("UTC"), {}),
            (naive.tz_localize("+05:30"), {}),
            (local, {"timezone": zone}),
            (pd.Index([pd.Timestamp(stamp.isoformat()) for stamp in local], dtype=object), {}),
            (pd.Index([stamp.isoformat() for stamp in local]), {}),
        ],
    )
    name = None if isinstance(index, pd.PeriodIndex) else pick(random, [None, "time", "timestamp", "interval_end"])
    return index.rename(name), options | ({"stamp": "start"} if name is None else {})


def random_meters(random):
    """Returns a random table of meters, the members' names, and the reader's options for its file."""
    index, options = random_index(random)
    names = pick(
        random,
        [
            ["home", "shop; north", 'the "mill"'],
            list(range(24)),
            list(range(1, 49)),
            ["007", "0042", "42"],
            ["#1", "#2", "flat #3"],
            ["load (kWh)"],
            ["usage_kwh"],
            ["a (kW)", "b (kW)"],
        ],
    )
    meters = pd.DataFrame(random.uniform(0.5, 9, (len(index), len(names))).round(3), index, names)
    others = {
        "estimated": random.random(len(index)) < 0.2,
        "remark": random.choice(["read; by hand, late", "ok"], len(index)),
        "meter_id": 50123456,
    }
    for name, values in others.items():
        if random.random() < 0.3:
            meters[name] = values
    if random.random() < 0.1:
        meters.iloc[5, 0] = pick(random, [np.nan, -999])
    return meters, [str(name) for name in names], options | {"day_per_row": False}


def random_attributes(random, names):
    count = len(names)
    columns = {
        "postcode": pick(random, [["01234"], ["10001"]]) + [str(20000 + number) for number in range(1, count)],
        "step": random.integers(1, 5, count),
        "income": random.integers(1, 99, count) * pick(random, [1000.0, 0.125]),
        "code": ["1.10"] * count,
        "has_pv": random.random(count) < 0.5,
        "band": pd.Categorical(random.choice(["low", "high"], count), ["low", "mid", "high"], ordered=True),
        "cars": pd.array([None] + [1] * (count - 1), "Int64"),
        "since": pd.date_range("2020-01-01", periods=count, freq="200D", tz=pick(random, [None, "Europe/Berlin"])),
        "note": [None] + ["a; b, c"] * (count - 1),
    }
    kept = [name for name in columns if name == "postcode" or random.random() < 0.6]
    attributes = pd.DataFrame({name: columns[name] for name in kept}, pd.Index(names, name="member"))
    return attributes.iloc[random.permutation(count)]


def as_toml(options):
    return "".join(f"{name} = {json.dumps(value)}\n" for name, value in options.items())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_bill(seed):
    random = np.random.default_rng([1, seed])
    meters, names, options = random_meters(random)
    meters.to_csv("meters.csv", index_label=meters.index.name or "time")
    Path("tariff.toml").write_text(PEAK)
    flags = [f"--{name.replace('_', '-')}={str(value).replace('False', 'false')}" for name, value in options.items()]
    expected = command("bill", "meters.csv", "--tariff", "tariff.toml", *flags)
    if meters.shape[1] == 1 and random.random() < 0.5:
        meters = meters.iloc[:, 0]
    elif meters.index.name and random.random() < 0.3:
        meters = meters.reset_index()
    result = result_or_none(lambda: elastihub.bill(meters, "tariff.toml"))
    assert (result is None) == (expected is None)
    if result is not None:
        assert result.bills["member"].tolist() == names
        for name in ("total", "net_energy", "steps", "start"):
            assert result.summary[name] == expected[name]
        assert without_file_names(result.warnings) == without_file_names(expected["warnings"])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_population(seed):
    random = np.random.default_rng([2, seed])
    meters, names, options = random_meters(random)
    attributes = random_attributes(random, names)
    meters.to_csv("meters.csv", index_label=meters.index.name or "time")
    attributes.to_csv("attributes.csv")
    load = f'[load.homes]\ncarrier = "power"\ntariff.{PEAK}\n[load.homes.members]\n{as_toml(options)}'
    Path("case.toml").write_text(f'{GRID_TEXT}{load}file = "meters.csv"\nattributes = "attributes.csv"')
    expected = command("run", "case.toml")

    case = elastihub.Case("case.toml")
    case["load.homes.members"] = meters
    case["load.homes.members.attributes"] = attributes
    result = result_or_none(case.run)
    assert (result is None) == (expected is None)
    if result is None:
        return
    assert result.summary["payments"] == pytest.approx(expected["payments"], rel=1e-12)
    assert without_file_names(result.warnings) == without_file_names(expected["warnings"])
    if len(result.timeseries) == len(meters):
        pd.testing.assert_index_equal(result.timeseries.index, meters.index)
    result.save("saved", figures=False)
    for one in (result, pickle.loads(pickle.dumps(result)), elastihub.Result("saved")):
        pd.testing.assert_frame_equal(one.members.set_index("member")[attributes.columns], attributes.loc[names])
    # A file states no types, so its attributes come back as pandas would read them, except that leading zeros stay.
    as_text = {"postcode": str} if "01234" in set(attributes["postcode"]) else {}
    read = pd.read_csv("out/members.csv", dtype={"member": str} | as_text)
    pd.testing.assert_frame_equal(elastihub.Result("out").members[attributes.columns], read[attributes.columns])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_matrix(seed):
    random = np.random.default_rng([3, seed])
    hours, keys = np.arange(24), {}
    labels = pick(
        random,
        [hours, hours + 1, [f"h{hour}" for hour in hours], pd.date_range("2025-06-02", periods=24, freq="h"), None],
    )
    if labels is None:
        labels = ["night", "Day", "evening_peak"]
        keys["periods"] = [
            {"name": name.lower(), "hours": list(range(8 * n, 8 * n + 8))} for n, name in enumerate(labels)
        ]
    size = len(labels)
    entries = random.uniform(0, 0.004, (size, size)) - np.diag(random.uniform(0.1, 0.4, size))
    matrix = pd.DataFrame(entries, labels, labels).iloc[random.permutation(size), random.permutation(size)]
    matrix.to_csv("matrix.csv")
    tariff = {"kind": "given", "price": random.uniform(0.7, 1.5, 24)}
    load = {"carrier": "power", "baseline": 10, "reference_price": 1, "tariff": tariff}

    def demand(*settings):
        case = elastihub.Case(GRID | {"load": {"homes": load}})
        for key, value in settings:
            case[key] = value
        return (case.variant("other") if "variant" in case else case).run().timeseries["load.homes.demand"].tolist()

    key = "load.homes.elasticity"
    later = [(f"{key}.{name}", value) for name, value in keys.items()]
    expected = pytest.approx(demand((key, {"matrix": entries} | keys)), rel=1e-9)
    assert demand((key, {"file": "matrix.csv"} | keys)) == expected
    assert demand((key, {"file": matrix} | keys)) == expected
    assert demand((f"{key}.matrix", matrix), *later) == expected
    assert demand((key, {"matrix": 0 * entries} | keys), ("variant.other", {f"{key}.matrix": matrix})) == expected


RIGHT_LABELLED = ["W", "2W", "W-FRI", "ME", "2ME", "QE", "QE-NOV", "YE", "BME", "BQE", "BYE"]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("frequency", RIGHT_LABELLED)
def test_resampled_data_go_back_to_the_days_that_they_came_from(frequency, zone):
    days = pd.date_range("2022-06-01", "2025-06-01", freq="D", tz=zone)
    daily = pd.Series(np.random.default_rng(4).uniform(1, 9, len(days)), days)
    steps = daily.resample(frequency)
    expected = steps.transform("mean")["2023-03-01":"2023-11-30"].tolist()
    case = elastihub.Case(GRID | {"load": {"homes": {"carrier": "power", "baseline": steps.mean()}}})
    case["time"] = {"start": "2023-03-01", "end": "2023-12-01", "step": "24h"}
    assert case.run().timeseries["load.homes.demand"].tolist() == pytest.approx(expected)
    case["load.homes.baseline"] = 24 * steps.sum()
    case["load.homes.baseline.energy_per_step"] = True
    assert case.run().timeseries["load.homes.demand"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rewrite", "first_day"),
    [
        (lambda weeks: weeks, "2025-05-26"),
        (lambda weeks: {"values": weeks, "stamp": "end"}, "2025-05-26"),
        (lambda weeks: {"values": weeks, "stamp": "start"}, "2025-06-01"),
        (lambda weeks: weeks.iloc[:1], "2025-05-26"),
        (lambda weeks: weeks.set_axis(list(weeks.index)), "2025-06-01"),
        (lambda weeks: weeks.set_axis(list(weeks.index)).to_period("W"), "2025-05-26"),
    ],
)
def test_the_advice_on_weeks_works(rewrite, first_day):
    weeks = pd.Series([1, 3, 2], pd.date_range("2025-06-01", periods=3, freq="W"))
    case = elastihub.Case(GRID | {"load": {"homes": {"carrier": "power"}}, "time": {"step": "24h"}})
    with pytest.warns(elastihub.ElastihubWarning, match="last days of weeks"):
        case["load.homes.baseline"] = weeks
    case["load.homes.baseline.stamp"] = "start"
    assert case.run().timeseries.index[0] == pd.Timestamp("2025-06-01")
    case["load.homes.baseline"] = rewrite(weeks)
    assert case.run().timeseries.index[0] == pd.Timestamp(first_day)


@pytest.mark.parametrize("stamps", ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M"])
def test_a_long_table_with_its_times_and_names_in_columns(stamps):
    times = pd.date_range("2025-06-20", periods=4, freq="15min").strftime(stamps)
    meters = pd.DataFrame({"time": [*times, *times], "id": ["a"] * 4 + ["b"] * 4, "power": [1] * 4 + [3] * 4})
    attributes = pd.DataFrame({"id": ["b", "a"], "count": [10, 100]})
    members = {"attributes": attributes, "file": meters, "member": "id", "column": "power", "weight": "count"}
    case = elastihub.Case(GRID | {"load": {"homes": {"carrier": "power", "members": members}}})
    # For one hour at a price of 1, there are 100 customers who take 1 and 10 who take 3.
    assert case.run().summary["hub_cost"] == pytest.approx(130)


def test_a_fit_with_its_times_in_a_column_and_a_flag_as_a_control():
    hours, random = pd.date_range("2025-06-01", periods=24 * 30, freq="h"), np.random.default_rng(1)
    price, holiday = random.uniform(30, 90, len(hours)), random.random(len(hours)) < 0.2
    load = price**-0.3 * (1 + holiday) * random.lognormal(3, 0.01, len(hours))
    data = pd.DataFrame({"time": hours.astype(str), "price": price, "load": load, "holiday": holiday}).iloc[7:]
    data.astype({"holiday": int}).to_csv("data.csv", index=False)
    own, expected = (elastihub.fit(one, controls="holiday").summary for one in (data, "data.csv"))
    assert (own["self"], own["warnings"]) == (expected["self"], expected["warnings"])


def test_stamps_in_utc_are_warned_of_until_the_local_clock_is_named():
    local, random = pd.date_range("2025-03-15", periods=24 * 30, freq="h", tz="Europe/Berlin"), np.random.default_rng(2)
    price = random.uniform(30, 90, len(local))
    data = pd.DataFrame({"price": price, "load": price**-0.3 * (1 + local.hour)}, local)
    Path("tariff.toml").write_text(PEAK)
    for study, name in [
        (lambda data, **keys: elastihub.bill(data["load"], "tariff.toml", **keys), "total"),
        (elastihub.fit, "self"),
    ]:
        assert any("UTC" in warning for warning in study(data.tz_convert("UTC")).warnings)
        named, expected = study(data.tz_convert("UTC"), time={"timezone": local.tz}), study(data)
        assert named.summary[name] == pytest.approx(expected.summary[name], rel=1e-9)
        assert not any("UTC" in warning for warning in named.warnings + expected.warnings)


def test_a_second_row_of_headings_gives_the_unit():
    times = pd.date_range("2025-06-01", periods=96, freq="15min")
    meters = pd.DataFrame({("a", "kWh"): 0.5, ("b", "kWh"): 0.25}, times)
    # The values are energies, so the 96 quarter hours add up to 96 * (0.5 + 0.25) kWh.
    assert elastihub.bill(meters, {"flat": {"price": 1}}).summary["total"] == pytest.approx(72)
