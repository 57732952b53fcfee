"""The class `Page`, which `Case.explore` returns."""

import os
from html import escape

from . import _native

# In pixels. The controls, the results and a row of figures fit into this height.
_NOTEBOOK_HEIGHT = 760


class Page:
    """A page with sliders, which displays itself in a notebook. It holds all its answers, and so needs no kernel."""

    def __init__(self, native: _native.Page) -> None:
        self._native = native

    @property
    def html(self) -> str:
        """The whole page."""
        return self._native.html()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page to a file whose name ends in `.html`. The only file that it replaces is another such page."""
        self._native.save(path)

    def __repr__(self) -> str:
        return f"<Page of {len(self.html) / 1e6:.1f} MB; a notebook shows it, and save('page.html') writes it>"

    def _repr_html_(self) -> str:
        # The frame keeps the styles and scripts of the page and of the notebook apart.
        return (
            '<iframe title="elastihub explore" sandbox="allow-scripts allow-downloads" allow="clipboard-write" '
            f'width="100%" height="{_NOTEBOOK_HEIGHT}" style="border: 0" srcdoc="{escape(self.html)}"></iframe>'
        )
