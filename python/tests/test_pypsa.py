"""Tests that `from_pypsa` gives the same cost as PyPSA's own optimum, and names what it cannot convert.

`ELASTIHUB_NETWORKS` sets how many random networks are tried.
"""

import os
import warnings

import numpy as np
import pandas as pd
import pytest

import elastihub

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")


def random_network(seed):
    """Returns a network with every supported kind of component. A backup and a sink at each bus keep it feasible."""
    random = np.random.default_rng(seed)
    network, count = pypsa.Network(), int(random.integers(2, 20))
    is_even = random.random() < 0.6
    hours = np.full(count, random.choice([0.25, 1, 1, 3])) if is_even else random.choice([0.5, 1, 2, 3], count)
    starts = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.cumsum(hours) - hours, "h")
    network.set_snapshots([starts, range(count), pd.date_range("2025", periods=count, freq="7D")][seed % 3])
    network.snapshot_weightings["stores"] = hours
    network.snapshot_weightings["objective"] = hours * (random.uniform(1, 30, count) if seed % 4 == 0 else 1)

    def uniform(low, high):
        return random.uniform(low, high)

    def series(low, high):
        return (
            pd.Series(random.uniform(low, high, count), network.snapshots)
            if random.random() < 0.6
            else uniform(low, high)
        )

    def sometimes(**keys):
        return {key: value for key, value in keys.items() if random.random() < 0.4}

    buses = [f"bus {number}.é" for number in range(random.integers(2, 5))]
    network.add("Bus", [*buses, "fuel", "idle"])
    network.add("Carrier", "gas", co2_emissions=0.2)
    network.add("Generator", "well", bus="fuel", p_nom=np.inf, marginal_cost=series(5, 30), carrier="gas")
    for bus in buses:
        network.add("Load", bus, bus=bus, p_set=series(*random.choice([(5, 50), (-10, 50)])))
        network.add("Generator", f"{bus} backup", bus=bus, p_nom=1e3, marginal_cost=uniform(200, 400))
        network.add("Generator", f"{bus} sink", bus=bus, p_nom=1e3, sign=-1, marginal_cost=uniform(0, 20))
        limits = sometimes(p_min_pu=series(-0.5, 0.2), p_max_pu=series(0.2, 1), active=random.random() < 0.7)
        limits |= sometimes(carrier="gas", efficiency=series(0.3, 0.6))
        network.add("Generator", bus, bus=bus, p_nom=uniform(0, 60), marginal_cost=series(-10, 90), **limits)
    for number in range(random.integers(1, 5)):
        ends = list(random.permutation([*buses, "fuel"] if number else buses))
        keys = {"bus0": ends[0], "bus1": ends[1], "efficiency": series(0.3, 1), **sometimes(p_max_pu=series(0, 1))}
        if len(ends) > 2 and random.random() < 0.6:
            keys |= {"bus2": ends[2], "efficiency2": series(0.1, 3) * random.choice([1, -0.3])}
        elif random.random() < 0.2:
            keys |= {"bus2": ends[0], "efficiency2": series(-0.3, 0.3)}
        else:
            keys |= sometimes(p_min_pu=series(-1, 0))
        network.add("Link", f"link {number}", p_nom=uniform(5, 60), **keys, **sometimes(marginal_cost=series(0, 9)))
    for number in range(random.integers(0, 3)):
        loss = sometimes(standing_loss=uniform(0, 0.1)) if is_even else {}
        keys = sometimes(e_min_pu=series(-0.2, 0.3), e_max_pu=series(0.7, 1), e_initial=uniform(0, 40), e_cyclic=True)
        keys |= sometimes(marginal_cost=series(0, 5))
        network.add("Store", f"store {number}", bus=random.choice(buses), e_nom=uniform(40, 90), **keys, **loss)
        keys = sometimes(
            efficiency_store=uniform(0.7, 1), efficiency_dispatch=uniform(0.7, 1), cyclic_state_of_charge=True
        )
        keys |= sometimes(state_of_charge_initial=uniform(0, 9), inflow=series(0, 30), spill_cost=series(0, 3))
        keys |= sometimes(marginal_cost=series(0, 5), p_min_pu=series(-1, 0), max_hours=uniform(1, 6))
        network.add("StorageUnit", f"store {number}", bus=random.choice(buses), p_nom=uniform(10, 30), **keys, **loss)
    if seed % 2 == 0:
        network.snapshot_weightings["generators"] = hours * random.choice([1, 2])
        network.add("GlobalConstraint", "limit", sense="<=", constant=uniform(8, 20) * hours.sum() * len(buses))
    if seed % 5 == 0:
        network.add("Line", "tie", bus0=buses[0], bus1=buses[1], s_nom=uniform(1, 20))
    return network


@pytest.mark.parametrize("seed", range(int(os.environ.get("ELASTIHUB_NETWORKS", "30"))))
def test_the_cost_is_pypsas(seed):
    network = random_network(seed)
    result = elastihub.from_pypsa(network).run()
    assert network.optimize(solver_name="highs", log_to_console=False)[1] == "optimal"
    assert result.summary["hub_cost"] == pytest.approx(network.objective, rel=1e-6)


@pytest.fixture
def network():
    network = pypsa.Network(snapshots=pd.date_range("2025-01-01", periods=2, freq="h"))
    network.add("Bus", ["a", "b", "c"])
    network.add("Generator", "grid", bus="a", p_nom=100, marginal_cost=pd.Series([20, 50], network.snapshots))
    network.add("Load", "homes", bus="a", p_set=pd.Series([10, 20], network.snapshots))
    return network


