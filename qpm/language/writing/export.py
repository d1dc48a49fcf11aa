"""A `Model` as a .mod file for Dynare 5 or later."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, replace

from qpm.language.completeness import in_equations, listed
from qpm.language.dynare.reader import KEYWORDS
from qpm.language.dynare.vocabulary import RESERVED_NAMES
from qpm.language.model import Equation, EstimatedParameter, Model
from qpm.language.symbols import symbol, terms
from qpm.language.syntax.printing import expression_text, number_text
from qpm.language.writing.renaming import renamed
from qpm.notices import notify


def dynare_text(model: Model, *, linear: bool, drifting: bool) -> str:
    """Declarations, present values, equations and priors, then a command that solves to first order.

    Dynare is told not to check the steady state of a `drifting` model, which has none.
    """
    _name_what_is_left_out(model)
    model = _with_undated_objective(model)
    model = _with_legal_names(model)
    parts = [
        [f"// frequency: {model.frequency}"] if model.frequency else [],
        _declaration("var", model.variables, model),
        _declaration("varexo", model.shocks, model),
        _declaration("parameters", model.parameters, model),
        [
            f"{name} = {number_text(model.params[name])};"
            for name in model.parameters
            if not math.isnan(model.params[name])
        ],
        _block("model(linear)" if linear else "model", _equations(model)),
        _block(
            "initval", (f"{name} = {number_text(value)};" for name, value in model.initial_values.items())
        ),
        _block(
            "steady_state_model",
            (f"{name} = {expression_text(formula)};" for name, formula in model.steady_state_model),
        ),
        _block("occbin_constraints", _constraints(model)),
        _block("shocks", _shocks(model)),
        [f"varobs {' '.join(model.observables)};"] if model.observables else [],
        _block(
            "observation_trends",
            (f"{name} ({expression_text(slope)});" for name, slope in model.observation_trends.items()),
        ),
        _block("heteroskedastic_shocks", _dated_stderrs(model)),
        _block("estimated_params", map(_prior, model.estimated)),
        *_restrictions(model),
        *(
            _block(f"shock_groups(name={name})", _groups(groups))
            for name, groups in model.shock_groups.items()
        ),
        ["steady(nocheck);"] * (drifting or model.nocheck) + _commands(model) + _estimation(model),
    ]
    text = "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"
    unused_shocks = set(model.shocks) - in_equations(model)
    return ("// --+ options: nostrict +--\n" if unused_shocks else "") + text


def _name_what_is_left_out(model: Model) -> None:
    parts = {
        "its deterministic simulation": model.simulation,
        "its reporting equations": model.reporting,
        "the shocks' dated means": model.dated_means,
        "the steady states that it fixes": model.steady.levels or model.steady.growth,
        "the prefix of its observables": model.prefix,
        "which observables have no data": model.no_data,
    }
    if left_out := [what for what, part in parts.items() if part]:
        notify(f"The file for Dynare is written without {listed(left_out)}.")


def _with_undated_objective(model: Model) -> Model:
    """Dynare's planner_objective takes no lead, lag or shock, so each becomes a variable."""
    if model.planner is None:
        return model
    dated = [
        found for found in terms(model.planner.objective) if found.shift != 0 or found.name in model.shocks
    ]
    copies = {symbol(*found): symbol(f"AUX_LOSS_{place}") for place, found in enumerate(dated, 1)}
    return replace(
        model,
        variables=(*model.variables, *map(str, copies.values())),
        equations=(*model.equations, *(Equation(copy, original) for original, copy in copies.items())),
        planner=replace(model.planner, objective=model.planner.objective.xreplace(copies)),
    )


def _with_legal_names(model: Model) -> Model:
    """Names that Dynare keeps for itself gain an underscore; letters that it cannot read become codes."""
    names = {*model.variables, *model.shocks, *model.parameters, *dict(model.steady_state_model)}
    changes: dict[str, str] = {}
    for name in sorted(names):
        legal = re.sub(r"[^\x00-\x7f]", lambda letter: f"u{ord(letter[0]):04x}", name)
        while legal.lower() in RESERVED_NAMES | KEYWORDS or (legal != name and legal in names):
            legal += "_"
        if legal != name:
            changes[name] = legal
    if changes:
        notify(f"Renamed for Dynare: {listed([f'{old} to {new}' for old, new in changes.items()])}.")
    return renamed(model, changes)


