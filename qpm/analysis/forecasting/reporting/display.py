"""How a result shows itself at the prompt and in a notebook."""

from __future__ import annotations

import html

import pandas as pd


class Summarised:
    """A result whose display is a line of text above a small table."""

    def _summary(self) -> tuple[str, pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, table = self._summary()
        return f"{title}\n{table.round(3)}"

    def _repr_html_(self) -> str:
        title, table = self._summary()
        return f"<p>{html.escape(title)}</p>{table.round(3).to_html(max_rows=60)}"
