"""The studies that need no case: `bill`, `fit` and `audit`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from . import _index, _native, _toml
from ._progress import Progress
from ._result import Result, listed
from ._series import Intake, as_file
from ._stamps import Along

_Path = str | os.PathLike[str]
_Data = pd.Series | pd.DataFrame | _Path


def _pairs(options: Mapping[str, object]) -> list[tuple[str, str]]:
    return [(name, _toml.inline(value, name)) for name, value in options.items() if value is not None]


def _on_disk(data: _Data, folder: Path, name: str) -> tuple[_Path, dict[str, object]]:
    """A file with the data, and the options that read it."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return data, {}
    frame = data.to_frame(name if data.name is None else data.name) if isinstance(data, pd.Series) else data
    contents, options = as_file(frame, Along.of(frame.index, name).stamps, name)
    (folder / f"{name}.csv").write_bytes(contents)
    return folder / f"{name}.csv", options


def _tariff_file(name: str, keys: Mapping[str, Any], folder: Path, meters: _Data) -> Path:
    """A tariff goes by the name of its file."""
    if not name or set(name) & set("/\\:\0"):
        raise _toml.refusal(f"{name!r} cannot name a tariff", "tariffs", "use no slash or colon")
    intake = Intake()
    text = "\n".join(_toml.lines({key: intake.plain(value, _toml.joined(name, key)) for key, value in keys.items()}))
    if isinstance(meters, pd.Series | pd.DataFrame):
        _index.check({"meters": Along.of(meters.index, "meters")} | intake.indexes)
    for file, contents in (intake.files | {f"{name}.toml": text.encode()}).items():
        (folder / file).write_bytes(contents)
    return folder / f"{name}.toml"


def bill(
    meters: _Data,
    tariffs: Mapping[str, Mapping[str, Any]] | Iterable[_Path] | _Path,
    *,
    time: Mapping[str, Any] | None = None,
    **options: Any,
) -> Result:
    """Bills meter data under tariffs, with no hub, into the table `bills`.

    `tariffs` are files, or a dict of each one's keys by its name. `time` has the keys of `[time]`, and `options` are
    those of a series, such as `energy_per_step=True`.
    """
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        path, reading = _on_disk(meters, folder, "meters")
        if isinstance(tariffs, Mapping):
            tariffs = [_tariff_file(name, keys, folder, meters) for name, keys in tariffs.items()]
        files = [tariffs] if isinstance(tariffs, str | os.PathLike) else list(tariffs)
        reading |= {"cumulative": False} if reading else {}
        report = _native.bill(path, _pairs(reading | options), _pairs(time or {}), files)
    return Result._announced(report, {}, depth=3)


def fit(
    data: pd.DataFrame | _Path,
    load: str = "load",
    price: str = "price",
    *,
    controls: Iterable[str] = (),
    cross: int = 0,
    **options: Any,
) -> Result:
    """Estimates elasticities from the columns `load` and `price`, and to prices up to `cross` hours away."""
    controls = listed(controls)
    if not 0 <= cross <= 12:
        raise _toml.refusal(f"{cross} is not from 0 to 12", "cross", "give the hours on each side")
    if isinstance(data, pd.DataFrame) and {load, price, *controls} <= set(data.columns):
        times = data.select_dtypes(["datetime", "datetimetz"]).columns
        data = data.set_index(times[0]) if len(times) == 1 and isinstance(data.index, pd.RangeIndex) else data
        data = data[list(dict.fromkeys([load, price, *controls]))]
    with TemporaryDirectory() as scratch:
        path, reading = _on_disk(data, Path(scratch), "data")
        report = _native.fit(path, _pairs(reading | options), (load, price), controls, cross)
    return Result._announced(report, {}, depth=3)


@dataclass(frozen=True)
class Verdict:
    """What the audit of a saved result checked and found. It is true if the result passed."""

    passed: bool
    checked: list[str]
    findings: list[str]
    flags: list[str]

    def __bool__(self) -> bool:
        return self.passed


def audit(folder: _Path, *, progress: bool | None = None) -> Verdict:
    """Checks a saved result against its case, without trusting the solver."""
    with Progress(progress) as show:
        passed, (checked, findings, flags) = _native.audit(show, folder)
    return Verdict(passed, checked, findings, flags)
