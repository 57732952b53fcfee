"""The fixtures that all tests share."""

import pytest

import elastihub


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def case():
    """A hub with only a grid supply. It buys 10 units at a price of 20 and 20 units at 50, which costs 1200."""
    return elastihub.Case(
        {
            "supply": {"grid": {"carrier": "power", "price": [20, 50]}},
            "load": {"homes": {"carrier": "power", "baseline": [10, 20]}},
        }
    )
