"""Reading an IRIS model file. Its parameter values come from the user's table, or from `name = value`."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from lark import Token

from qpm.errors import ModelError, suggestion
from qpm.language.completeness import listed
from qpm.language.draft import GROWTH, PARAMETER, SHOCK, VARIABLE, Draft
from qpm.language.iris.expressions import EXACT, IrisBuilder, in_round_brackets, is_exponential, logarithm
from qpm.language.iris.fragments import LABEL
from qpm.language.iris.preparser import Preparser
from qpm.language.iris.reporting import read_formulas
from qpm.language.iris.sections import Section, description, entries, sections
from qpm.language.model import Equation, Source
from qpm.language.symbols import Expression, symbol
from qpm.language.syntax import arithmetic
from qpm.language.syntax.expressions import Local
from qpm.language.syntax.parsing import Node, parse
from qpm.language.syntax.text import Passage
from qpm.language.values.memory import IMAGINARY

KINDS = {
    "transition_variables": VARIABLE, "measurement_variables": VARIABLE, "transition_shocks": SHOCK,
    "measurement_shocks": SHOCK, "exogenous_variables": SHOCK, "parameters": PARAMETER,
}  # fmt: skip
OPENS_A_SECTION = re.compile(r"\s*!((transition|measurement)[-_]\w+|variables|equations|parameters|import)\b")
DECLARED = re.compile(
    rf"(?P<label>{LABEL})|(?P<name>[^\W\d]\w*)(?:\s*=\s*(?P<value>(?:\([^()]*\)|[^,;\n'\"])+))?|[^\s,;]"
)
DEFAULT_STDERR = {True: 1.0, False: math.log(1.01)}  # IRIS's, with and without its option `linear`


def is_iris(lines: Sequence[Source]) -> bool:
    return lines[0].file.lower().endswith(".model") or any(OPENS_A_SECTION.match(line.text) for line in lines)


def read_iris(lines: Sequence[Source], draft: Draft, defines: Mapping[str, object], used: Set[str]) -> None:
    """Fill in the draft from the lines of an IRIS file. `used` are the `defines` that a script has read."""
    preparser = Preparser({**draft.given, **defines})
    found = sections(list(preparser.expand(lines)) or [replace(lines[0], text="")])
    for name in defines.keys() - preparser.mentioned - used:
        raise ModelError(f"{draft.file} has no switch '{name}'.{suggestion(name, preparser.mentioned)}")
    _Reader(found, draft).read()
    draft.other_names |= preparser.mentioned - draft.kinds.keys()


class _Reader:
    def __init__(self, found: list[Section], draft: Draft) -> None:
        self.sections = found
        self.draft = draft
        self.local: dict[str, Local] = {}
        self.in_logs: set[str] = set()

    def bodies(self, *kinds: str) -> list[Passage]:
        return [section.body for kind in kinds for section in self.sections if section.kind == kind]

    def statements(self, *kinds: str) -> list[tuple[str, Passage]]:
        return [entry for body in self.bodies(*kinds) for entry in entries(body)]

    def builder(self, passage: Passage) -> IrisBuilder:
        return IrisBuilder(
            passage, self.draft.dated, self.draft.parameters, self.local, self.draft.operations
        )

    def read(self) -> None:
        self.give_by_attribute()
        self.choose_logs()
        values = [pair for kind in KINDS for body in self.bodies(kind) for pair in self.declare(body, kind)]
        for name, formula in values:
            self.assign(name, formula)
        self.link(self.statements("links"))
        for _, statement in self.statements("dtrends"):
            self.add_trend(statement)
        for label, statement in self.statements("transition_equations", "measurement_equations"):
            self.draft.equations.append(self.equation(label, statement))
        if not self.draft.equations:
            raise ModelError(f"{self.draft.file} holds no equations. They go under !transition_equations.")
        self.size_shocks()
        read_formulas(self.statements("reporting_equations"), self.draft, self.local)
        for body in self.bodies("preprocessor")[:1]:
            self.draft.notices.append(
                f"{body.source}: !preprocessor is not applied. Write its formulas under [data.series] in a study."
            )

    def give_by_attribute(self) -> None:
        """A script's value for "std_:tunes" is one for each shock of !shocks(:tunes) that has none of its own."""
        given = dict(self.draft.given)
        for key in [key for key in given if ":" in key]:
            start, _, attribute = key.partition(":")
            value = given.pop(key)
            for section in self.sections:
                if section.kind in KINDS and f":{attribute}" in section.attributes:
                    names = [
                        found["name"] for found in DECLARED.finditer(section.body.content) if found["name"]
                    ]
                    given = {start + name: value for name in names} | given
        self.draft.given = given

    def choose_logs(self) -> None:
        def names(*kinds: str) -> set[str]:
            return {
                found["name"] for body in self.bodies(*kinds) for found in DECLARED.finditer(body.content)
            }

        variables = names("transition_variables", "measurement_variables") - {None}
        known = variables | names("exogenous_variables")
        for body in self.bodies("log_variables", "all_but"):
            for found in DECLARED.finditer(body.content):
                if found[0] not in known:
                    hint = suggestion(found[0], variables)
                    raise body.error(f"'{found[0]}' is not a declared variable.{hint}", found.start())
        chosen = names("log_variables", "all_but")
        self.in_logs = variables - chosen if self.bodies("all_but") else variables & chosen
        if clash := {f"log_{name}" for name in self.in_logs} & names(*KINDS):
            raise ModelError(f"{self.draft.file}: rename '{min(clash)}'; a variable in logs takes that name.")
        if self.in_logs:
            renamed = listed([f"log_{name}" for name in sorted(self.in_logs)], 5)
            self.draft.notices.append(
                f"{self.draft.file}: log-variables are in natural logs, in results and data, as {renamed}."
            )

    def declare(self, body: Passage, section: str) -> Iterable[tuple[str, Passage]]:
        """Declare a section's names, and yield those that are given a value there."""
        draft, label = self.draft, ""
        for found in DECLARED.finditer(body.content):
            if found["label"]:
                label = description(found["label"])
                continue
            if not found["name"]:
                raise body.error(f"unexpected '{found[0]}' among the names of !{section}.", found.start())
            written = found["name"]
            if found["value"]:
                yield written, body.part(*found.span("value"))
            if section == "parameters" and re.match("std_|corr_", written) and self.sizes_shocks(written):
                continue
            name = f"log_{written}" if written in self.in_logs else written
            if name in draft.kinds:
                raise body.error(
                    f"'{written}' is already declared, at {draft.declarations[name]}.", found.start()
                )
            draft.declare(Token("NAME", name, found.start()), KINDS[section], body)
            if name != written:
                self.local[written] = Local(arithmetic.exp(symbol(name)))
                draft.log_variables[written] = name
                self.guess(written, draft.given.get(written, math.nan))
                self.guess_growth(written, draft.given.get(written + GROWTH, math.nan))
            if label:
                draft.long_names[name] = f"{label} (log)" if name != written else label
            if section == "measurement_variables":
                draft.observables.append(name)
            if section == "exogenous_variables":
                draft.values[f"stderr {name}"] = 0.0
                draft.unsupported.append(f"{draft.declarations[name]}: !exogenous_variables take no data.")
            label = ""

    def sizes_shocks(self, name: str) -> bool:
        return all(self.draft.kinds.get(shock) == SHOCK for shock in name.partition("_")[2].split("__"))

    def guess(self, written: str, level: float) -> None:
        if written in self.in_logs and 0 < level < math.inf:
            self.draft.initial_values[f"log_{written}"] = math.log(level)
        elif written not in self.in_logs and math.isfinite(level):
            self.draft.initial_values[written] = level

    def guess_growth(self, written: str, growth: float) -> None:
        """A log-variable's growth is a gross rate, and another's is its change in each period."""
        if written in self.in_logs and 0 < growth < math.inf:
            self.draft.initial_growth[f"log_{written}"] = math.log(growth)
        elif written not in self.in_logs and math.isfinite(growth):
            self.draft.initial_growth[written] = growth

    def number(self, formula: Node, passage: Passage) -> float:
        values = {name: self.draft.value(name) for name in re.findall(r"\w+", passage.content)}
        return arithmetic.evaluated(arithmetic.lifted(self.builder(passage).build(formula)), values)

    def assign(self, name: str, formula: Passage) -> None:
        if "NaN" in formula.content:
            return
        if not IMAGINARY.search(formula.content):
            self.set_value(name, self.number(parse(formula, "expression"), formula), formula)
            return
        # level + growth*1i
        parts = [
            Passage.of(IMAGINARY.sub(rf"(\1*{unit})", formula.content), str(formula.source))
            for unit in (0, 1)
        ]
        level, total = (self.number(parse(part, "expression"), part) for part in parts)
        self.set_value(name, level, formula)
        if name in self.in_logs or self.draft.kinds.get(name) == VARIABLE:
            self.guess_growth(name, self.draft.given.get(name + GROWTH, total - level))

    def set_value(self, name: str, value: float, passage: Passage) -> None:
        kind, _, shocks = name.partition("_")
        if name in self.draft.parameters:
            self.draft.assign(name, value, f"its formula at {passage.source} has no value")
        elif kind == "std" and self.sizes_shocks(name):
            self.draft.assign(f"stderr {shocks}", abs(value))
        elif kind == "corr" and self.sizes_shocks(name) and shocks.count("__") == 1:
            first, second = shocks.split("__")
            self.draft.assign(self.draft.pair(first, second, passage), value)
        elif name in self.in_logs or self.draft.kinds.get(name) == VARIABLE:
            self.guess(name, self.draft.given.get(name, value))
        elif value != 0:
            raise passage.error(f"'{name}' cannot be given a value here.")

    def link(self, statements: list[tuple[str, Passage]]) -> None:
        """A linked parameter gives way to its formula, wherever it stands."""
        links = {}
        for _, statement in statements:
            passage = in_round_brackets(statement)
            name, formula = parse(passage, "assignment").children
            links[name] = (formula, passage)
        needs = {name: links.keys() & re.findall(r"\w+", links[name][1].content)[1:] for name in links}
        try:
            order = [str(name) for name in TopologicalSorter(needs).static_order()]
        except CycleError as cycle:
            raise links[cycle.args[1][0]][1].error(
                "these !links depend on one another in a circle."
            ) from None
        for name in order:
            formula, passage = links[name]
            if re.search(r"\b(std|corr)_", passage.content.partition("=")[2]):
                raise passage.error("a link that reads the size of a shock is not supported.")
            if name in self.draft.parameters or not re.match("std_|corr_", name):
                self.draft.declared(name, passage, PARAMETER)
                self.local[name] = self.builder(passage).as_local(formula)
                self.draft.operations += self.local[name].operations // 10
                self.draft.parameters.remove(name)
                del self.draft.kinds[name]
                self.draft.values.pop(name, None)
            else:
                self.set_value(name, self.number(formula, passage), passage)

    def add_trend(self, statement: Passage) -> None:
        """`X += constant` or `log(X) += constant`: the equations then hold for X less that constant."""
        passage = in_round_brackets(statement)
        found = re.match(r"(log\s*\(\s*)?(\w+)[\s)]*=", passage.content)
        name = found and (f"log_{found[2]}" if found[2] in self.in_logs else found[2])
        if not found or name not in self.draft.observables or bool(found[1]) != (found[2] in self.in_logs):
            raise passage.error(
                "write X += ... for a measurement variable, or log(X) += ... if it is in logs."
            )
        formula = passage.part(found.end())
        if {"ttrend", *self.draft.dated} & set(re.findall(r"\w+", formula.content)):
            self.draft.unsupported.append(f"{passage.source}: only constants are supported in !dtrends.")
            return
        constant = self.builder(formula).as_local(parse(formula, "expression"))
        level = arithmetic.add(symbol(str(name)), arithmetic.negate(constant.value))
        self.local[found[2]] = constant._replace(value=arithmetic.exp(level) if found[1] else level)

    def equation(self, label: str, statement: Passage) -> Equation:
        if re.match(r"min#?\s*\([^=]*$", statement.content):
            raise statement.error("min(...) is not supported. Remove it and give the loss to optimal_policy.")
        dynamic, mark, _ = statement.content.partition("!!")
        left, right = self.sides(statement.part(0, len(dynamic)))
        steady = self.sides(statement.part(len(dynamic) + 2)) if mark else None
        tags = {"name": label} if label else {}
        exact = bool(re.search(EXACT, dynamic))
        return Equation(left, right, tags, statement.source, steady and steady[0] - steady[1], exact)

    def sides(self, statement: Passage) -> tuple[Expression, Expression]:
        passage = in_round_brackets(statement)
        tree = parse(passage, "model_entry")
        if tree.data != "equation":
            raise passage.error("this is not an equation.")
        builder = self.builder(passage)
        left, right = (builder.expression(side or Token("NUMBER", "0")) for side in tree.children[1:])
        self.draft.operations = builder.operations
        if is_exponential(left) and is_exponential(right):
            return arithmetic.lifted(logarithm(left)), arithmetic.lifted(logarithm(right))
        return left, right

    def size_shocks(self) -> None:
        draft = self.draft
        known = draft.values.keys() | draft.given.keys()
        unsized = [name for name in draft.names(SHOCK) if not {f"stderr {name}", f"std_{name}"} & known]
        if not unsized:
            return
        default = DEFAULT_STDERR[bool(draft.linear)] if draft.default_std is None else draft.default_std
        draft.values |= {f"stderr {name}": default for name in unsized}
        if draft.default_std is not None:
            reason = "the script's default"
        elif draft.linear is None:
            reason = "IRIS's default without its option linear, which is assumed to be off. With linear=true it is 1"
        else:
            reason = f"IRIS's default under linear={str(draft.linear).lower()}"
        draft.notices.append(
            f"{draft.name}: no std_ value is given for {listed(unsized, 5)}, so {default:.3g} is used: {reason}."
        )