def _block(opening: str, entries: Iterable[str]) -> list[str]:
    lines = [f"  {entry}" for entry in entries]
    return [f"{opening};", *lines, "end;"] if lines else []


def _quoted(text: str) -> str:
    """A label that neither Dynare's macro processor nor the MATLAB that it writes can take for code."""
    return "'" + " ".join(text.replace("'", "’").replace("@", "(at)").split()) + "'"


def _tags(tags: Mapping[str, str | None]) -> str:
    return ", ".join(f"{key}={_quoted(value)}" for key, value in tags.items() if value)


def _declaration(word: str, names: Iterable[str], model: Model) -> list[str]:
    labels = {
        name: _tags({"long_name": model.long_names.get(name), "units": model.units.get(name)})
        for name in names
    }
    lines = [f"  {name} ({label})" if label else f"  {name}" for name, label in labels.items()]
    return [word, *lines, ";"] if lines else []


def _equations(model: Model) -> Iterator[str]:
    for equation in (form for one in model.equations for form in (one, *one.alternatives)):
        kept = {key: equation.tags.get(key) for key in ("name", "bind", "relax")}
        if bound := equation.bound:
            lower, upper = (
                None if end is None else expression_text(end) for end in (bound.lower, bound.upper)
            )
            kept["mcp"] = (
                " < ".join(filter(None, (lower, bound.variable, upper)))
                if upper
                else f"{bound.variable} > {lower}"
            )
        tags = [_tags(kept), "dynamic" * (equation.steady is not None)]
        if any(tags):
            yield f"[{', '.join(filter(None, tags))}]"
        yield f"{expression_text(equation.left)} = {expression_text(equation.right)};"
        if equation.steady is not None:
            at_rest = {found: symbol(found.name.partition("(")[0]) for found in equation.steady.free_symbols}
            yield f"[static] {expression_text(equation.steady.xreplace(at_rest))} = 0;"


def _constraints(model: Model) -> Iterator[str]:
    for constraint in model.constraints:
        yield f"name '{constraint.name}';"
        for word, condition in (("bind", constraint.bind), ("relax", constraint.relax)):
            if condition is not None:
                text = expression_text(condition)
                yield f"{word} {text[1:-1] if type(condition).__name__ == 'Piecewise' else text};"


def _restrictions(model: Model) -> Iterator[list[str]]:
    blocks = {
        "response": "irf_calibration",
        "relative": "irf_calibration(relative_irf)",
        "moment": "moment_calibration",
    }
    for kind, opening in blocks.items():
        entries = []
        for one in (one for one in model.restrictions if one.kind == kind):
            when = ":".join(dict.fromkeys([str(one.periods[0]), str(one.periods[-1])]))
            subject = (
                f"{one.variable}, {one.other}({when})"
                if kind == "moment"
                else f"{one.variable}({when}), {one.other}"
            )
            entries.append(f"{subject}, [{number_text(one.lower)}, {number_text(one.upper)}];")
        yield _block(opening, entries)


def _shocks(model: Model) -> Iterator[str]:
    for key, value in model.params.items():
        if key.startswith("stderr ") and math.isfinite(value):
            yield f"var {key.removeprefix('stderr ')}; stderr {number_text(value)};"
    for key, value in model.params.items():
        if key in model.covariances:
            yield f"var {key.removeprefix('corr ')} = {number_text(model.covariances[key])};"
        elif key.startswith("corr ") and math.isfinite(value):
            yield f"{key} = {number_text(value)};"


