"""A drawn figure."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from . import _native
from .errors import InputError


@dataclass(frozen=True, eq=False)
class Figure:
    """It shows itself in a notebook. `data` has the numbers that are drawn."""

    svg: str = field(repr=False)
    data: pd.DataFrame = field(repr=False)

    def save(self, path: str | os.PathLike[str], *, dpi: int = 300, overwrite: bool = False) -> None:
        """Writes SVG, PNG or PDF, by the name's ending."""
        path = Path(path)
        makers: dict[str, Callable[[], bytes]] = {
            ".svg": self.svg.encode,
            ".png": lambda: _native.png(self.svg, dpi),
            ".pdf": lambda: _native.pdf(self.svg),
        }
        if path.suffix.lower() not in makers:
            raise InputError(f"`{path.name}` names no format\n  mend: end it in .svg, .png or .pdf")
        contents = makers[path.suffix.lower()]()
        if not overwrite and path.exists() and path.read_bytes() != contents:
            raise InputError(f"`{path}` exists\n  mend: choose another name, or pass overwrite=True")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents)

    def _repr_svg_(self) -> str:
        return self.svg

    def _repr_png_(self) -> bytes:
        return _native.png(self.svg, 110)
