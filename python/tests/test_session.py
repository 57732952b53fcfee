"""Tests a session against costs that are worked by hand. The fixture `case` is in `conftest.py`."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import elastihub


def test_a_session_follows_each_change_and_outlives_errors(case: elastihub.Case) -> None:
    session = elastihub.Session()
    assert session.run(case).summary["hub_cost"] == pytest.approx(1200)
    case["supply.grid.max"] = 15
    with pytest.raises(elastihub.InfeasibleError):
        session.run(case)
    case["supply.grid.max"] = "much"
    with pytest.raises(elastihub.InputError, match="max"):
        session.run(case)
    del case["supply.grid.max"]
    # A store saves 30 for each unit of its capacity.
    for capacity in (5, 10, 2):
        case["storage.tank"] = {"carrier": "power", "capacity": capacity}
        assert session.run(case).summary["hub_cost"] == pytest.approx(1200 - 30 * capacity)
    with pytest.raises(TypeError, match="Case"):
        session.run("responsive")


def test_a_result_keeps_the_index_of_its_case(case: elastihub.Case) -> None:
    hours = pd.date_range("2025-06-02", periods=2, freq="h", tz="Europe/Berlin")
    case["load.homes.baseline"] = pd.Series([1.0, 2.0], hours)
    pd.testing.assert_frame_equal(elastihub.Session().run(case).timeseries, case.run().timeseries)


def test_a_warning_points_at_the_callers_line() -> None:
    case = elastihub.Case("responsive")
    case["loop.max_iterations"] = 1
    with pytest.warns(elastihub.ElastihubWarning) as warnings:
        assert not elastihub.Session().run(case).summary["converged"]
    assert {warning.filename for warning in warnings} == {__file__}


def test_threads_can_share_a_session_and_processes_can_copy_it(case: elastihub.Case) -> None:
    session = pickle.loads(pickle.dumps(elastihub.Session()))

    def cost(price: int) -> float:
        changed = case.copy()
        changed["supply.grid.price"] = price
        return float(session.run(changed).summary["hub_cost"])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(cost, range(1, 21))) == pytest.approx([30 * price for price in range(1, 21)])
