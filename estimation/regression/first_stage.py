"""The strength of instruments (Shea 1997; Cragg and Donald 1993)."""

import numpy as np

from estimation.regression.fit import FirstStage
from estimation.regression.minimum import inverse_gram

SPANNED = 1e-12  # the instruments leave less than this share of an exogenous regressor unexplained


def first_stage(regressors: np.ndarray, basis: np.ndarray) -> FirstStage:
    """For regressors (n, k), which are derivatives if the equation is nonlinear, and orthonormal instruments.

    Any combination of the regressors that the instruments span counts as an included instrument.
    """
    count, instruments = basis.shape
    directions = np.linalg.qr(regressors)[0]
    _, correlations, rotation = np.linalg.svd(basis.T @ directions, full_matrices=False)
    exogenous = 1 - correlations**2 < SPANNED
    included = directions @ rotation[exogenous].T
    scale = (count - instruments) / max(instruments - exogenous.sum(), 1)

    explained = basis @ (basis.T @ regressors)
    left_over = np.sum((regressors - explained) ** 2, axis=0)
    net = np.sum((regressors - included @ (included.T @ regressors)) ** 2, axis=0)
    endogenous = left_over > SPANNED * np.sum(regressors**2, axis=0)
    partial = 1 - np.divide(left_over, net, out=np.full(len(net), np.nan), where=endogenous)
    shea = np.diag(inverse_gram(regressors)) / np.diag(inverse_gram(explained))
    weakest = np.nan if exogenous.all() else correlations[-1] ** 2
    return FirstStage(
        f_statistic=scale * partial / (1 - partial),
        partial_r2=partial,
        shea_r2=np.where(endogenous, shea, np.nan),
        cragg_donald=float(scale * weakest / (1 - weakest)),
    )
