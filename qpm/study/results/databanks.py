"""History and forecast as IRIS databanks, so that a team's own reports keep working."""

from typing import Any

import numpy as np
import pandas as pd

from qpm.data.databank import databank_text
from qpm.files import as_utf8
from qpm.language.model import Model
from qpm.report.file_names import safe_name
from qpm.study.run import Run


def databanks(run: Run) -> dict[str, bytes]:
    """`databank.csv`, and one for each scenario, by file name. There are none without a history or a forecast."""
    found, taken = run.results, {"databank"}
    if found.forecast is None and found.history is None:
        return {}
    if found.forecast is None and found.history is not None:
        history = found.history
        return {"databank.csv": _content(history.to_frame(), history.solution.model, {})}
    others = list(found.scenarios.forecasts.items())[1:] if found.scenarios else []
    named = {"databank": found.forecast} | {safe_name(f"databank-{name}", taken): one for name, one in others}
    return {f"{name}.csv": _of_forecast(one) for name, one in named.items()}


def _of_forecast(outlook: Any) -> bytes:
    shocks = pd.concat([part for part in (outlook.history.shocks, outlook.shocks) if len(part)])
    return _content(outlook.path.join(shocks), outlook.solution.model, outlook.long_names)


def _content(frame: pd.DataFrame, model: Model, long_names: Any) -> bytes:
    """IRIS keeps a log-variable in levels, under its own name."""
    in_logs = {logged: name for name, logged in model.log_variables.items() if logged in frame}
    levels = {name: np.exp(frame[logged]) for logged, name in in_logs.items()}
    frame = frame.drop(columns=list(in_logs)).assign(**levels)
    comments = {in_logs.get(name, name): text for name, text in {**model.long_names, **long_names}.items()}
    return as_utf8(databank_text(frame, comments=comments))
