"""The studies that need no case: `bill`, `fit` and `audit`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd

from . import _csv, _index, _native, _toml
from ._progress import Progress
from ._result import Result, listed
from ._series import FileName, Intake
from ._stamps import Along

_Path = str | os.PathLike[str]
_Data = pd.Series | pd.DataFrame | _Path


def _pairs(options: Mapping[str, object]) -> list[tuple[str, str]]:
    return [(name, _toml.inline(value, name)) for name, value in options.items() if value is not None]


class _OnDisk(NamedTuple):
    path: _Path
    options: Mapping[str, object]
    along: Along | None = None


def _on_disk(data: _Data, options: Mapping[str, object], folder: Path, name: str) -> _OnDisk:
    """A file with the data, and the options that read it."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return _OnDisk(data, options)
    given = {option: value for option, value in options.items() if value is not None}
    file = _csv.as_file(_csv.framed(data, name), given, name, of_members=name == "meters")
    (folder / f"{name}.csv").write_bytes(file.contents)
    return _OnDisk(folder / f"{name}.csv", file.options, file.along)


def _anchored(value: object, name: object = None) -> object:
    """The value with whole paths to the files that it names, as its own file is not in the working folder."""
    if isinstance(value, Mapping):
        return {key: _anchored(item, key) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_anchored(item) for item in value]
    if name in ("file", "urdb") and isinstance(value, str | os.PathLike) and not isinstance(value, FileName):
        return Path(value).absolute()
    return value


def _tariff_file(name: str, keys: Mapping[str, Any], folder: Path, meters: Along | None) -> Path:
    """A tariff goes by the name of its file."""
    if not name or set(name) & set("/\\:\0"):
        raise _toml.refusal(f"{name!r} cannot name a tariff", "tariffs", "use no slash or colon")
    if not isinstance(keys, Mapping):
        raise _toml.refusal("it is no dict of a tariff's keys", name, "give files as a list, with no names")
    intake = Intake()
    plain = {key: intake.plain(_anchored(value, key), _toml.joined(name, key)) for key, value in keys.items()}
    if meters is not None:
        _index.check({"meters": meters} | intake.indexes)
    for file, contents in (intake.files | {f"{name}.toml": "\n".join(_toml.lines(plain)).encode()}).items():
        (folder / file).parent.mkdir(exist_ok=True)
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
        data = _on_disk(meters, options, folder, "meters")
        if isinstance(tariffs, Mapping):
            tariffs = [_tariff_file(name, keys, folder, data.along) for name, keys in tariffs.items()]
        files = [tariffs] if isinstance(tariffs, str | os.PathLike) else list(tariffs)
        report = _native.bill(data.path, _pairs(data.options), _pairs(time or {}), files)
    return Result._announced(report, {}, depth=3)


def fit(
    data: pd.DataFrame | _Path,
    load: str = "load",
    price: str = "price",
    *,
    controls: Iterable[str] = (),
    cross: int = 0,
    time: Mapping[str, Any] | None = None,
    **options: Any,
) -> Result:
    """Estimates elasticities from the columns `load` and `price`, and to prices up to `cross` hours away.

    `time={"timezone": …}` names the local clock, and `options` are those of a series.
    """
    controls = listed(controls)
    if not 0 <= cross <= 12:
        raise _toml.refusal(f"{cross} is not from 0 to 12", "cross", "give the hours on each side")
    with TemporaryDirectory() as scratch:
        file = _on_disk(data, options, Path(scratch), "data")
        report = _native.fit(file.path, _pairs(file.options), _pairs(time or {}), (load, price), controls, cross)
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
