"""The class `Case`: reading and changing its keys, and running its studies.

The keys themselves are held by the Rust library, as TOML. This module adds what only pandas knows, such as the index of
each series.
"""

import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self, TypeVar

import pandas as pd

from . import _index, _last_days, _matrix, _native, _toml
from ._page import Page
from ._progress import Progress
from ._result import Result, as_list
from ._series import DataCollector, FileName, last_part
from ._stamps import StepIndex

# These options say how to read one particular file, so they are dropped when a series gets new data.
_FILE_OPTIONS = {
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
    "stamp",
    "date_order",
    "decimal",
    "missing",
    "cumulative",
    "day_per_row",
}

_Item = TypeVar("_Item")


class Case:
    """A hub, its customers and its tariffs, built from a dict, a path or the name of a built-in case.

    Read, set and delete any key of a case file by its dotted name, as in `case["load.homes.baseline"] = series`. A
    value may be a number, text, a list, a dict, a NumPy array, or a pandas Series or DataFrame. A load's `elasticity`
    may also be the result of `fit`.

    Each study is a method that returns a `Result`. Its argument `progress` says whether to show a progress line; by
    default one is shown on a terminal and in a notebook.
    """

    def __init__(self, source: Mapping[str, Any] | str | os.PathLike[str] = "responsive") -> None:
        # By dotted key, these three hold what `DataCollector` describes under the same names.
        self._indexes: dict[str, StepIndex] = {}
        self._given: dict[str, Any] = {}
        self._frames: dict[str, pd.DataFrame] = {}
        self._is_from_dict = isinstance(source, Mapping)
        if not isinstance(source, Mapping):
            self._native = _native.Case.load(source)
            return
        collector = DataCollector()
        tables = {name: collector.convert(value, name) for name, value in source.items() if "." not in name}
        self._native = _native.Case.from_toml("\n".join(_toml.lines(tables)))
        self._store(collector)
        for key in (key for key in source if key not in tables):
            self[key] = source[key]

    @classmethod
    def _from_native(cls, native: _native.Case, indexes: Mapping[str, StepIndex], is_from_dict: bool = False) -> Self:
        case = cls.__new__(cls)
        case._native = native
        case._indexes = dict(indexes)
        case._is_from_dict = is_from_dict
        case._given = {}
        case._frames = {}
        return case

    def _store(self, collector: DataCollector) -> None:
        """Takes over the collected data, and frees the in-memory files that no key refers to any more."""
        for name, contents in collector.files.items():
            self._native.attach(name, contents)
        self._indexes |= collector.indexes
        self._given |= collector.given
        self._frames |= collector.frames
        self._native.detach_unused()

    def __setitem__(self, key: str, value: object) -> None:
        """Sets a dotted key. The value None removes it."""
        key = _toml.canonical_key(key)
        parent, _, last = key.rpartition(".")
        if last in ("file", "values") and isinstance(value, pd.Series | pd.DataFrame):
            self[parent] = self._options(parent, _FILE_OPTIONS) | {last: value}
            return
        frame = self._frames.get(parent)
        if last in _last_days.OPTIONS and frame is not None and _last_days.may_restamp(frame.index):
            # This option changes how the DataFrame is written as a file, so the file is written again.
            options = self._options(parent, {"file", "time_column", last})
            self[parent] = options | {"file": frame} | ({} if value is None else {last: value})
            return
        for matrix in [old for old in self._matrix_keys() if key.startswith(f"{old}.")]:
            # The key names one entry by its position, so first put the matrix in the order of its labels.
            self._write_matrix(self._native, matrix)
            del self._frames[matrix]
        collector = DataCollector(self._frames)
        self._native.write(key, _toml.inline("none" if value is None else collector.convert(value, key), key))
        replaced = parent if last in ("file", "values") else key
        self._indexes = _without_key(self._indexes, replaced)
        self._frames = _without_key(self._frames, replaced)
        self._given = {
            old: data for old, data in _without_key(self._given, key).items() if not key.startswith(f"{old}.")
        }
        self._store(collector)

    def _options(self, key: str, left_out: set[str]) -> dict[str, Any]:
        """Returns the table at `key` without the names in `left_out`, or an empty dict if there is no table."""
        written = self._value_at(key)
        return {name: written[name] for name in written if name not in left_out} if isinstance(written, dict) else {}

    def _value_at(self, key: str) -> Any:
        """Returns the value that the Rust library holds at `key`, or None."""
        text = self._native.get(key)
        return text and tomllib.loads(f"value = {text}")["value"]

    def __getitem__(self, key: str) -> Any:
        """Returns a copy of the value at `key`. To change a part of it, set that part's own dotted key."""
        if key in self._given:
            return self._given[key].copy()
        if key not in self:
            raise KeyError(key)
        return self._with_data(self._value_at(key), _toml.canonical_key(key))

    def _with_data(self, value: Any, key: str) -> Any:
        """Adds what the value needs to be set again later: the contents of its files and the labels of its matrices."""
        if key in self._frames and last_part(key) == "matrix":
            return self._frames[key].copy()
        if isinstance(value, dict):
            return {name: self._with_data(item, _toml.child_key(key, name)) for name, item in value.items()}
        if isinstance(value, list) and value and isinstance(value[0], dict | str):
            return [self._with_data(item, f"{key}.{position}") for position, item in enumerate(value)]
        if isinstance(value, str) and (contents := self._native.attached(value)) is not None:
            value = FileName(value)
            value.contents = contents
        return value

    def __delitem__(self, key: str) -> None:
        self[key] = None

    def __contains__(self, key: str) -> bool:
        return self._native.get(key) is not None

    def copy(self) -> Self:
        """Returns a copy that can be changed without changing this case."""
        case = self._from_native(self._native.copy(), self._indexes, self._is_from_dict)
        case._given = dict(self._given)
        case._frames = dict(self._frames)
        return case

    __copy__ = copy
    # Without this, Python would try to iterate over a case by calling `__getitem__` with 0, 1, 2 and so on.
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
        """Returns a copy of the case with the settings of the named variant applied."""
        return self._from_native(self._with_ordered_matrices().variant(name), self._indexes, self._is_from_dict)

    def _matrix_keys(self) -> list[str]:
        return [key for key in self._frames if last_part(key) == "matrix"]

    def _write_matrix(self, native: _native.Case, key: str) -> None:
        """Writes the elasticity matrix at `key` into `native`, in the order of its hours or periods."""
        periods = next(filter(None, map(self._value_at, _matrix.periods_keys(key))), None)
        is_list = isinstance(periods, list) and all(isinstance(period, dict) for period in periods)
        names = [period.get("name", "") for period in periods] if is_list and periods else None
        native.write(key, _toml.inline(_matrix.ordered(self._frames[key], names, key), key))

    def _with_ordered_matrices(self) -> _native.Case:
        """Returns a copy of the Rust case with each elasticity matrix in the order of its labels.

        A matrix cannot be ordered when it is set, because its `periods` may be set afterwards.
        """
        native = self._native.copy()
        for key in self._matrix_keys():
            self._write_matrix(native, key)
        return native

    def _prepared(self) -> _native.Case:
        """Checks the indexes, and returns a copy of the Rust case with its time zone settled."""
        _index.check(self._indexes)
        native = self._with_ordered_matrices()
        zone = _index.local_zone(self._indexes, not self._is_from_dict)
        if zone is not None and "time.timezone" not in self:
            native.write("time.timezone", _toml.quoted(zone))
        return native

    def _study(self, progress: bool | None, job: Callable[[_native.Case, Progress], _native.Report]) -> Result:
        with Progress(progress) as show:
            report = job(self._prepared(), show)
        return Result._from_study(report, self._indexes, depth=4)

    def run(self, *, inelastic: bool = False, compare_plain: bool = False, progress: bool | None = None) -> Result:
        """Finds the equilibrium. With `inelastic`, it only dispatches the hub for the baseline demand.

        `compare_plain` also follows the plain loop, for the figure `convergence` and the table `plain_iterations`.
        """
        case = self.copy() if inelastic or compare_plain else self
        if inelastic:
            case["loop.inelastic"] = True
        if compare_plain:
            case["loop.compare_plain"] = True
        return case._study(progress, _native.Case.run)

    def compare(self, tariffs: Iterable[str] = (), *, progress: bool | None = None) -> Result:
        """Runs every variant, or else each of the named `tariffs`. The result's table `compare` has a row for each."""
        return self._study(progress, lambda case, show: case.compare(show, as_list(tariffs)))

    def plan(self, *, progress: bool | None = None) -> Result:
        """Chooses the sizes of the hub's components. The result's `case()` returns the case with those sizes."""
        return self._study(progress, _native.Case.plan)

    def design(self, frontier: str | None = None, *, progress: bool | None = None) -> Result:
        """Finds the tariff with the most surplus, margin or welfare, as `design.objective` says.

        The result's `case()` returns the case with that tariff, and its `tariffs` sets it beside others.

        `frontier` repeats the design along one of its limits: `"max_peak=60:72:7"` tries seven values from 60 to 72.
        """
        return self._study(progress, lambda case, show: case.design(show, frontier))

    def scenarios(
        self, *, all_samples: bool = False, metrics: Iterable[str] = (), progress: bool | None = None
    ) -> Result:
        """Finds the equilibrium in each scenario. With `all_samples`, it does so for every random sample.

        An elasticity from `fit` is drawn from its covariance. `metrics` names the results of the summary that get a
        95 % interval, in `summary["intervals"]`.
        """
        case = self
        if names := as_list(metrics):
            case = self.copy()
            case["uncertainty.metrics"] = names
        return case._study(progress, lambda native, show: native.scenarios(show, all_samples))

    def flexibility(
        self,
        allowances: Iterable[float] | float = (0, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.03, 0.05),
        *,
        progress: bool | None = None,
    ) -> Result:
        """Finds the largest envelope of renewable forecast error that the reserve can cover within each allowance.

        An allowance is the share by which the hub's cost may exceed its cost with an envelope of zero. The result has
        the table `information_gap`.
        """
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
        pareto: Iterable[str] | None = None,
        design: bool = False,
        progress: bool | None = None,
    ) -> Result:
        """Finds the equilibrium at each point of a sweep. The result's table `runs` has a row for each point.

        `vary` maps each dotted key to a list of values, or to a range such as `"20:40:5"`, which is five values from 20
        to 40. Without `vary`, the case's own `[sweep]` is used.

        By default every combination of the values is run. `samples` draws a Latin hypercube of that many points
        instead, and `sobol` estimates Sobol sensitivity indices from that many base samples. `seed` seeds both.
        `metrics` names the results to draw. With `design`, the tariff is designed anew at each point.

        `pareto` names two results to trade against each other, such as `("hub_cost", "max:welfare_change")`. The table
        `pareto` then has the runs that no other dominates, and `summary["pareto"]` has the compromise.
        """
        swept = self.copy() if design else self
        if design:
            swept["sweep.design"] = True
        if not isinstance(vary, Mapping | None):
            raise _toml.input_error("it is no dict", "vary", 'write it as {"supply.gas.price": [20, 30]}')
        for name, count in {"samples": samples, "sobol": sobol}.items():
            if count is not None and not 0 < count < 2**32:
                raise _toml.input_error(f"{count} is no number of runs", name, "give a count from 1")
        varied = [(key, _sweep_values(values, key)) for key, values in (vary or {}).items()]
        pair = None if pareto is None else _pair_of_results(pareto)
        return swept._study(
            progress, lambda case, show: case.sweep(show, varied, (samples, sobol, seed), as_list(metrics), pair)
        )

    def explore(
        self,
        vary: Mapping[str, Iterable[Any] | str | None] | Iterable[str] | None = None,
        *,
        progress: bool | None = None,
    ) -> Page:
        """Computes a page with up to four controls, which a notebook shows and its `save` writes to a file.

        `vary` lists dotted keys, or maps each to its values: a list, a range such as `"20:40"` or `"20:40:5"`, or None
        for its usual range. Without `vary`, the case gets its most telling controls.
        """
        named = vary.items() if isinstance(vary, Mapping) else [(key, None) for key in as_list(vary or ())]
        controls = [_control(key, values) for key, values in named]
        with Progress(progress) as show:
            return Page(self._prepared().explore(show, controls))