def test_its_loads_can_be_made_to_respond(network):
    case = elastihub.from_pypsa(network)
    case["load.homes.reference_price"] = 40
    case["load.homes.elasticity.self"] = -0.2
    demand = case.run().timeseries["load.homes.demand"]
    pd.testing.assert_series_equal(demand, pd.Series([11.0, 19.0], network.snapshots), check_names=False)


def test_a_limit_on_co2_becomes_a_cap_with_its_shadow_price(network):
    network.add("Carrier", "coal", co2_emissions=0.4)
    network.add("Generator", "coal", bus="a", p_nom=100, marginal_cost=10, carrier="coal", efficiency=0.4)
    network.add("GlobalConstraint", "limit", sense="<=", constant=25)
    summary = elastihub.from_pypsa(network).run().summary
    # Coal serves the dear hour and half of the cheap one, in which a further tonne would save 20 - 10.
    assert summary["hub_cost"] == pytest.approx(25 * 10 + 5 * 20)
    assert summary["emission_trading"]["co2"]["cap_shadow_price"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("kind", "keys", "cause"),
    [
        ("Line", {"bus0": "a", "bus1": "b", "x": 0.1}, "impedance"),
        ("Transformer", {"bus0": "a", "bus1": "b", "x": 0.1}, "transformer"),
        ("GlobalConstraint", {"sense": "<=", "constant": 5}, "no generator has"),
        ("GlobalConstraint", {"type": "operational_limit", "sense": "<="}, "global constraint other than"),
        ("Generator", {"bus": "a", "p_nom_extendable": True}, "p_nom_extendable"),
        ("Generator", {"bus": "a", "committable": True}, "committable"),
        ("Generator", {"bus": "a", "ramp_limit_up": [0.1, 0.2]}, "ramp_limit_up"),
        ("Generator", {"bus": "a", "marginal_cost_quadratic": 1}, "marginal_cost_quadratic"),
        ("Generator", {"bus": "nowhere"}, "no bus"),
        (
            "Link",
            {"bus0": "a", "bus1": "b", "bus2": "c", "efficiency2": -1, "p_nom": 1, "p_min_pu": -1},
            "second input",
        ),
        ("Link", {"bus0": "a", "bus1": "b", "bus2": "c", "efficiency2": [-1, 1]}, "negative at others"),
        ("Link", {"bus0": "a", "bus1": "b", "p_set": [0, 0]}, "p_set"),
        ("Store", {"bus": "a", "e_nom": 1, "standing_loss": [0.1, 0.2]}, "changes in time"),
        ("StorageUnit", {"bus": "a", "state_of_charge_set": [np.nan, 1]}, "state_of_charge_set"),
    ],
)
def test_what_cannot_be_represented_is_named(network, kind, keys, cause):
    network.add(kind, "odd", **keys)
    with pytest.raises(elastihub.InputError, match=f"{kind} `odd`.*{cause}"):
        elastihub.from_pypsa(network)


def test_investment_periods_are_named(network):
    network.investment_periods = [2025, 2030]
    with pytest.raises(elastihub.InputError, match="investment periods"):
        elastihub.from_pypsa(network)


def test_a_piecewise_cost_is_named(network):
    if not hasattr(network.components["Generator"], "piecewise"):
        pytest.skip("this PyPSA has none")
    network.add("Generator", "odd", bus="a", p_nom=10, marginal_cost={0.0: 0, 0.5: 30, 1.0: 80})
    with pytest.raises(elastihub.InputError, match="`odd`: a piecewise `marginal_cost`"):
        elastihub.from_pypsa(network)


def test_weighted_prices_are_warned_of(network):
    network.snapshot_weightings["objective"] = network.snapshot_weightings["stores"] = 8760 / 7
    with pytest.warns(elastihub.ElastihubWarning, match="reference_price"):
        case = elastihub.from_pypsa(network)
    assert case.run().summary["hub_cost"] == pytest.approx(1200 * 8760 / 7)


@pytest.mark.parametrize("mend", ["as advised", "objective"])
def test_snapshots_keep_their_times_or_say_that_they_do_not(mend):
    network = pypsa.Network(snapshots=pd.date_range("2025-01-01", periods=48, freq="30min"))
    network.add("Bus", "a")
    network.add("Generator", "grid", bus="a", p_nom=100, marginal_cost=50)
    network.add("Load", "homes", bus="a", p_set=10)
    with pytest.warns(elastihub.ElastihubWarning, match="times are not used") as warned:
        elastihub.from_pypsa(network)
    if mend == "objective":
        network.snapshot_weightings["objective"] = 0.5
    else:
        # Run the very code that the warning advises.
        exec(str(warned[-1].message).split("`")[-2], {"network": network})  # noqa: S102
    with warnings.catch_warnings(action="error", category=elastihub.ElastihubWarning):
        case = elastihub.from_pypsa(network)
    case["load.homes.tariff.periods"] = [{"name": "peak", "hours": [17], "price": 9}, {"name": "rest", "price": 5}]
    result = case.run()
    assert result.timeseries["load.homes.price"].idxmax() == pd.Timestamp("2025-01-01 17:00")
    assert result.summary["hub_cost"] == pytest.approx(24 * 10 * 50)
