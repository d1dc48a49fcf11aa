"""Dynare's commands. None is run; we read what they say about the model, the data and the planner."""

import math
import re
from dataclasses import replace

from qpm.language import limits
from qpm.language.draft import PARAMETER, SHOCK, VARIABLE
from qpm.language.dynare.blocks.paths import SETUPS, SOLVERS, Paths
from qpm.language.dynare.blocks.steady import take_steady_state
from qpm.language.dynare.estimation import Estimation, option_number, stability_bound
from qpm.language.dynare.options import LASTING, OTHER_LIKELIHOODS, Options, is_set, name_unknown, options_of
from qpm.language.dynare.workspace import Workspace
from qpm.language.model import MomentFilter, Planner, Source
from qpm.language.symbols import Expression
from qpm.language.syntax import arithmetic
from qpm.language.syntax.parsing import parse
from qpm.language.syntax.text import Passage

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
# Their options are their own, and are gone when they end.
SELF_CONTAINED = {"identification", "dynare_sensitivity", "sensitivity", "method_of_moments"}


class Commands:
    def __init__(self, workspace: Workspace, paths: Paths) -> None:
        self.paths = paths
        self.workspace = workspace
        self.draft = workspace.draft
        self.linear = False
        self.objective: Expression | None = None
        self.osr_parameters: list[str] = []
        self.order: tuple[str, Source] | None = None
        self.starts_by_estimating = False
        self.estimation = Estimation(workspace)

    def read(self, word: str, passage: Passage) -> None:
        if self.workspace.runs is False:
            return
        options, names = options_of(passage)
        self._take_options(word, options)
        first = self.workspace.solved_at is None
        if word in SETUPS | SOLVERS:
            self.paths.command(word, options, passage)
        elif word == "steady":
            take_steady_state(self.workspace, follow_later=True)
            self.paths.steady()
        elif word == "osr_params":
            self.osr_parameters = [self.draft.declared(name, passage, PARAMETER) for name in names]
        elif word in PLANNING and (first or self.draft.planner is None):
            self._planner(word, options, passage, applies=first)
        elif word in ON_DATA:
            self.estimation.note(word, passage.source)
            if not first and options.get("order", passage.part(0, 0)).content not in ("", "1"):
                self.draft.notices.append(
                    f"{passage.source}: whatever the order, the likelihood is the first-order solution's."
                )
        elif word == "method_of_moments":
            self.draft.notices.append(
                f"{passage.source}: {word} is not run; parameters keep the file's values."
            )
        if word in SOLVING and first:
            self._first_solution(word, options, names, passage)

    def _take_options(self, word: str, options: Options) -> None:
        draft, workspace = self.draft, self.workspace
        self.read_model_options(options)
        draft.nocheck |= word == "unit_root_vars" or not {"nocheck", "diffuse_filter"}.isdisjoint(options)
        if word in ON_DATA or (word in SOLVING and (not workspace.solved_at or word in SOLVERS)):
            draft.notices += workspace.unread_options
        if word in SELF_CONTAINED:
            return
        name_unknown(word, options, draft)
        if word == "data" and "series" in options:
            draft.notices.append(
                f"{options['series'].source}: data in a MATLAB series are not read. Give --data FILE."
            )
        if word == "data" and "file" in options:
            options = {"datafile": options["file"], **options}
        if word not in DETERMINISTIC:
            workspace.options |= {
                name: options[name] for name in options.keys() & (LASTING | OTHER_LIKELIHOODS)
            }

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
        self._take_solution_options(word)
        self.draft.shown = tuple(dict.fromkeys(map(str, names)))
        self.starts_by_estimating = word == "estimation"
        if word == "extended_path":
            self.draft.notices.append(f"{here}: {word} is not run. You get the model's first-order solution.")
        for name in self.osr_parameters if word == "osr" else []:
            self.draft.assign(
                name, math.nan, f"osr at {here} would choose it, and that command is not supported"
            )

    def _take_solution_options(self, word: str) -> None:
        """What the options in force say of the solution, its responses and its moments."""
        draft, options = self.draft, self.workspace.options
        draft.log_responses = is_set(options, "loglinear") and word not in ON_DATA
        draft.options = replace(draft.options, qz_criterium=stability_bound(options, self.workspace))
        if "irf" in options and re.fullmatch(r"[1-9][0-9]{0,2}", options["irf"].content):
            draft.irf_horizon = int(options["irf"].content)
        if setting := options.get("irf_shocks"):
            names = re.findall(r"\w+", setting.content)
            draft.shown_shocks = tuple(draft.declared(name, setting, SHOCK) for name in names)
            draft.notices.append(f"{setting.source}: irf_shocks chooses the figures; tables hold all shocks.")
        if is_set(options, "relative_irf"):
            draft.notices.append(
                f"{options['relative_irf'].source}: relative_irf is not applied. Dynare's responses are then "
                "100 times those to a shock of size 'unit'."
            )
        if is_set(options, "one_sided_hp_filter"):
            where = options["one_sided_hp_filter"].source
            draft.notices.append(f"{where}: one_sided_hp_filter is not applied, so moments are unfiltered.")
        draft.moment_filter = self._moment_filter(options)

    def _moment_filter(self, options: Options) -> MomentFilter | None:
        grid = options.get("filtered_theoretical_moments_grid") or options.get("hp_ngrid")
        points = option_number(grid, self.workspace) if grid else MomentFilter.points
        if grid and not 8 <= points <= limits.FREQUENCIES:
            raise grid.error(f"the grid of frequencies has from 8 to {limits.FREQUENCIES:,} points.")
        if is_set(options, "hp_filter"):
            smoothing = option_number(options["hp_filter"], self.workspace)
            if not 0 < smoothing < math.inf:
                raise options["hp_filter"].error("write hp_filter=1600, or with another positive number.")
            return MomentFilter(smoothing, None, int(points))
        if not is_set(options, "bandpass_filter"):
            return None
        ends = [float(end) for end in re.findall(r"[0-9]+\.?[0-9]*", options["bandpass_filter"].content)]
        shortest, longest = ends if len(ends) == 2 else (6.0, 32.0)  # Dynare's default
        if len(ends) not in (0, 2) or not 0 < shortest < longest:
            raise options["bandpass_filter"].error(
                "write bandpass_filter=[6 32], with the shortest period first."
            )
        return MomentFilter(0.0, (shortest, longest), int(points))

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
        if not self.workspace.solved_at:
            draft.notices += self.workspace.unread_options
        self.estimation.finish()
