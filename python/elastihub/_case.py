"""A case, and its studies."""

import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self, TypeVar

import pandas as pd

from . import _index, _last_days, _matrix, _native, _toml
from ._progress import Progress
from ._result import Result, listed
from ._series import FileName, Intake, last_part
from ._stamps import Along


class Case:
    """A hub, its customers and its tariffs, from a dict, a path or the name of a built-in case.

    `case["load.homes.baseline"] = series` sets any dotted key. Every study takes `progress`, which by default shows on
    a terminal and in a notebook.
    """

    def __init__(self, source: Mapping[str, Any] | str | os.PathLike[str] = "responsive") -> None:
        self._indexes: dict[str, Along] = {}
        self._given: dict[str, Any] = {}
        self._frames: dict[str, pd.DataFrame] = {}
        self._is_from_dict = isinstance(source, Mapping)
        if not isinstance(source, Mapping):
            self._native = _native.Case.load(source)
            return
        intake = Intake()
        tables = {name: intake.plain(value, name) for name, value in source.items() if "." not in name}
        self._native = _native.Case.from_toml("\n".join(_toml.lines(tables)))
        self._keep(intake)
        for key in (key for key in source if key not in tables):
            self[key] = source[key]

    @classmethod
    def _of(cls, native: _native.Case, indexes: Mapping[str, Along], is_from_dict: bool = False) -> Self:
        case = cls.__new__(cls)
        case._native, case._indexes, case._is_from_dict = native, dict(indexes), is_from_dict
        case._given, case._frames = {}, {}
        return case

    def _keep(self, intake: Intake) -> None:
        for name, contents in intake.files.items():
            self._native.attach(name, contents)
        self._indexes |= intake.indexes
        self._given |= intake.given
        self._frames |= intake.frames
        self._native.detach_unused()

    def __setitem__(self, key: str, value: object) -> None:
        key = ".".join(_toml.joined("", part) for part in _toml.parts(key))
        owner, _, last = key.rpartition(".")
        if last in ("file", "values") and isinstance(value, pd.Series | pd.DataFrame):
            self[owner] = self._options(owner, _OF_THE_FILE) | {last: value}
            return
        frame = self._frames.get(owner)
        if last in _last_days.OPTIONS and frame is not None and _last_days.may_restamp(frame.index):
            options = self._options(owner, {"file", "time_column", last})
            self[owner] = options | {"file": frame} | ({} if value is None else {last: value})
            return
        for matrix in [old for old in self._matrices() if key.startswith(f"{old}.")]:
            # An entry goes by its hours or periods, so the labels are applied before it is set.
            self._order(self._native, matrix)
            del self._frames[matrix]
        intake = Intake(self._frames)
        self._native.write(key, _toml.inline("none" if value is None else intake.plain(value, key), key))
        replaced = owner if last in ("file", "values") else key
        self._indexes = _outside(self._indexes, replaced)
        self._frames = _outside(self._frames, replaced)
        self._given = {old: data for old, data in _outside(self._given, key).items() if not key.startswith(f"{old}.")}
        self._keep(intake)

    def _options(self, key: str, left_out: set[str]) -> dict[str, Any]:
        written = self._written(key)
        return {name: written[name] for name in written if name not in left_out} if isinstance(written, dict) else {}

    def _written(self, key: str) -> Any:
        """What the library has at `key`; None if nothing."""
        text = self._native.get(key)
        return text and tomllib.loads(f"value = {text}")["value"]

    def __getitem__(self, key: str) -> Any:
        """A copy of what is written at `key`. To change a part of it, set that part's own dotted key."""
        if key in self._given:
            return self._given[key].copy()
        if key not in self:
            raise KeyError(key)
        return self._with_data(self._written(key), ".".join(_toml.joined("", part) for part in _toml.parts(key)))

    def _with_data(self, value: Any, key: str) -> Any:
        """The value with what it needs to be set again: its files' contents, and its matrices' labels."""
        if key in self._frames and last_part(key) == "matrix":
            return self._frames[key].copy()
        if isinstance(value, dict):
            return {name: self._with_data(item, _toml.joined(key, name)) for name, item in value.items()}
        if isinstance(value, list) and value and isinstance(value[0], dict | str):
            return [self._with_data(item, f"{key}.{place}") for place, item in enumerate(value)]
        if isinstance(value, str) and (contents := self._native.attached(value)) is not None:
            value = FileName(value)
            value.contents = contents
        return value

    def __delitem__(self, key: str) -> None:
        self[key] = None

    def __contains__(self, key: str) -> bool:
        return self._native.get(key) is not None

    def copy(self) -> Self:
        """One that can be changed without changing this one."""
        case = self._of(self._native.copy(), self._indexes, self._is_from_dict)
        case._given, case._frames = dict(self._given), dict(self._frames)
        return case

    __copy__ = copy
    __iter__ = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_native": self._native.files()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _native=_native.Case.from_files(state["_native"]))

    def __repr__(self) -> str:
        kinds = ("supply", "source", "converter", "storage", "dump", "load", "tariff", "variant")
        names = [f"{kind}: {', '.join(tables)}" for kind in kinds if (tables := self._options(kind, set()))]
        return f"<Case {'; '.join(names)}>"

    def variant(self, name: str) -> Self:
        """A copy with that variant applied."""
        return self._of(self._ordered().variant(name), self._indexes, self._is_from_dict)

    def _matrices(self) -> list[str]:
        return [key for key in self._frames if last_part(key) == "matrix"]

    def _order(self, native: _native.Case, key: str) -> None:
        periods = next(filter(None, map(self._written, _matrix.periods_keys(key))), None)
        is_list = isinstance(periods, list) and all(isinstance(period, dict) for period in periods)
        names = [period.get("name", "") for period in periods] if is_list and periods else None
        native.write(key, _toml.inline(_matrix.ordered(self._frames[key], names, key), key))

    def _ordered(self) -> _native.Case:
        """A copy with each matrix in the order of its labels. That waits until now, as `periods` may be set later."""
        native = self._native.copy()
        for key in self._matrices():
            self._order(native, key)
        return native

    def _study(self, progress: bool | None, job: Callable[[_native.Case, Progress], _native.Report]) -> Result:
        _index.check(self._indexes)
        native = self._ordered()
        zone = _index.local_zone(self._indexes, not self._is_from_dict)
        if zone is not None and "time.timezone" not in self:
            native.write("time.timezone", _toml.quoted(zone))
        with Progress(progress) as show:
            report = job(native, show)
        return Result._announced(report, self._indexes, depth=4)

    def run(self, *, inelastic: bool = False, progress: bool | None = None) -> Result:
        """Finds the equilibrium, or with `inelastic` dispatches the baseline only."""
        case = self
        if inelastic:
            case = self.copy()
            case["loop.inelastic"] = True
        return case._study(progress, _native.Case.run)

    def compare(self, tariffs: Iterable[str] = (), *, progress: bool | None = None) -> Result:
        """Runs every variant, or else each of these named tariffs, into the table `compare`."""
        return self._study(progress, lambda case, show: case.compare(show, listed(tariffs)))

    def plan(self, *, progress: bool | None = None) -> Result:
        """Sizes the hub. The result's `case()` has the sizes."""
        return self._study(progress, _native.Case.plan)

    def design(self, frontier: str | None = None, *, progress: bool | None = None) -> Result:
        """Finds the best tariff, which the result's `case()` has. `frontier` is as `"max_peak=60:72:7"`."""
        return self._study(progress, lambda case, show: case.design(show, frontier))

    def scenarios(self, *, all_samples: bool = False, progress: bool | None = None) -> Result:
        """Finds the equilibrium in each scenario, or in every sample."""
        return self._study(progress, lambda case, show: case.scenarios(show, all_samples))

    def flexibility(
        self,
        allowances: Iterable[float] | float = (0, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.03, 0.05),
        *,
        progress: bool | None = None,
    ) -> Result:
        """Finds the renewable error that the reserve can bear for each allowance, a share of the cost."""
        shares = list(allowances) if isinstance(allowances, Iterable) else [allowances]
        return self._study(progress, lambda case, show: case.flexibility(show, shares))

    def sweep(
        self,
        vary: Mapping[str, Iterable[Any] | str] | None = None,
        *,
        samples: int | None = None,
        sobol: int | None = None,
        seed: int | None = None,
        metrics: Iterable[str] = (),
        progress: bool | None = None,
    ) -> Result:
        """Finds an equilibrium at each point, into `runs`. Each key has its values, or a range such as `"20:40:5"`.

        Without `vary` it takes the case's `[sweep]`.
        """
        if not isinstance(vary, Mapping | None):
            raise _toml.refusal("it is no dict", "vary", 'write it as {"supply.gas.price": [20, 30]}')
        for name, count in {"samples": samples, "sobol": sobol}.items():
            if count is not None and not 0 < count < 2**32:
                raise _toml.refusal(f"{count} is no number of runs", name, "give a count from 1")
        varied = [(key, _swept(values, key)) for key, values in (vary or {}).items()]
        return self._study(
            progress, lambda case, show: case.sweep(show, varied, (samples, sobol, seed), listed(metrics))
        )


# The options that tell how to read one file, and say nothing of the next.
_OF_THE_FILE = {
    "file",
    "values",
    "daily",
    "column",
    "member",
    "sheet",
    "where",
    "header_row",
    "time_column",
    "timezone",
}
_OF_THE_FILE |= {"stamp", "date_order", "decimal", "missing", "cumulative", "day_per_row"}

_Item = TypeVar("_Item")


def _outside(by_key: Mapping[str, _Item], key: str) -> dict[str, _Item]:
    """Those that are neither at `key` nor within it."""
    return {old: item for old, item in by_key.items() if not f"{old}.".startswith(f"{key}.")}


def _swept(values: Iterable[Any] | str, key: str) -> str | list[str]:
    if isinstance(values, str):
        return values
    if not isinstance(values, Iterable):
        raise _toml.refusal("it is one value, and a sweep takes several", key, "give a list")
    values = list(values)
    if any(isinstance(value, pd.Series) for value in values):
        raise _toml.refusal("a sweep takes no Series", key, f"vary `{key}.scale`, or make each Series a variant")
    return [_toml.inline(value, key) for value in values]
