"""Nine public estimation set-ups, from files that belong to their authors and are not shipped.

QPM_PUBLIC_FILES names a folder that holds each repository as OWNER/NAME. The README of the shared folder
`estimation-cases` gives the commits, and that folder holds the other inputs and the references.
"""

import json
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd

import qpm
from benchmarks.timing import REAL_DATA, SHARED
from qpm.inference.likelihood.model_data import model_data
from qpm.language.model import Model

INPUTS = SHARED / "estimation-cases"
SOE = "gboehl/dynare/tests/kalman_filter_smoother/SOE.mod"
SetUp = tuple[Model, pd.DataFrame]


def public(path: str) -> Path:
    return Path(os.environ["QPM_PUBLIC_FILES"], path)


def are_at_hand() -> bool:
    return "QPM_PUBLIC_FILES" in os.environ and INPUTS.is_dir()


def with_own_data(path: str) -> SetUp:
    model = qpm.load_model(public(path))
    return model, model_data(model)


def with_priors_of(model: Model, case: str) -> Model:
    """The model with the `estimated_params` block that goes with a case."""
    with TemporaryDirectory() as folder:
        file = Path(folder, f"{case}.mod")
        qpm.save_model(model, file)
        block = (INPUTS / "priors" / f"{case}.txt").read_text(encoding="utf-8")
        file.write_text(file.read_text(encoding="utf-8") + block, encoding="utf-8")
        return replace(model, estimated=qpm.load_model(file).estimated)


def israel() -> SetUp:
    return qpm.load_model("israel"), qpm.read_data(REAL_DATA).loc[:"2019Q4"]


def ls2003() -> SetUp:
    model = qpm.load_model(public("gboehl/dynare/tests/ls2003/ls2003.mod"))
    return model, model_data(model, INPUTS / "data" / "ls2003.csv")


def soe_mended() -> SetUp:
    """The data file has five columns, but gives the first to every series, and then there is no posterior."""
    model = qpm.load_model(public(SOE))
    matrix = public(SOE).with_name("SOE_data_file.m").read_text(encoding="utf-8").splitlines()[0]
    series = [f"{name} = temp(:, {column});" for column, name in enumerate(model.observables, 1)]
    with TemporaryDirectory() as folder:
        file = Path(folder, "data.m")
        file.write_text("\n".join([matrix, *series]), encoding="utf-8")
        return model, model_data(model, file)


def imf_qpm_us() -> SetUp:
    folder = public("forecastingplatform/forecastingplatform/RawDataTransformation/qpm/original code")
    model = qpm.load_model(folder / "IMF_QPM_US.mod")
    return model, model_data(model, folder / "data.xls", sheet="data", cells="N2:R70")


def mpaf_czech() -> SetUp:
    model = qpm.load_model(
        public("thanhqtran/imf.qpm/model.model"), params=public("thanhqtran/imf.qpm/readmodel.m")
    )
    return with_priors_of(model, "mpaf_czech"), qpm.read_data(INPUTS / "data" / "mpaf_czech.csv")


def peru() -> SetUp:
    answer = json.loads((SHARED / "dynare-cases/answers/Peru_MPT.json").read_text(encoding="utf-8"))
    model = qpm.load_model(public("AC3510/DYNARE/Filtrado_Base0.mod"), params=answer["params"])
    model = replace(model, observables=tuple(name for name in model.observables if name not in ("z", "DYs")))
    return with_priors_of(model, "peru"), qpm.read_data(INPUTS / "data" / "peru.csv")


class Case(NamedTuple):
    """`allowance` is in evaluations of the Israel baseline. `reference` holds means and standard deviations."""

    load: Callable[[], SetUp]
    allowance: int
    log_evidence: float | None = None
    reference: Path | None = None


CASES = {
    "israel": Case(israel, 2000, -2322.85, SHARED / "reference/posterior-whole.csv"),
    "ls2003": Case(ls2003, 750, -659.24, INPUTS / "posterior/ls2003.csv"),
    "gpu2010": Case(
        lambda: with_own_data("JohannesPfeifer/DSGE_mod/GarciaCicco_et_al_2010/GarciaCicco_et_al_2010.mod"),
        *(1000, 608.67, INPUTS / "posterior/gpu2010.csv"),
    ),
    "mpaf_czech": Case(mpaf_czech, 1500, -720.81, INPUTS / "posterior/mpaf_czech.csv"),
    "soe": Case(lambda: with_own_data(SOE), 2500),
    "soe_mended": Case(soe_mended, 2500),
    "smets_wouters": Case(
        lambda: with_own_data("JohannesPfeifer/DSGE_mod/Smets_Wouters_2007/Smets_Wouters_2007.mod"),
        *(5000, -1570.91, INPUTS / "posterior/smets_wouters.csv"),
    ),
    "imf_qpm_us": Case(imf_qpm_us, 15_000),
    "dssw": Case(
        lambda: with_own_data(
            "forecastingplatform/forecastingplatform/RawDataTransformation/kr/KRCode/dssw.mod"
        ),
        20_000,
    ),
    "peru": Case(peru, 30_000),
}


def load(name: str) -> SetUp:
    """A case's model and data."""
    return CASES[name].load()
