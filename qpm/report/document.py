"""A report's content, gathered section by section."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import TypeVar

from qpm.report.blocks import Block, Chart, Finding, Table, TextFile
from qpm.report.file_names import safe_name

_Kind = TypeVar("_Kind")


@dataclass(frozen=True, eq=False)
class Chapter:
    title: str
    blocks: tuple[Block, ...]


@dataclass
class Document:
    """Chapters of blocks, whose names are made safe and distinct as they are added.

    `titles` replace those of charts and tables, by name. `on_chart` is told of each chart as it comes.
    """

    title: str
    description: str = ""
    chapters: list[Chapter] = field(default_factory=list)
    commentary: str = ""
    opening: tuple[Block, ...] = ()
    titles: Mapping[str, str] = field(default_factory=dict)
    on_chart: Callable[[Chart], None] = lambda chart: None
    _taken: dict[type, set[str]] = field(
        default_factory=lambda: {
            Chart: set(),
            Table: set(),
            TextFile: {"run", "report", "results", "posterior", "deck", "databank"},
        }
    )

    def add(self, title: str, blocks: Iterable[Block]) -> None:
        """Add a chapter, unless it is empty."""
        if named := tuple(self._named(block) for block in blocks):
            self.chapters.append(Chapter(title, named))

    def open_with(self, title: str, names: Sequence[str]) -> None:
        """Put a chapter first. Its findings open the report, with its charts and shown tables of these names."""
        for chapter in [chapter for chapter in self.chapters if chapter.title == title]:
            shown = [
                it for it in chapter.blocks if isinstance(it, Chart) or (isinstance(it, Table) and it.show)
            ]
            findings = [block for block in chapter.blocks if isinstance(block, Finding)]
            self.opening = (*findings, *(block for block in shown if block.name in names))
            self.chapters.remove(chapter)
            self.chapters.insert(0, chapter)

    def _named(self, block: Block) -> Block:
        if isinstance(block, TextFile):
            path = PurePosixPath(block.name)
            stem = safe_name(path.stem, self._taken[TextFile])
            return replace(block, name=f"{stem}.{safe_name(path.suffix or 'txt', set()).replace('-', '_')}")
        if isinstance(block, Chart | Table):
            name = safe_name(block.name, self._taken[type(block)])
            block = replace(block, name=name, title=self.titles.get(name, block.title))
        if isinstance(block, Chart):
            self.on_chart(block)
        return block

    def _all(self, kind: type[_Kind]) -> list[_Kind]:
        return [block for chapter in self.chapters for block in chapter.blocks if isinstance(block, kind)]

    def findings(self) -> list[str]:
        return [finding.text for finding in self._all(Finding)]

    def charts(self) -> list[Chart]:
        return self._all(Chart)

    def tables(self) -> list[Table]:
        return self._all(Table)

    def text_files(self) -> list[TextFile]:
        return self._all(TextFile)

    def unused_titles(self) -> list[str]:
        """The names in `titles` that no figure or table has."""
        used = self._taken[Chart] | self._taken[Table]
        return [name for name in self.titles if name.lower() not in used]
