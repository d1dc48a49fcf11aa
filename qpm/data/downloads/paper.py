"""The observables of Chen Zion (2021), taken from the Dynare run that the author has published."""

import io
import os
from pathlib import Path

import pandas as pd

from qpm.data.downloads.web import cache_folder, download
from qpm.files import writing

ADDRESS = (
    "https://raw.githubusercontent.com/yaakovch/Infaltion_anchoring/"
    "b821d857706227ba4cdd25190a796f2142d79df6/QPM_trends_hd_results.mat"
)
SHA256 = "673bffd9b8c441de44cc5c7a8782bd7875701a6b7cce46b766b4e76332364e81"
FIRST_PERIOD = "1992Q1"
# Each observable: the author's name for it, and the factor that makes it an annual rate.
_SERIES = {
    "dy": ("OB_dy", 4),
    "pi": ("OB_pie", 4),
    "i": ("i_NBG", 1),
    "dfx": ("OB_dfx", 4),
    "oil": ("OB_pieRPoil", 4),
    "dy_row": ("OB_dy_row", 4),
    "pi_row": ("OB_pie_row", 4),
    "i_row": ("i_fed", 1),
}


def paper_file() -> Path:
    """A CSV file of the observables, in the cache. `QPM_PAPER_URL` names a mirror of the author's file."""
    from scipy.io import loadmat

    content = download(os.environ.get("QPM_PAPER_URL") or ADDRESS, sha256=SHA256).content
    # With no measurement error, the smoothed observables are the data.
    smoothed = loadmat(io.BytesIO(content), variable_names=["oo_"])["oo_"]["SmoothedVariables"][0, 0]
    data = pd.DataFrame(
        {name: factor * smoothed[his][0, 0].ravel() for name, (his, factor) in _SERIES.items()}
    )
    data.index = pd.period_range(FIRST_PERIOD, periods=len(data), freq="Q", name="date")
    path = cache_folder() / "chen-zion-2021.csv"
    with writing(path) as scratch:
        data.to_csv(scratch, encoding="utf-8")
    return path
