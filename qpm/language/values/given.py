"""All that comes with a model from outside its files, and how a later source overrules an earlier one."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from qpm.language.completeness import listed
from qpm.language.draft import GROWTH, SHOCK, Draft
from qpm.language.model import Source
from qpm.language.values.memory import ModelObject
from qpm.language.values.script import Scripts
from qpm.notices import notify


class Tabled(float):
    """A value from a file. Unlike one that is typed as an argument, it may have a name that the model lacks."""


@dataclass
class Given:
    """Values by name, with IRIS's `std_e` as it is written."""

    values: dict[str, float] = field(default_factory=dict)
    unknown: dict[str, str] = field(default_factory=dict)  # why a name that a source sets has no value
    doubts: list[tuple[str, Source]] = field(default_factory=list)  # as in `Scripts`
    model: ModelObject = field(default_factory=ModelObject)
    switches: set[str] = field(default_factory=set)  # the `defines` that a script reads

    def update(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            for other in _spellings(name):
                self.values.pop(other, None)
                self.unknown.pop(other, None)
            self.values[name] = value
        swaps = tuple(swap for swap in self.model.swaps if swap[1] not in values)
        self.model = replace(self.model, swaps=swaps)

    def take_script(
        self, scripts: Scripts, before: Mapping[str, Source], files: Collection[str], iris: bool
    ) -> None:
        """Take what the latest script has set. `before` is where each name had been set until then."""
        memory = scripts.memory
        places = memory.workspace.constant_sources
        written = {
            name: value for name, value in memory.numbers.items() if places[name] is not before.get(name)
        }
        owner = _model_object(scripts, files)
        model = memory.objects.get(owner, ModelObject())
        if owner and (model.is_built or not self.model.is_built):  # one that is only loaded says less
            self.model = model
        # The model's own fields come last, and so win over those of the structs that were assigned to it.
        holders = [*model.structs, owner] if owner else scripts.outputs
        sources = {
            key[len(holder) + 1 :]: key
            for holder in holders
            for key in written
            if key.startswith(f"{holder}.")
        }
        if not (owner and sources):
            sources = short_names(written, structs_win=iris) | sources
        self.update(
            {name: Tabled(written[key]) for name, key in sources.items() if math.isfinite(written[key])}
        )
        for name, key in sources.items():
            if not math.isfinite(written[key]):
                for other in _spellings(name):
                    self.values.pop(other, None)
                self.unknown[name] = f"MATLAB code at {places[key]} would set it"
        self.doubts, self.switches = scripts.doubts, scripts.used_switches

    def explain(self, draft: Draft) -> None:
        """Say which of the model's values a script sets, or may have changed, in ways that cannot be read."""
        sizes = {f"{kind}{shock}" for shock in draft.names(SHOCK) for kind in ("std_", "stderr ")}
        freed = {parameter for _, parameter in self.model.swaps}
        standing = []
        for name in self.unknown.keys() & (draft.parameters | sizes) - freed:
            if name in sizes or math.isfinite(draft.value(name)):
                standing.append(name)
            else:
                draft.unknown_because[name] = self.unknown[name]
        if standing := sorted(standing):
            draft.notices.append(
                f"A script is read, not run, so these get no value from it and keep the model's own: "
                f"{listed(standing)}. For {standing[0]}, {self.unknown[standing[0]]}."
            )
        if self.model.has_variants:
            draft.notices.append(
                f"The script gives {draft.name} several variants of its values. The first is read."
            )
        for start, line in dict.fromkeys(self.doubts):
            names = sorted(
                name for name in draft.parameters | sizes if name.startswith(start) and " " not in name
            )
            if names:
                draft.notices.append(
                    f"{line}: '{line.text[:60]}' is not run, and may change {listed(names, 4)}. "
                    "The values that could be read stand; check them."
                )


def short_names(values: Mapping[str, float], *, structs_win: bool) -> dict[str, str]:
    """Each name with the key of its value. `p.beta` also gives `beta`, unless structs disagree on it.

    A Dynare file can read `p.beta` for itself, so there a plain `beta` wins. IRIS takes only structs.
    """
    keys: dict[str, list[str]] = {}
    for key in values:
        keys.setdefault(key.rpartition(".")[2], []).append(key)
    chosen, unclear = {key: key for key in values}, []
    for name, found in keys.items():
        in_structs = [key for key in found if key != name]
        if not in_structs or (name in values and not structs_win):
            continue
        if len({repr(values[key]) for key in in_structs}) == 1:
            chosen[name] = in_structs[0]
        elif name not in values and not name.endswith(GROWTH):
            unclear.append(name)
    if unclear:
        notify(f"The file of values gives several numbers for {listed(unclear)}; none is taken by that name.")
    return chosen


def _model_object(scripts: Scripts, files: Collection[str]) -> str:
    """Which of a script's models is meant: one built from these files, and the first of those to be solved."""
    memory = scripts.memory

    def merit(name: str) -> tuple[bool, bool, int]:
        model = memory.objects[name]
        own_files = {PurePath(file.replace("\\", "/")).name.lower() for file in model.files}
        return (
            own_files == {file.lower() for file in files},
            model.solved,
            0 if model.solved else len(memory.fields(name)),
        )

    return max(memory.objects, key=merit, default="")


def _spellings(name: str) -> set[str]:
    """A shock's size is `std_e` in IRIS and `stderr e` here."""
    if name.startswith("std_"):
        return {name, f"stderr {name[4:]}"}
    return {name, f"std_{name[7:]}"} if name.startswith("stderr ") else {name}
