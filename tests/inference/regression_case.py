"""A conjugate regression as a model file, with its exact posterior and evidence."""

from pathlib import Path

import numpy as np
from scipy import stats

import qpm

FOLDER = Path(__file__).parents[1] / "fixtures" / "format-1"
TEXT = (FOLDER / "regression.mod").read_text(encoding="utf-8")


def model():
    return qpm.load_model(FOLDER / "regression.mod")


def data():
    return qpm.read_data(FOLDER / "regression.csv")


def exact(frame, prior_variances=(4.0, 1.0)):
    """Posterior mean, posterior covariance and log evidence."""
    regressors, outcome = np.column_stack([np.ones(len(frame)), frame["x"]]), frame["y"].to_numpy()
    prior = np.diag(prior_variances)
    marginal = regressors @ prior @ regressors.T + 0.25 * np.eye(len(frame))
    gain = prior @ regressors.T @ np.linalg.inv(marginal)
    evidence = stats.multivariate_normal(cov=marginal).logpdf(outcome) + stats.norm.logpdf(frame["x"]).sum()
    return gain @ outcome, prior - gain @ regressors @ prior, evidence
