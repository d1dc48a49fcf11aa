"""Scores of several methods' errors over the same dates."""

import pandas as pd


def score_table(errors: pd.DataFrame, *, benchmark: str, horizon: int) -> pd.DataFrame:
    errors = errors.dropna()
    return pd.DataFrame(
        {
            "n": errors.count(),
            "bias": errors.mean(),
            "mae": errors.abs().mean(),
            "rmse": (errors**2).mean() ** 0.5,
        }
    ).rename_axis("method")
