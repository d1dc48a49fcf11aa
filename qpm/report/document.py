"""A report's content, gathered section by section."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import TypeVar

from qpm.report.blocks import Block, Chart, Finding, Table, TextFile
from qpm.report.file_names import safe_name
from qpm.report.style import finish, to_png

_Kind = TypeVar("_Kind")


@dataclass(frozen=True)
class Chapter:
    title: str
    blocks: tuple[Block, ...]


@dataclass
class Document:
    """Chapters of blocks, whose names are made safe and distinct as they are added."""

    title: str
    description: str = ""
    chapters: list[Chapter] = field(default_factory=list)
    _taken: dict[type, set[str]] = field(
        default_factory=lambda: {
            Chart: set(),
            Table: set(),
            TextFile: {"run", "report", "results", "posterior"},
        }
    )

    def add(self, title: str, blocks: Iterable[Block]) -> None:
        """Add a chapter, unless it is empty."""
        if named := tuple(self._named(block) for block in blocks):
            self.chapters.append(Chapter(title, named))

    def _named(self, block: Block) -> Block:
        if isinstance(block, TextFile):
            path = PurePosixPath(block.name)
            stem = safe_name(path.stem, self._taken[TextFile])
            return replace(block, name=f"{stem}.{safe_name(path.suffix or 'txt', set()).replace('-', '_')}")
        if isinstance(block, Chart | Table):
            return replace(block, name=safe_name(block.name, self._taken[type(block)]))
        return block

    def _all(self, kind: type[_Kind]) -> list[_Kind]:
        return [block for chapter in self.chapters for block in chapter.blocks if isinstance(block, kind)]

    def findings(self) -> list[str]:
        return [finding.text for finding in self._all(Finding)]

    def tables(self) -> list[Table]:
        return self._all(Table)

    def text_files(self) -> list[TextFile]:
        return self._all(TextFile)

    def images(self, *, simulated: bool) -> dict[str, bytes]:
        """Each chart as a PNG file's content, by name."""
        return {chart.name: _rendered(chart, simulated) for chart in self._all(Chart)}


def _rendered(chart: Chart, simulated: bool) -> bytes:
    return to_png(finish(chart.figure, simulated=simulated))