def _dated_stderrs(model: Model) -> Iterator[str]:
    if any(isinstance(dated.period, str) for dated in model.dated_stderrs):
        notify(
            "heteroskedastic_shocks is written with dates. Dynare 5 needs rows of the data in their place."
        )
    for dated in model.dated_stderrs:
        scale = dated.stderr / symbol(f"stderr {dated.shock}")
        scaled = symbol(f"stderr {dated.shock}") in dated.stderr.free_symbols - scale.free_symbols
        size = f"scales ({expression_text(scale)})" if scaled else f"values ({expression_text(dated.stderr)})"
        period = re.sub(r"^(\d+)$", r"\1Y", dated.period) if isinstance(dated.period, str) else dated.period
        yield f"var {dated.shock}; periods {period}; {size};"


def _prior(entry: EstimatedParameter) -> str:
    prior = entry.prior
    cut = prior.support != (prior.form.low, prior.form.high)
    start = prior.mean if entry.start is None else entry.start
    numbers = [number_text(value) for value in ((start, *prior.support) if cut else (start,))]
    if entry.start is None and not cut:
        numbers = []
    if prior.family == "uniform":
        numbers += ["uniform_pdf", "", "", *map(number_text, (prior.form.low, prior.form.high))]
    elif prior.family != "flat":
        numbers += [f"{prior.family}_pdf", number_text(prior.mean), number_text(prior.sd)]
        if (prior.p3, prior.p4) != (None, None):
            numbers += ["" if end is None else number_text(end) for end in (prior.p3, prior.p4)]
    return ", ".join([entry.name, *numbers]).rstrip(", ") + ";"


def _groups(groups: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
    return (f"{_quoted(label)} = {', '.join(shocks)};" for label, shocks in groups.items() if shocks)


def _commands(model: Model) -> list[str]:
    options = (
        f"order=1, irf={model.irf_horizon or 20}, nograph, nomoments" + ", loglinear" * model.log_responses
    )
    if model.options.qz_criterium:
        options += f", qz_criterium={number_text(model.options.qz_criterium)}"
    if wanted := model.moment_filter:
        options += (
            ", bandpass_filter=[{:g} {:g}]".format(*wanted.band)
            if wanted.band
            else f", hp_filter={wanted.smoothing:g}"
        )
    planner, shown = model.planner, "".join(f" {name}" for name in model.shown)
    if planner is None:
        return [f"stoch_simul({options}){shown};"]
    policy = f"planner_discount={expression_text(planner.discount)}"
    if planner.instruments:
        policy += f", instruments=({', '.join(planner.instruments)})"
    objective = f"planner_objective {expression_text(planner.objective)};"
    if planner.regime == "discretion":
        return [objective, f"discretionary_policy({policy}, {options}){shown};"]
    return [objective, f"ramsey_model({policy});", f"stoch_simul({options}){shown};"]


def _estimation(model: Model) -> list[str]:
    """The file's estimation command, behind a switch so that running the file needs no data."""
    if not model.options.datafile:
        return []
    settings, data = [], []
    unwritten = {"unsupported", "first_date", "last_date", "qz_criterium"}
    if model.options.first_date or model.options.last_date:  # only the command `data` takes dates
        ends = {"first_obs": model.options.first_date, "last_obs": model.options.last_date}
        sample = [f"{key}={date}{'Y' * date.isdigit()}" for key, date in ends.items() if date]
        sample += [f"nobs={model.options.nobs}"] * bool(model.options.nobs)
        data = [f"data(file={_quoted(model.options.datafile)}, {', '.join(sample)});"]
        unwritten |= {"datafile", "nobs"}
    for option in fields(model.options):
        value = getattr(model.options, option.name)
        if value == option.default or option.name in unwritten:
            continue
        if option.name in ("loglinear", "logdata"):
            settings.append(option.name)
        elif option.name == "xls_range":
            settings.append(f"xls_range={re.sub(r'[^A-Za-z0-9:]', '', value)}")
        else:
            settings.append(f"{option.name}={_quoted(value) if isinstance(value, str) else int(value)}")
    settings += ["diffuse_filter"] * (model.options.lik_init == 3)
    settings += ["heteroskedastic_filter"] * bool(model.dated_stderrs)
    notify(
        "The estimation command is written behind a switch. To use it, define the macro variable estimate."
    )
    return [
        "",
        "@#ifdef estimate",
        *data,
        f"estimation({', '.join(settings)});" if settings else "estimation;",
        "@#endif",
    ]
