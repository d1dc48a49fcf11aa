"""`var`, `varexo`, `parameters` and their kin."""

from qpm.language.draft import PARAMETER, SHOCK, VARIABLE, Draft
from qpm.language.dynare.equations import Equations
from qpm.language.parsing import Node, parse, tags_of
from qpm.language.text import Passage

KINDS = {"var": VARIABLE, "varexo": SHOCK, "varexo_det": SHOCK, "parameters": PARAMETER}
WORDS = {
    *KINDS,
    "trend_var",
    "log_trend_var",
    "predetermined_variables",
    "varobs",
    "change_type",
    "var_remove",
}
# A declaration that holds one of these has run on past its missing semicolon.
RESERVED = {"var", "varexo", "parameters", "model", "varobs", "shocks", "initval", "end"}


def read_declaration(passage: Passage, draft: Draft, equations: Equations) -> None:
    word, traits, *entries = parse(passage, "declaration").children
    word = word.lower()
    options = {trait.children[0].lower(): trait.children[1] for trait in traits.children} if traits else {}
    names = [entry.children[0] for entry in entries]
    for name in names:
        if name in RESERVED:
            before = passage.content[: name.start_pos].rstrip()
            raise passage.error(f"a semicolon seems to be missing before '{name}'.", len(before))
    if word in KINDS:
        _declare(entries, KINDS[word], passage, draft)
        for option, deflator in options.items():
            if option in ("deflator", "log_deflator") and deflator is not None and word == "var":
                equations.trends.deflate(names, deflator, passage, in_logs=option == "log_deflator")
            elif option != "log":  # var(log) changes how the steady state is sought, not what it is
                raise passage.error(f"the option '{option}' of {word} is not supported.")
        if word == "varexo_det":
            draft.notices.append(f"{passage.source}: varexo_det are read as shocks whose size is zero.")
    elif word.endswith("trend_var"):
        growth = options.get("growth_factor" if word == "trend_var" else "log_growth_factor")
        if growth is None:
            raise passage.error("write trend_var(growth_factor=...) or log_trend_var(log_growth_factor=...).")
        equations.trends.declare(names, growth, passage, in_logs=word == "log_trend_var")
    elif word == "predetermined_variables":
        equations.predetermined.update(draft.declared(name, passage, VARIABLE) for name in names)
    elif word == "varobs":
        observed = [draft.declared(name, passage, VARIABLE) for name in names]
        draft.observables = list(dict.fromkeys(draft.observables + observed))
    else:
        kind = KINDS.get(next(iter(options), ""))
        if word == "change_type" and kind is None:
            raise passage.error("write change_type(var), change_type(varexo) or change_type(parameters).")
        _change(names, kind, passage, draft, equations)


def _declare(entries: list[Node], kind: str, passage: Passage, draft: Draft) -> None:
    for entry in entries:
        name, _tex, labels = entry.children
        draft.declare(name, kind, passage)
        tags = tags_of(labels)
        if tags.get("long_name", "").strip():
            draft.long_names[str(name)] = " ".join(tags["long_name"].split())
        if unit := tags.get("units", tags.get("unit")):
            draft.units[str(name)] = unit


def _change(names: list[str], kind: str | None, passage: Passage, draft: Draft, equations: Equations) -> None:
    """Declare names anew as another kind, or not at all."""
    for name in names:
        draft.declared(name, passage, VARIABLE, SHOCK, PARAMETER)
        draft.dated.discard(name)
        draft.parameters.discard(name)
        draft.values.pop(name, None)
        if kind is None:
            del draft.kinds[name]
        else:
            draft.kinds[str(name)] = kind
            draft.declare(name, kind, passage)
    equations.check_names(passage)
