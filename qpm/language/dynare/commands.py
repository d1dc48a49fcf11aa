"""Dynare's commands. None is run; we read what they say about the model, the data and the planner."""

import math
import re
from dataclasses import replace

from qpm.language import arithmetic
from qpm.language.completeness import listed
from qpm.language.draft import PARAMETER, VARIABLE
from qpm.language.dynare.steady import take_steady_state
from qpm.language.dynare.workspace import Workspace
from qpm.language.model import Planner, Source
from qpm.language.parsing import parse, unquoted
from qpm.language.symbols import Expression
from qpm.language.text import Passage

Options = dict[str, Passage]

DETERMINISTIC = {
    "simul", "perfect_foresight_setup", "perfect_foresight_solver", "extended_path",
    "perfect_foresight_with_expectation_errors_setup", "perfect_foresight_with_expectation_errors_solver",
}  # fmt: skip
ON_DATA = {"estimation", "calib_smoother"}
PLANNING = {"ramsey_model": "timeless", "ramsey_policy": "timeless", "discretionary_policy": "discretion"}
SOLVING = DETERMINISTIC | ON_DATA | {
    "stoch_simul", "ramsey_policy", "discretionary_policy", "osr", "identification", "dynare_sensitivity",
    "sensitivity", "method_of_moments", "occbin_setup", "occbin_solver",
}  # fmt: skip
WORDS = SOLVING | {"steady", "check", "unit_root_vars", "ramsey_model", "osr_params", "model_options", "data"}
DISCOUNT = "optimal_policy_discount_factor"  # Dynare's name for planner_discount among the parameters
CHANGE_THE_LIKELIHOOD = ("dsge_var", "endogenous_prior")


def options_of(passage: Passage) -> tuple[Options, list[str]]:
    """A command's options, each with the text of its value, and the names that follow them."""
    _, listing, names = parse(passage, "command").children
    options = {}
    for option in listing.children if listing else []:
        name, setting = option.children[0], (*option.children, None)[1]
        tokens = list(setting.scan_values(lambda token: True)) if setting else []
        span = (tokens[0].start_pos, tokens[-1].end_pos) if tokens else (name.end_pos, name.end_pos)
        options[name.lower()] = passage.part(*span)
    return options, list(names.children)


def is_set(options: Options, name: str) -> bool:
    return name in options and options[name].content.lower() not in ("0", "false")


