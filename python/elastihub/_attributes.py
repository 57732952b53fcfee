"""The members' attributes, which the library carries as text: into a file, and back to their types."""

import csv
import json
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, unquote

import pandas as pd

# The file's last line is a comment with the types, which so reach a pickled or saved result along with its inputs.
_TYPES = b"\n# pandas types: "
_WHOLE = re.compile(r"[+-]?(0|[1-9][0-9]{0,17})")
_FRACTION = re.compile(r"[+-]?(?=\.?[0-9])(0|[1-9][0-9]{0,14})?(\.[0-9]*)?([eE][+-]?[0-9]+)?")
_OWN_COLUMNS = {"variant", "status", "load", "member", "weight"}
_TRUTHS = {"true": True, "false": False}


def as_file(attributes: pd.DataFrame, members: pd.DataFrame | None) -> bytes:
    """The index names the members, unless a column does. `members` is their own table, if that is known."""
    if "member" not in attributes.columns and not _only_counts_rows(attributes, members):
        attributes = attributes.set_axis(attributes.index.to_flat_index().rename("member")).reset_index()
    types = {str(name).strip(): _described(column) for name, column in attributes.items()}
    text = attributes.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    return text.rstrip("\n").encode() + _TYPES + quote(json.dumps(types, default=str), safe="").encode() + b"\n"


def _only_counts_rows(attributes: pd.DataFrame, members: pd.DataFrame | None) -> bool:
    """Whether the index is the one that `read_csv` gives, and one of the columns has the members' names."""
    if members is None or not attributes.index.equals(pd.RangeIndex(len(attributes))):
        return False
    names = set(map(str, members.columns))
    if names <= set(map(str, attributes.index)):
        return False
    # A long table names its members in a column.
    names.update(str(cell) for cell in members.iloc[0])
    return any(column.is_unique and not names.isdisjoint(map(str, column)) for _, column in attributes.items())


def _described(column: pd.Series | pd.Index) -> dict[str, Any]:
    kind = column.dtype
    if isinstance(kind, pd.CategoricalDtype):
        return {"categories": kind.categories.tolist(), "ordered": kind.ordered, **_described(kind.categories)}
    return {"type": str(kind), "is_text": pd.api.types.infer_dtype(column.dropna()) in ("string", "empty")}


def retyped(members: pd.DataFrame, inputs: Iterable[bytes]) -> pd.DataFrame:
    """The table of members, with each attribute in the type that it came in, or else in the one that its cells show."""
    stated = _stated_types(inputs)
    for name in map(str, members.columns):
        described = stated.get(name.removeprefix("attribute."))
        is_text = not pd.api.types.is_numeric_dtype(members[name])
        # An attribute that has the name of one of the table's own columns is there under a prefix.
        if name in _OWN_COLUMNS or f"attribute.{name}" in members:
            continue
        if described is None and (name == "group" or not is_text):
            continue
        # A saved result may have read an attribute back as numbers.
        cells = members[name].tolist() if is_text else [_cell(number) for number in members[name]]
        try:
            members[name] = _inferred(cells) if described is None else _converted(cells, described)
        except (TypeError, ValueError):
            # The type cannot hold the blanks of another load's members, or is none that text can give.
            members[name] = _inferred(cells)
    return members


def _stated_types(inputs: Iterable[bytes]) -> dict[str, dict[str, Any] | None]:
    """None for a name that two tables give different types."""
    stated: dict[str, dict[str, Any] | None] = {}
    for contents in inputs:
        last_line = contents[contents.rfind(b"\n", 0, -1) :]
        if last_line.startswith(_TYPES):
            for name, described in json.loads(unquote(last_line.removeprefix(_TYPES))).items():
                stated[name] = described if stated.get(name, described) == described else None
    return stated


def _cell(number: float) -> str:
    return "" if pd.isna(number) else str(number).removesuffix(".0")


def _converted(cells: list[str], described: dict[str, Any]) -> pd.Series:
    if "categories" in described:
        plain = {"type": described["type"], "is_text": described["is_text"]}
        categories = _converted([str(category) for category in described["categories"]], plain)
        values = _converted(cells, plain) if all(cells) or plain["is_text"] else _inferred(cells)
        return values.astype(pd.CategoricalDtype(pd.Index(categories), described["ordered"]))
    kind = pd.api.types.pandas_dtype(described["type"])
    if described["is_text"]:
        return pd.Series([cell or None for cell in cells], dtype=kind)
    if kind.kind == "M":
        zone = getattr(kind, "tz", None)
        moments = pd.to_datetime(pd.Series(cells), format="ISO8601", utc=zone is not None)
        return moments.astype(kind)
    if kind.kind == "b" and not all(cells):
        return _inferred(cells).astype("boolean")
    return _inferred(cells).astype(kind)


def _inferred(cells: list[str]) -> pd.Series:
    """As pandas reads a column, except that a code with leading zeros or with too many digits stays text."""
    filled = [cell for cell in cells if cell]
    if filled and all(cell.lower() in _TRUTHS for cell in filled):
        return pd.Series([_TRUTHS.get(cell.lower()) for cell in cells])
    if all(_WHOLE.fullmatch(cell) for cell in cells):
        return pd.Series([int(cell) for cell in cells])
    if all(_FRACTION.fullmatch(cell) for cell in filled):
        return pd.Series([float(cell or "nan") for cell in cells])
    return pd.Series([cell or None for cell in cells])
