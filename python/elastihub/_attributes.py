"""Keeps the pandas types of the attributes of a population's members, such as their postcodes or incomes.

The Rust library carries attributes as text. `as_file` writes them as CSV, with their types in a comment on the last
line, and `restore_types` converts the columns of a result back. A pickled or saved result includes its input files, so
it keeps the types too.
"""

import csv
import json
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, unquote

import pandas as pd

_TYPES_PREFIX = b"\n# pandas types: "
# These patterns reject leading zeros and too many digits, which a conversion to a number would lose.
_INTEGER = re.compile(r"[+-]?(0|[1-9][0-9]{0,17})")
_DECIMAL = re.compile(r"[+-]?(?=\.?[0-9])(0|[1-9][0-9]{0,14})?(\.[0-9]*)?([eE][+-]?[0-9]+)?")
# The library's own columns of the tables that have attributes.
_OWN_COLUMNS = {"members": {"variant", "status", "load", "member", "weight"}, "bills": {"member", "tariff", "weight"}}
_NAMES_HEADING = re.compile(r"(.*[ _])?(id|name)|meter|home|customer|user", re.IGNORECASE)
_BOOLEANS = {"true": True, "false": False}


def as_file(attributes: pd.DataFrame, members: pd.DataFrame | None) -> bytes:
    """Returns the attributes as a CSV file. The index names the members, unless a column does.

    `members` is the table of the members' loads, if it is known.
    """
    if "member" not in attributes.columns and not _names_are_in_a_column(attributes, members):
        attributes = attributes.set_axis(attributes.index.to_flat_index().rename("member")).reset_index()
    types = {str(name).strip(): _describe_type(column) for name, column in attributes.items()}
    text = attributes.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    return text.rstrip("\n").encode() + _TYPES_PREFIX + quote(json.dumps(types, default=str), safe="").encode() + b"\n"


def _names_are_in_a_column(attributes: pd.DataFrame, members: pd.DataFrame | None) -> bool:
    """Whether the index only numbers the rows, as after `read_csv`, while a column has the members' names."""
    if not attributes.index.equals(pd.RangeIndex(len(attributes))):
        return False
    if members is None:
        # The rows may be the members themselves, whose names are then in a first column such as `user_id`.
        heading = next(iter(attributes.columns), "")
        return _NAMES_HEADING.fullmatch(str(heading)) is not None and attributes[heading].is_unique
    names = set(map(str, members.columns))
    if names <= set(map(str, attributes.index)):
        return False
    # A heading may have a unit or a channel beside the member's name, as `A (kWh)` and `import_A` do.
    for heading in list(names):
        bare = re.split(r"[(\[]", heading)[0].strip()
        names.update([bare, *re.split(r"[ _]", bare), *re.split(r"[ _]", bare, maxsplit=1), bare.rpartition("_")[0]])
    if set(map(str, attributes.index)) <= names:
        return False
    # A long table, with a row for each member and time, has the names in its cells and not in its headings.
    names.update(str(cell) for cell in members.iloc[0])
    return any(column.is_unique and not names.isdisjoint(map(str, column)) for _, column in attributes.items())


def _describe_type(column: pd.Series | pd.Index) -> dict[str, Any]:
    """Returns the column's type in a form that can be written as JSON."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return {"categories": dtype.categories.tolist(), "ordered": dtype.ordered, **_describe_type(dtype.categories)}
    return {"type": str(dtype), "is_text": pd.api.types.infer_dtype(column.dropna()) in ("string", "empty")}


def restore_types(members: pd.DataFrame, table: str, inputs: Iterable[bytes]) -> pd.DataFrame:
    """Converts each attribute in the `table` to the type that the `inputs` files state, or else infers its type."""
    stated = _stated_types(inputs)
    for name in map(str, members.columns):
        description = stated.get(name.removeprefix("attribute."))
        is_text = not pd.api.types.is_numeric_dtype(members[name])
        # An attribute whose name clashes with one of the library's columns appears as `attribute.NAME`.
        if name in _OWN_COLUMNS[table] or f"attribute.{name}" in members:
            continue
        if description is None and (name.partition(".")[0] == "group" or not is_text):
            continue
        # A saved result may have read an attribute back as numbers.
        cells = members[name].tolist() if is_text else [_cell(number) for number in members[name]]
        try:
            members[name] = _inferred(cells) if description is None else _converted(cells, description)
        except (TypeError, ValueError):
            # The stated type cannot be parsed from text, or cannot hold the blanks of another load's members.
            members[name] = _inferred(cells)
    return members


def _stated_types(inputs: Iterable[bytes]) -> dict[str, dict[str, Any] | None]:
    """Returns each attribute's stated type, or None for an attribute to which two files give different types."""
    stated: dict[str, dict[str, Any] | None] = {}
    for contents in inputs:
        last_line = contents[contents.rfind(b"\n", 0, -1) :]
        if last_line.startswith(_TYPES_PREFIX):
            for name, description in json.loads(unquote(last_line.removeprefix(_TYPES_PREFIX))).items():
                stated[name] = description if stated.get(name, description) == description else None
    return stated


def _cell(number: float) -> str:
    return "" if pd.isna(number) else str(number).removesuffix(".0")


def _converted(cells: list[str], description: dict[str, Any]) -> pd.Series:
    """Parses the cells as the type that `_describe_type` described."""
    if "categories" in description:
        plain = {"type": description["type"], "is_text": description["is_text"]}
        categories = _converted([str(category) for category in description["categories"]], plain)
        values = _converted(cells, plain) if all(cells) or plain["is_text"] else _inferred(cells)
        return values.astype(pd.CategoricalDtype(pd.Index(categories), description["ordered"]))
    dtype = pd.api.types.pandas_dtype(description["type"])
    if description["is_text"]:
        return pd.Series([cell or None for cell in cells], dtype=dtype)
    if dtype.kind == "M":
        zone = getattr(dtype, "tz", None)
        moments = pd.to_datetime(pd.Series(cells), format="ISO8601", utc=zone is not None)
        return moments.astype(dtype)
    if dtype.kind == "b" and not all(cells):
        return _inferred(cells).astype("boolean")
    return _inferred(cells).astype(dtype)


def _inferred(cells: list[str]) -> pd.Series:
    """Infers a type as pandas does, except that codes with leading zeros or too many digits stay text."""
    filled = [cell for cell in cells if cell]
    if filled and all(cell.lower() in _BOOLEANS for cell in filled):
        return pd.Series([_BOOLEANS.get(cell.lower()) for cell in cells])
    if all(_INTEGER.fullmatch(cell) for cell in cells):
        return pd.Series([int(cell) for cell in cells])
    if all(_DECIMAL.fullmatch(cell) for cell in filled):
        return pd.Series([float(cell or "nan") for cell in cells])
    return pd.Series([cell or None for cell in cells])