class Commands:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.draft = workspace.draft
        self.linear = False
        self.objective: Expression | None = None
        self.osr_parameters: list[str] = []
        self.order: tuple[str, Source] | None = None
        self.estimation_read = False
        self.starts_by_estimating = False
        self.ignores_dated_stderrs: Source | None = None

    def read(self, word: str, passage: Passage) -> None:
        if self.workspace.runs is False:
            return
        options, names = options_of(passage)
        self.read_model_options(options)
        first = self.workspace.solved_at is None
        self.draft.nocheck |= word == "unit_root_vars" or not {"nocheck", "diffuse_filter"}.isdisjoint(
            options
        )
        if word == "steady" and first:
            take_steady_state(self.workspace)
        elif word == "osr_params":
            self.osr_parameters = [self.draft.declared(name, passage, PARAMETER) for name in names]
        elif word in PLANNING and (first or self.draft.planner is None):
            self._planner(word, options, passage, applies=first)
        elif word == "data" and "file" in options:
            self._data({"datafile": options["file"], **options})
        elif word in ON_DATA and not self.estimation_read:
            self._estimation(options, passage)
            self.estimation_read = word == "estimation"
        if word in SOLVING and first:
            self._first_solution(word, options, names, passage)

    def read_model_options(self, options: Options) -> None:
        self.linear |= "linear" in options
        if "partial_information" in options:
            raise options["partial_information"].error("the option partial_information is not supported.")

    def _first_solution(self, word: str, options: Options, names: list[str], passage: Passage) -> None:
        here = self.workspace.solved_at = passage.source
        if "order" in options:
            self.order = (f"order={options['order'].content}", here)
        elif word == "stoch_simul":
            self.order = ("Dynare's default, order=2,", here)
        self.draft.log_responses = "loglinear" in options and word not in ON_DATA
        self.draft.shown = tuple(dict.fromkeys(map(str, names)))
        if "irf" in options and re.fullmatch(r"[1-9][0-9]{0,2}", options["irf"].content):
            self.draft.irf_horizon = int(options["irf"].content)
        self.starts_by_estimating = word == "estimation"
        if word in DETERMINISTIC:
            self.draft.notices.append(f"{here}: {word} is not run. You get the model's first-order solution.")
        for name in self.osr_parameters if word == "osr" else []:
            self.draft.assign(
                name, math.nan, f"osr at {here} would choose it, and that command is not supported"
            )

    def _planner(self, word: str, options: Options, passage: Passage, *, applies: bool) -> None:
        if not applies:
            self.draft.notices.append(
                f"{passage.source}: {word} comes after the first solution and is not run."
            )
            return
        earlier = self.draft.planner or Planner(None, arithmetic.lifted(1.0), (), "")
        discount, instruments = earlier.discount, earlier.instruments
        if setting := options.get("planner_discount"):
            discount = self.workspace.formula(parse(setting, "expression"), setting)
        if setting := options.get("instruments"):
            names = re.findall(r"\w+", setting.content)
            instruments = tuple(self.draft.declared(name, setting, VARIABLE) for name in names)
        given = self.draft.given.get(DISCOUNT)
        values = {name: self.draft.value(name) for name in self.draft.parameters}
        if given is not None and not math.isclose(given, arithmetic.evaluated(discount, values)):
            discount = arithmetic.lifted(given)
        self.draft.planner = Planner(None, discount, instruments, PLANNING[word])
        self.draft.other_names.add(DISCOUNT)
        self.planner_command = passage

    def _estimation(self, options: Options, passage: Passage) -> None:
        draft, here = self.draft, passage.source
        self._data(options)
        lik_init = self._count(options, "lik_init", 3 if "diffuse_filter" in options else 1, least=1)
        if lik_init > 3:
            draft.unsupported.append(f"{here}: lik_init={lik_init} is not supported; 1, 2 and 3 are.")
        draft.unsupported += [
            f"{here}: the option {name} is not supported."
            for name in CHANGE_THE_LIKELIHOOD
            if name in options
        ]
        draft.options = replace(
            draft.options,
            presample=self._count(options, "presample", 0, least=0),
            prefilter=is_set(options, "prefilter"),
            lik_init=lik_init,
            loglinear="loglinear" in options,
            logdata="logdata" in options,
        )
        if late := [
            key for key in self.workspace.late_changes if key not in {*draft.estimated, *draft.given}
        ]:
            draft.notices.append(
                f"{here}: Dynare would use later values of {listed(late)} here. Those in force at the first "
                f"solution ({self.workspace.solved_at}) stand; give others with params= or --params FILE."
            )
        if "mode_file" in options:
            draft.notices.append(f"{here}: mode_file is not read; parameters keep the model file's values.")
        if self.workspace.solved_at and self._count(options, "order", 1, least=1) > 1:
            draft.notices.append(f"{here}: whatever the order, the likelihood is the first-order solution's.")
        self.ignores_dated_stderrs = None if "heteroskedastic_filter" in options else here

    def _data(self, options: Options) -> None:
        texts = {name: unquoted(setting.content) for name, setting in options.items()}
        old = self.draft.options
        datafile = texts.get("datafile", "").replace("\\", "/")
        first_obs = self._count(options, "first_obs", old.first_obs, least=1)
        self.draft.options = replace(
            old,
            datafile=str(self.draft.folder / datafile) if datafile else old.datafile,
            xls_sheet=texts.get("xls_sheet", old.xls_sheet),
            xls_range=texts.get("xls_range", old.xls_range),
            first_obs=first_obs,
            nobs=self._count(options, "nobs", 0, least=1) or old.nobs,
        )
        if "last_obs" in options:
            setting = options["last_obs"]
            self.draft.unsupported.append(
                f"{setting.source}: the option last_obs is not supported; use nobs."
            )

    def _count(self, options: Options, name: str, default: int, *, least: int) -> int:
        if name not in options:
            return default
        setting = options[name]
        found = re.fullmatch(r"\[?\s*([0-9]{1,9})\s*\]?", setting.content)
        if found and int(found[1]) >= least:
            return int(found[1])
        self.draft.unsupported.append(
            f"{setting.source}: {name}={setting.content} is not supported; give a count."
        )
        return default

    def finish(self) -> None:
        draft = self.draft
        if draft.planner:
            if self.objective is None:
                raise self.planner_command.error("optimal policy needs a planner_objective.")
            draft.planner = replace(draft.planner, objective=self.objective)
        if (
            self.order
            and self.order[0] != "order=1"
            and (self.order[0].startswith("order") or not (self.linear or draft.is_linear()))
        ):
            asked, where = self.order
            draft.notices.append(f"{where}: {asked} is asked for, but you get the first-order solution.")
        if draft.dated_stderrs and self.ignores_dated_stderrs:
            draft.dated_stderrs.clear()
            draft.notices.append(
                f"{self.ignores_dated_stderrs}: heteroskedastic_shocks is ignored, as in Dynare, because this "
                "command lacks the option heteroskedastic_filter."
            )
