"""What priors imply, one parameter at a time."""

import pandas as pd

from priors.joint import JointPrior
from qpm.notices import notify


def prior_table(priors: JointPrior) -> pd.DataFrame:
    """A row a parameter: family, mean, sd, and the 5, 50 and 95 percent quantiles."""
    return priors.to_frame()[["family", "mean", "sd", "q05", "q50", "q95"]]


def warn_of_infinite_density(priors: JointPrior) -> None:
    """Give one notice for the priors whose density is infinite at a bound."""
    places = [
        f"{name} (at {' and '.join(f'{end:g}' for end in prior.infinite_at)})"
        for name, prior in zip(priors.names, priors.priors, strict=True)
        if prior.infinite_at
    ]
    if places:
        notify(
            f"Infinite prior density at a bound: {', '.join(places)}. Such a prior favours the bound "
            "over its mean, and draws a search for the mode there. A smaller s.d. avoids it."
        )
