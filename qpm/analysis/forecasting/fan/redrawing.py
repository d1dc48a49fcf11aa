"""The history of a large fan as an array that is drawn again, in the part asked for, when it is read."""

from __future__ import annotations

from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from qpm.analysis.forecasting.fan.draws import Drawing
from qpm.notices import without_notices


class _History(BackendArray):
    """(draw, date, variable), by xarray's protocol for data that are not in memory."""

    def __init__(self, drawing: Drawing, draws: int) -> None:
        self.drawing = drawing
        self.shape = (draws, drawing.round.origin, len(drawing.round.solution.model.variables))
        self.dtype = np.dtype(float)

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        wanted = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        draws, dates, variables = map(np.atleast_1d, wanted)
        found, first = np.empty((len(draws), len(dates), len(variables))), 0
        with without_notices():
            for batch in self.drawing.batches():
                last = first + batch.values.shape[2]
                inside = (draws >= first) & (draws < last)
                found[inside] = batch.values[np.ix_(dates, variables, draws[inside] - first)].transpose(
                    2, 0, 1
                )
                first = last
        return found.reshape([len(part) for part in wanted if np.ndim(part)])


def redrawn_history(drawing: Drawing, draws: int) -> Any:
    """What an xarray variable takes as its data. Once it has been read whole, it stays in memory."""
    return indexing.MemoryCachedArray(indexing.LazilyIndexedArray(_History(drawing, draws)))
