"""The data, the sample and the priors, as they stand at a file's last `estimation` command."""

import math
import re
from dataclasses import dataclass, replace

from qpm.errors import ModelError
from qpm.language.completeness import listed
from qpm.language.dynare.options import OTHER_LIKELIHOODS, Options, is_set
from qpm.language.dynare.workspace import Workspace
from qpm.language.model import DatedStderr, EstimatedParameter, EstimationOptions, Restriction, Source
from qpm.language.symbols import Expression
from qpm.language.syntax.parsing import parse, unquoted
from qpm.language.syntax.text import Passage

DATE = re.compile(
    r"""(?:dates\s*\(\s*['"])?([0-9]{4})(Q[1-4]|M(?:1[0-2]|0?[1-9])|[YA])(?:['"]\s*\))?""", re.IGNORECASE
)
DYNARE_TRUNCATION = 1e-10  # its default for prior_trunc, which cuts off nothing that a sampler would reach


@dataclass(frozen=True)
class _Standing:
    """What is in force at one command that works on data."""

    word: str
    source: Source
    options: Options
    estimated: dict[str, EstimatedParameter]
    trends: dict[str, Expression]
    dated_stderrs: list[DatedStderr]
    restrictions: list[Restriction]
    late_changes: list[str]

    def differences(self, other: "_Standing") -> list[str]:
        """The options and blocks in which two commands differ."""
        ours, theirs = ({name: value.content for name, value in one.options.items()} for one in (self, other))
        names = [
            "datafile",
            "first_obs",
            "nobs",
            "presample",
            "prefilter",
            "loglinear",
            "lik_init",
            "prior_trunc",
        ]
        return [name for name in names if ours.get(name) != theirs.get(name)] + self.other_blocks(other)

    def other_blocks(self, other: "_Standing") -> list[str]:
        blocks = {
            "estimated_params": "estimated", "observation_trends": "trends",
            "heteroskedastic_shocks": "dated_stderrs", "irf_calibration or moment_calibration": "restrictions",
        }  # fmt: skip
        return [block for block, part in blocks.items() if getattr(self, part) != getattr(other, part)]


