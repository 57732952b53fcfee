"""The class `Figure`, which `Result.figure` returns."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from . import _native
from .errors import InputError

_NOTEBOOK_DPI = 110


@dataclass(frozen=True, eq=False)
class Figure:
    """A figure, which displays itself in a notebook.

    `svg` is its picture, `data` has the plotted numbers, and `caption` has its title and any caution.
    """

    svg: str = field(repr=False)
    data: pd.DataFrame = field(repr=False)
    caption: str = ""

    def save(self, path: str | os.PathLike[str], *, dpi: int = 300, overwrite: bool = False) -> None:
        """Writes the figure as SVG, PNG or PDF, according to the file's extension.

        `dpi` is the resolution of a PNG. An existing file with other contents is replaced only with `overwrite`.
        """
        path = Path(path)
        renderers: dict[str, Callable[[], bytes]] = {
            ".svg": self.svg.encode,
            ".png": lambda: _native.png(self.svg, dpi),
            ".pdf": lambda: _native.pdf(self.svg),
        }
        if path.suffix.lower() not in renderers:
            raise InputError(f"`{path.name}` names no format\n  mend: end it in .svg, .png or .pdf")
        contents = renderers[path.suffix.lower()]()
        if not overwrite and path.exists() and path.read_bytes() != contents:
            raise InputError(f"`{path}` exists\n  mend: choose another name, or pass overwrite=True")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents)

    def _repr_svg_(self) -> str:
        return self.svg

    def _repr_png_(self) -> bytes:
        return _native.png(self.svg, _NOTEBOOK_DPI)
