"""Python's values as TOML, in which they cross to the library."""

import datetime
import json
import os
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .errors import InputError

_DEEPEST = 30
_PART = re.compile(r'"((?:[^"\\]|\\.)*)"|([^.]+)')


def refusal(cause: str, key: str, mend: str) -> InputError:
    """An error laid out as the library's are."""
    return InputError(f"{cause}\n  key:  {key}\n  mend: {mend}")


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def joined(key: str, name: object) -> str:
    """The dotted key of `name` within `key`."""
    part = str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else quoted(str(name))
    return f"{key}.{part}" if key else part


def parts(key: str) -> list[str]:
    return [bare or within for within, bare in _PART.findall(key)]


def check_depth(key: str) -> None:
    if key.count(".") > _DEEPEST and len(parts(key)) > _DEEPEST:
        raise refusal(f"it is nested over {_DEEPEST} deep", key[:80], "does it contain itself?")


def inline(value: object, key: str) -> str:
    """One value on one line. Keys whose value is None are left out."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return quoted(f"{pd.Timedelta(value).total_seconds() / 60:.12g}min")
    if isinstance(value, int | np.integer):
        return str(value) if -(2**63) < int(value) < 2**63 else repr(float(value))
    if isinstance(value, float | np.floating):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        return quoted(os.fspath(value))
    if isinstance(value, datetime.datetime):
        return quoted(value.isoformat(" ", "minutes"))
    if isinstance(value, datetime.date):
        return quoted(value.isoformat())
    if isinstance(value, datetime.tzinfo):
        return quoted(str(value))
    check_depth(key)
    if isinstance(value, Mapping):
        return "{" + ", ".join(lines(value, key)) + "}"
    if isinstance(value, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        return inline(value.tolist(), key)
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(inline(item, f"{key}.{place}") for place, item in enumerate(value)) + "]"
    raise refusal(f"a {type(value).__name__} is no value here", key, "give a number, text, a list or a dict")


def lines(table: Mapping[str, object], key: str = "") -> list[str]:
    return [
        f"{joined('', name)} = {inline(value, joined(key, name))}" for name, value in table.items() if value is not None
    ]