def _control(key: str, values: Iterable[Any] | str | None) -> str:
    """Returns the key and its values as `--vary` takes them."""
    if values is None:
        return key
    written = _sweep_values(values, key)
    return f"{key}={written if isinstance(written, str) else ','.join(written)}"


def _without_key(by_key: Mapping[str, _Item], key: str) -> dict[str, _Item]:
    """Returns the entries that are neither at `key` nor nested within it."""
    return {old: item for old, item in by_key.items() if not f"{old}.".startswith(f"{key}.")}


def _pair_of_results(names: Iterable[str]) -> tuple[str, str]:
    """Returns the two names, which may also be one text with a comma between them."""
    match names.split(",", 1) if isinstance(names, str) else list(names) if isinstance(names, Iterable) else None:
        case [str(first), str(second)]:
            return first, second
    mend = 'write it as ("cost_without_emissions", "emissions.co2")'
    raise _toml.input_error("a trade-off is between two results", "pareto", mend)


def _sweep_values(values: Iterable[Any] | str, key: str) -> str | list[str]:
    """Returns a range as it is, or else each value as TOML."""
    if isinstance(values, str):
        return values
    if not isinstance(values, Iterable):
        raise _toml.input_error("it is one value, and a sweep takes several", key, "give a list")
    values = list(values)
    if any(isinstance(value, pd.Series) for value in values):
        raise _toml.input_error("a sweep takes no Series", key, f"vary `{key}.scale`, or make each Series a variant")
    return [_toml.inline(value, key) for value in values]
