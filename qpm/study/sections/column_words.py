"""Headings in words for the tables of regressions and priors."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_WORDS = {
    "observations": "Observations",
    "r2": "R2",
    "adjusted_r2": "Adjusted R2",
    "sigma": "Standard error",
    "durbin_watson": "Durbin-Watson",
    "instruments": "Instruments",
    "hac_lags": "HAC lags",
    "j": "Hansen's J",
    "j_p": "p-value of J",
    "cragg_donald": "Cragg-Donald F",
    "ols": "OLS",
    "se": "Standard error",
    "t": "t-value",
    "p": "p-value",
    "f": "First-stage F",
    "partial_r2": "Partial R2",
    "shea_r2": "Shea's R2",
    "family": "Prior",
    "sd": "S.d.",
    "q05": "5%",
    "q50": "Median",
    "q95": "95%",
    "log_evidence_se": "Its standard error",
    "shift": "By (posterior s.d.)",
}


def in_words(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its headings, and any families of priors, as a reader says them."""
    if "family" in frame:
        frame = frame.assign(
            family=frame["family"].str.removesuffix("1").str.replace("_", "\N{NO-BREAK SPACE}")
        )
    return frame.rename(columns=lambda name: _WORDS.get(name) or name.replace("_", " ").capitalize())
