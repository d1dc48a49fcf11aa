"""What the doctor says."""

from __future__ import annotations

import html
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from collections.abc import Mapping

    import pandas as pd


@dataclass(frozen=True)
class Finding:
    """An "error" stops the model from being solved; a "warning" deserves a look."""

    topic: str
    level: Literal["ok", "note", "warning", "error"]
    text: str

    def __str__(self) -> str:
        return f"{self.level:<8} {self.topic}: " + self.text.replace("\n", "\n" + " " * 9)


@dataclass(frozen=True, repr=False)
class Checkup:
    """`determinate_share` is that of the prior; None if it was not drawn from.

    `unidentified` maps each parameter that the observables do not identify to those it is confounded
    with: none, if it has no effect on them at all. It is None if identification was not checked.
    """

    findings: tuple[Finding, ...]
    determinate_share: float | None = None
    unidentified: Mapping[str, tuple[str, ...]] | None = field(default=None)

    @property
    def errors(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.level == "error")

    def to_frame(self) -> pd.DataFrame:
        """A row for each finding: its topic, level and text."""
        import pandas as pd

        return pd.DataFrame([vars(finding) for finding in self.findings])

    def __repr__(self) -> str:
        return "\n".join(map(str, self.findings))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
