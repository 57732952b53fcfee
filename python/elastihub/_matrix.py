"""An elasticity matrix whose rows and columns go by their labels, as those of a file do."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ._toml import refusal


def periods_keys(key: str) -> list[str]:
    """Where the periods of the matrix at `key` may be: beside it, or beneath the variant or scenario that sets it."""
    beside = "periods".join(key.rsplit("matrix", 1))
    within_quotes = [part.replace('\\"', '"') for part in re.findall(r'"(load\..*)"$', beside)]
    return [beside, *(within_quotes or re.findall(r"\.(load\..*)$", beside))]


def ordered(matrix: pd.DataFrame, periods: Sequence[str] | None, key: str) -> Any:
    """Its entries in the order of the hours, or of the named `periods`."""
    return matrix.iloc[_order(matrix.index, periods, key), _order(matrix.columns, periods, key)].to_numpy()


def _order(index: pd.Index, periods: Sequence[str] | None, key: str) -> list[int]:
    """Where each period or hour stands among the labels. Labels that name neither are taken in order."""
    labels, places = [_folded(label) for label in index], list(range(len(index)))
    if periods is None:
        hours = [_hour(label) for label in labels]
        are_hours = None not in hours and len(set(hours)) == len(hours)
        return sorted(places, key=lambda place: hours[place] or 0) if are_hours else places
    missing = [name for name in periods if _folded(name) not in labels]
    if len(missing) == len(periods) or len(periods) != len(labels):
        return places
    if missing:
        raise refusal(f"no label names the period `{missing[0]}`", key, f"its labels are {', '.join(labels)}")
    return [labels.index(_folded(name)) for name in periods]


def _folded(label: object) -> str:
    return " ".join(str(label).replace("_", " ").lower().split())


def _hour(label: str) -> int | None:
    found = re.match(r"[^:]*?([0-9]+):", label) or re.search(r"([0-9]+)", label)
    return int(found[1]) if found else None
