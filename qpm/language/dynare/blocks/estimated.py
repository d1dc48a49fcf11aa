"""`estimated_params`, and the blocks that amend it."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace

from priors.distributions import Prior
from qpm.errors import suggestion
from qpm.language.draft import PARAMETER, SHOCK, VARIABLE
from qpm.language.dynare.workspace import Workspace
from qpm.language.model import EstimatedParameter
from qpm.language.syntax.parsing import Node, parse
from qpm.language.syntax.text import Passage
from qpm.language.values.priors import bounded

SHAPES = (
    "beta_pdf", "gamma_pdf", "normal_pdf", "uniform_pdf", "inv_gamma_pdf", "inv_gamma1_pdf", "inv_gamma2_pdf",
    "weibull_pdf",
)  # fmt: skip


class Estimated:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.draft = workspace.draft
        self.use_calibration = False

    def read(self, block: str, entries: Iterable[Passage], options: Iterable[str]) -> None:
        self.use_calibration |= "use_calibration" in options
        if "overwrite" in options:
            self.draft.estimated.clear()
        seen: set[str] = set()
        earlier = set(self.draft.estimated)
        for entry in entries:
            if re.match(r"skew\s+\w+\s*,", entry.content):
                self.draft.unsupported.append(f"{entry.source}: skewed shocks (Dynare 7) are not supported.")
                continue
            subject, *fields = parse(entry, "estimated_entry").children
            if subject.children[0] == "dsge_prior_weight":
                self.draft.unsupported.append(
                    f"{entry.source}: dsge_prior_weight (DSGE-VAR) is not supported."
                )
                continue
            name = self._key(subject, entry)
            if name in seen:
                raise entry.error(f"'{name}' is listed twice in this block.")
            seen.add(name)
            if block == "estimated_params":
                self._add(name, fields, entry)
            elif name in self.draft.estimated:
                self._amend(block, self.draft.estimated[name], self._numbers(fields, entry), entry)
            else:
                self.draft.notices.append(f"{entry.source}: '{name}' is not estimated, so this line is idle.")
        if block == "estimated_params" and seen and earlier - seen:
            self._join(earlier, seen, entry)

    def _join(self, earlier: set[str], added: set[str], entry: Passage) -> None:
        """A further block replaces the first in Dynare 5. Later versions join them, and refuse a name twice."""
        if earlier & added:
            self.draft.estimated = {name: one for name, one in self.draft.estimated.items() if name in added}
            outcome = "takes the place of the earlier one, as in Dynare 5, since both list a name"
        else:
            outcome = "adds to the earlier one, as in Dynare 6. In Dynare 5 it would replace it"
        self.draft.notices.append(f"{entry.source}: this estimated_params block {outcome}.")

    def _key(self, subject: Node, entry: Passage) -> str:
        name = subject.children[0]
        if subject.data == "correlation":
            return self.draft.pair(name, subject.children[1], entry)
        if subject.data == "stderr":
            return f"stderr {self.draft.declared(name, entry, SHOCK, VARIABLE)}"
        if self.draft.kinds.get(name) == SHOCK:
            raise entry.error(f"'{name}' is a shock. To estimate its size, write: stderr {name}, ...", name)
        return self.draft.declared(name, entry, PARAMETER)

    def _numbers(self, fields: list[Node], entry: Passage) -> list[float]:
        numbers = []
        for field in fields:
            value, because = (math.nan, "") if field is None else self.workspace.number(field, entry)
            if math.isnan(value) and because and str(field).lower() != "nan":
                self.draft.unsupported.append(
                    f"{entry.source}: a number in this prior is unknown: {because}."
                )
            numbers.append(value)
        return numbers

    def _shape_position(self, fields: list[Node], entry: Passage) -> int | None:
        for position, field in enumerate(fields):
            if isinstance(field, str) and field.lower() in SHAPES:
                return position
        for field in fields:
            known = isinstance(field, str) and (
                field in self.draft.kinds or field in self.workspace.constants
            )
            if getattr(field, "type", "") == "NAME" and not known and field.lower() not in ("inf", "nan"):
                hint = suggestion(field.lower().removesuffix("_pdf") + "_pdf", SHAPES)
                raise entry.error(
                    f"'{field}' is not a prior.{hint or ' The priors: ' + ', '.join(SHAPES)}", field
                )
        return None

    def _add(self, name: str, fields: list[Node], entry: Passage) -> None:
        """name, [start, [lower, upper,]] [shape, mean, sd [, p3 [, p4 [, scale]]]]"""
        position = self._shape_position(fields, entry)
        unknown = len(self.draft.unsupported)
        before = self._numbers(fields[:position], entry)
        after = [] if position is None else self._numbers(fields[position + 1 :], entry)
        if len(before) not in (0, 1, 3) or (position is not None and not 2 <= len(after) <= 5):
            raise entry.error("an entry reads: name, [start, [lower, upper,]] beta_pdf, mean, sd [, p3, p4];")
        if len(self.draft.unsupported) > unknown:
            return
        start, lower, upper = (*before, math.nan, math.nan, math.nan)[:3]
        try:
            family = "flat" if position is None else str(fields[position])
            prior = bounded(Prior(family, *after[:4]), name, lower, upper)  # type: ignore[arg-type]
        except ValueError as failure:
            raise entry.error(f"the prior of '{name}' is impossible: {failure}.") from None
        self.draft.estimated[name] = EstimatedParameter(name, prior, _given(start), entry.source)

    def _amend(self, block: str, old: EstimatedParameter, numbers: list[float], entry: Passage) -> None:
        if block == "estimated_params_remove":
            del self.draft.estimated[old.name]
        elif block == "estimated_params_init" and len(numbers) == 1:
            self.draft.estimated[old.name] = replace(old, start=_given(numbers[0]))
        elif block == "estimated_params_bounds" and len(numbers) == 2:
            try:
                self.draft.estimated[old.name] = replace(old, prior=bounded(old.prior, old.name, *numbers))
            except ValueError as failure:
                raise entry.error(f"the bounds of '{old.name}' are impossible: {failure}.") from None
        else:
            raise entry.error(f"an entry reads: name, {'start' if 'init' in block else 'lower, upper'};")

    def complete_calibration(self) -> None:
        """A file that estimates without a whole calibration means its starting values, all of them."""
        draft = self.draft
        if any(
            math.isnan(draft.values.get(name, math.nan)) for name in draft.parameters & draft.estimated.keys()
        ):
            for name, entry in draft.estimated.items():
                if entry.start is not None or not self.use_calibration or name not in draft.values:
                    start = entry.prior.mean if entry.start is None else entry.start
                    draft.values[name] = start if math.isfinite(start) else draft.value(name)

    def finish(self) -> None:
        for name, entry in self.draft.estimated.items():
            start = entry.start
            if start is None and (self.use_calibration or entry.prior.family == "flat"):
                start = _given(self.draft.value(name))
            low, high = entry.prior.support
            if start is not None and not low <= start <= high:
                self.draft.notices.append(
                    f"{entry.source}: '{name}' would start at {start:g}, outside its prior's support "
                    f"({low:g} to {high:g}). That start is not used."
                )
                start = None
            self.draft.estimated[name] = replace(entry, start=start)


def _given(value: float) -> float | None:
    return value if math.isfinite(value) else None
