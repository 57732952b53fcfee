"""Orders the rows and columns of an elasticity matrix by their labels, as the library does for a matrix in a file."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ._toml import input_error


def periods_keys(key: str) -> list[str]:
    """Returns the keys at which to look for the `periods` of the matrix at `key`.

    They may be beside the matrix. If a variant or a scenario sets the matrix, they may also be in the base case.
    """
    beside = "periods".join(key.rsplit("matrix", 1))
    within_quotes = [part.replace('\\"', '"') for part in re.findall(r'"(load\..*)"$', beside)]
    return [beside, *(within_quotes or re.findall(r"\.(load\..*)$", beside))]


def ordered(matrix: pd.DataFrame, periods: Sequence[str] | None, key: str) -> Any:
    """Returns the entries as an array, in the order of the named `periods`, or else of the hours."""
    return matrix.iloc[_order(matrix.index, periods, key), _order(matrix.columns, periods, key)].to_numpy()


def _order(index: pd.Index, periods: Sequence[str] | None, key: str) -> list[int]:
    """Returns the position of each period or hour among the labels. Labels that name neither keep their order."""
    labels, positions = [_normalised(label) for label in index], list(range(len(index)))
    if periods is None:
        hours = [_hour(label) for label in labels]
        are_hours = None not in hours and len(set(hours)) == len(hours)
        return sorted(positions, key=lambda position: hours[position] or 0) if are_hours else positions
    missing = [name for name in periods if _normalised(name) not in labels]
    if len(missing) == len(periods) or len(periods) != len(labels):
        return positions
    if missing:
        raise input_error(f"no label names the period `{missing[0]}`", key, f"its labels are {', '.join(labels)}")
    return [labels.index(_normalised(name)) for name in periods]


def _normalised(label: object) -> str:
    return " ".join(str(label).replace("_", " ").lower().split())


def _hour(label: str) -> int | None:
    """Returns the number before a label's first colon, as in `2025-06-02 17:00`, or else its first
    number, as in `h17`.
    """
    found = re.match(r"[^:]*?([0-9]+):", label) or re.search(r"([0-9]+)", label)
    return int(found[1]) if found else None