class Estimation:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.draft = workspace.draft
        self.commands: list[_Standing] = []

    def note(self, word: str, source: Source) -> None:
        """Remember what is in force at an `estimation` or a `calib_smoother`."""
        self.commands.append(self._standing(word, source))

    def _standing(self, word: str, source: Source) -> _Standing:
        draft, workspace = self.draft, self.workspace
        return _Standing(
            word,
            source,
            dict(workspace.options),
            dict(draft.estimated),
            dict(draft.observation_trends),
            list(draft.dated_stderrs),
            list(draft.restrictions),
            list(workspace.late_changes),
        )

    def finish(self) -> None:
        """Leave in the draft what the last `estimation` sees; without one, the last smoother or the file's end."""
        at_end = self._standing("", Source())
        estimations = [one for one in self.commands if one.word == "estimation"]
        if not self.commands:
            self._options({name: value for name, value in at_end.options.items() if name != "loglinear"})
            return
        chosen = (estimations or self.commands)[-1]
        self._name_the_others(chosen)
        if estimations:
            self._drop_later_blocks(chosen, at_end)
        self._options(chosen.options)
        self._notices(chosen)

    def _name_the_others(self, chosen: _Standing) -> None:
        for other in self.commands:
            before = other.word != chosen.word and self.commands.index(other) < self.commands.index(chosen)
            if (differences := chosen.differences(other)) and not before:
                self.draft.notices.append(
                    f"{chosen.source}: this {chosen.word} command is the one that is read. The {other.word} "
                    f"at {other.source} differs in {listed(differences)}."
                )

    def _drop_later_blocks(self, chosen: _Standing, at_end: _Standing) -> None:
        draft = self.draft
        if not chosen.estimated:  # it only smooths, so later priors are the only ones
            chosen = replace(chosen, estimated=at_end.estimated)
        if later := chosen.other_blocks(at_end):
            draft.notices.append(
                f"{chosen.source}: what {listed(later)} says after this command does not bear on it, "
                "here or in Dynare."
            )
        draft.estimated, draft.observation_trends = chosen.estimated, chosen.trends
        draft.dated_stderrs, draft.restrictions = chosen.dated_stderrs, chosen.restrictions

    def _notices(self, chosen: _Standing) -> None:
        draft, here = self.draft, chosen.source
        if late := [key for key in chosen.late_changes if key not in {*draft.estimated, *draft.given}]:
            draft.notices.append(
                f"{here}: Dynare would use later values of {listed(late)} here. Those in force at the first "
                f"solution ({self.workspace.solved_at}) stand; give others with params= or --params FILE."
            )
        if is_set(chosen.options, "mode_file"):
            draft.notices.append(f"{here}: mode_file is not read; parameters keep the model file's values.")
        if draft.dated_stderrs and not is_set(chosen.options, "heteroskedastic_filter"):
            draft.dated_stderrs = []
            draft.notices.append(
                f"{here}: heteroskedastic_shocks is ignored, as in Dynare, because this command lacks the "
                "option heteroskedastic_filter."
            )

    def _options(self, options: Options) -> None:
        draft = self.draft
        texts = {name: unquoted(setting.content.strip()) for name, setting in options.items()}
        datafile = texts.get("datafile", "").replace("\\", "/")
        lik_init = self._count(options, "lik_init", 1, least=1)
        if lik_init > 3:
            self._refuse(options["lik_init"], f"lik_init={lik_init} is not supported; 1, 2 and 3 are.")
        for name in sorted(OTHER_LIKELIHOODS):
            if is_set(options, name):
                self._refuse(options[name], f"the option {name} is not supported.")
        first_date, last_date = (_date(texts.get(name, "")) for name in ("first_obs", "last_obs"))
        first_obs = 1 if first_date else self._count(options, "first_obs", 1, least=1)
        nobs = self._count(options, "nobs", 0, least=1)
        if "last_obs" in options and not last_date:
            if first_date:
                self._refuse(options["last_obs"], "last_obs should be a date, as first_obs is.")
            nobs = nobs or self._count(options, "last_obs", first_obs, least=first_obs) - first_obs + 1
        draft.options = EstimationOptions(
            datafile=str(draft.folder / datafile) if datafile else None,
            xls_sheet=texts.get("xls_sheet"),
            xls_range=texts.get("xls_range"),
            first_obs=first_obs,
            nobs=nobs or None,
            first_date=first_date,
            last_date=last_date,
            qz_criterium=self._stability_bound(options),
            presample=self._count(options, "presample", 0, least=0),
            prefilter=is_set(options, "prefilter"),
            lik_init=3 if is_set(options, "diffuse_filter") and lik_init == 1 else lik_init,
            loglinear=is_set(options, "loglinear"),
            logdata=is_set(options, "logdata"),
        )
        if is_set(options, "prior_trunc"):
            self._truncate_priors(options["prior_trunc"])
        filtered = is_set(options, "hp_filter") or is_set(options, "bandpass_filter")
        for one in [one for one in draft.restrictions if one.kind == "moment" and filtered][:1]:
            draft.unsupported.append(
                f"{one.source}: moment_calibration on filtered moments is not supported."
            )

    def _stability_bound(self, options: Options) -> float | None:
        """A model has one `qz_criterium`: that of its first solution, or else that of its estimation."""
        first = self.draft.options.qz_criterium
        here = stability_bound(options, self.workspace) if self.commands else None
        if first and here and first != here:
            self.draft.notices.append(
                f"{options['qz_criterium'].source}: qz_criterium stays at the first solution's {first:g}."
            )
        return (
            first or here or (None if self.workspace.solved_at else stability_bound(options, self.workspace))
        )

    def _truncate_priors(self, setting: Passage) -> None:
        """Bound each prior so that this much probability lies beyond each end."""
        tail = option_number(setting, self.workspace)
        if not 0 <= tail < 0.5:
            self._refuse(setting, "prior_trunc should be a probability below 0.5.")
        for name, entry in self.draft.estimated.items():
            prior = entry.prior
            if DYNARE_TRUNCATION < tail < 0.5 and prior.family != "flat":
                low, high = replace(prior, lower=-math.inf, upper=math.inf).quantile([tail, 1 - tail])
                if max(low, prior.lower) >= min(high, prior.upper):
                    raise setting.error(f"prior_trunc leaves nothing between the bounds of '{name}'.")
                cut = replace(prior, lower=max(low, prior.lower), upper=min(high, prior.upper))
                self.draft.estimated[name] = replace(entry, prior=cut)

    def _count(self, options: Options, name: str, default: int, *, least: int) -> int:
        if name not in options or re.fullmatch(r"\s*(NaN|nan|\[\s*\])\s*", options[name].content):
            return default
        setting = options[name]
        count = option_number(setting, self.workspace)
        if count.is_integer() and least <= count < 1e9:
            return int(count)
        self._refuse(setting, f"{name}={setting.content.strip()} is not supported; give a count.")
        return default

    def _refuse(self, setting: Passage, why: str) -> None:
        self.draft.unsupported.append(f"{setting.source}: {why}")


def option_number(setting: Passage, workspace: Workspace) -> float:
    """The number that an option is set to, perhaps in brackets; NaN for anything else."""
    bare = replace(setting, content=re.sub(r"[][]", " ", setting.content))
    try:
        return workspace.number(parse(bare, "expression"), bare)[0]
    except ModelError:
        return math.nan


def stability_bound(options: Options, workspace: Workspace) -> float | None:
    if not is_set(options, "qz_criterium"):
        return None
    bound = option_number(options["qz_criterium"], workspace)
    if not 0 < bound < math.inf:
        raise options["qz_criterium"].error("qz_criterium should be a positive number, such as 1.000001.")
    return bound


def _date(text: str) -> str | None:
    found = DATE.fullmatch(text)
    return found and found[1] + (found[2].upper() if len(found[2]) > 1 else "")
