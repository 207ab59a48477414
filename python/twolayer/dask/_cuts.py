"""Choosing a tiling from a sample of the boxes, so that the tiles hold about as many each."""

from collections.abc import Sequence
from math import inf, sqrt

import numpy as np
import numpy.typing as npt

from twolayer._types import Floats
from twolayer.dask._tiling import Cuts, Tiling

# Where boxes are so large that cuts would enter each in more tiles than this on average, cut less.
MOST_COPIES = 2
# Strips have longer edges than squares, so they must make the fullest tile this much smaller.
STRIP_PENALTY = 1.25


def choose_tiling(sample: Floats, tiles: int) -> Tiling:
    """At most `tiles` tiles, cut at quantiles of the boxes' low corners."""
    tiles = min(tiles, len(sample))
    while tiles > 1:
        best = _layout(sample, tiles, rows=round(sqrt(tiles)))
        loads = _loads(best, sample)
        # Boxes along one line, or long in one direction, can be divided in one dimension only.
        for rows in (tiles, 1):
            if loads.max() > STRIP_PENALTY * len(sample) / tiles:
                strips = _layout(sample, tiles, rows)
                strip_loads = _loads(strips, sample)
                if STRIP_PENALTY * strip_loads.max() < loads.max():
                    best, loads = strips, strip_loads
        if loads.sum() <= MOST_COPIES * len(sample):
            return best
        tiles //= 2
    return Tiling((), ((),))


def _layout(sample: Floats, tiles: int, rows: int) -> Tiling:
    by_y = sample[np.argsort(sample[:, 1])]
    y_cuts = _quantiles(by_y[:, 1], shares=[(tiles + row) // rows for row in range(rows)])
    starts = np.split(by_y[:, 0], np.searchsorted(by_y[:, 1], y_cuts))
    # Ties can make rows uneven, so columns go to the rows by what they really hold.
    sizes, columns = np.array([len(row) for row in starts]), np.ones(len(starts), int)
    for _ in range(tiles - len(starts)):
        columns[np.argmax(sizes / columns)] += 1
    x_cuts = (_quantiles(np.sort(row), [1] * count) for row, count in zip(starts, columns, strict=True))
    return Tiling(y_cuts, tuple(x_cuts))


def _quantiles(values: Floats, shares: Sequence[int]) -> Cuts:
    """Cut sorted values in these proportions, or as near as ties allow, leaving no stretch empty."""
    cuts, start, remaining = [], 0, sum(shares)
    for share in shares[:-1]:
        ideal = start + (len(values) - start) * share // remaining
        ends_of_tie = np.searchsorted(values, values[ideal]), np.searchsorted(values, values[ideal], "right")
        places = [int(end) for end in ends_of_tie if start < end < len(values)]
        if not places:
            break
        start = min((abs(place - ideal), place) for place in places)[1]
        cuts.append(float(values[start]))
        remaining -= share
    return tuple(cuts)


def _loads(tiling: Tiling, sample: Floats) -> npt.NDArray[np.intp]:
    """How many boxes meet each tile."""
    loads = []
    for bottom, top, cuts in zip((-inf, *tiling.y_cuts), (*tiling.y_cuts, inf), tiling.x_cuts, strict=True):
        row = sample[(sample[:, 1] < top) & (sample[:, 3] >= bottom)]
        started = np.searchsorted(np.sort(row[:, 0]), (*cuts, inf))
        ended = np.searchsorted(np.sort(row[:, 2]), (-inf, *cuts))
        loads.append(started - ended)
    return np.concatenate(loads)
