"""Chooses a tiling from a sample of bounding boxes, so that all tiles get a similar number of objects.

A cut is a boundary between two rows, or between two columns of a row. Cuts lie at quantiles of the
boxes' ymin and xmin, so they follow skewed data.
"""

from collections.abc import Sequence
from math import inf, sqrt

import numpy as np
import numpy.typing as npt

from twolayer._types import Floats
from twolayer.dask._tiling import Cuts, Tiling

# Maximum average number of tiles that a box may intersect. A box is stored in each of those tiles, so
# for large boxes we halve the number of tiles until this limit is met.
MAX_COPIES = 2
# Strips (a single row or a single column of tiles) have longer boundaries than square tiles, so more
# boxes cross them. We use strips only if they make the fullest tile smaller by more than this factor.
STRIP_PENALTY = 1.25


def choose_tiling(sample: Floats, tiles: int) -> Tiling:
    """Return a tiling of at most `tiles` tiles for `sample`, whose rows are (xmin, ymin, xmax, ymax)."""
    tiles = min(tiles, len(sample))
    while tiles > 1:
        best = _layout(sample, tiles, rows=round(sqrt(tiles)))
        counts = _tile_counts(best, sample)
        # If the square layout is unbalanced, try strips. Boxes that lie along one line, or are long in
        # one direction, can be separated in one dimension only.
        for rows in (tiles, 1):
            if counts.max() > STRIP_PENALTY * len(sample) / tiles:
                strips = _layout(sample, tiles, rows)
                strip_counts = _tile_counts(strips, sample)
                if STRIP_PENALTY * strip_counts.max() < counts.max():
                    best, counts = strips, strip_counts
        if counts.sum() <= MAX_COPIES * len(sample):
            return best
        tiles //= 2
    return Tiling((), ((),))


def _layout(sample: Floats, tiles: int, rows: int) -> Tiling:
    """Cut the plane into at most `rows` rows, and the rows into at most `tiles` tiles in total."""
    by_y = sample[np.argsort(sample[:, 1])]
    y_cuts = _quantiles(by_y[:, 1], shares=[(tiles + row) // rows for row in range(rows)])
    starts = np.split(by_y[:, 0], np.searchsorted(by_y[:, 1], y_cuts))
    # Equal coordinates can make the rows uneven, so we allot columns by each row's actual size: each
    # further column goes to the row with the most boxes per column.
    sizes, columns = np.array([len(row) for row in starts]), np.ones(len(starts), int)
    for _ in range(tiles - len(starts)):
        columns[np.argmax(sizes / columns)] += 1
    x_cuts = (_quantiles(np.sort(row), [1] * count) for row, count in zip(starts, columns, strict=True))
    return Tiling(y_cuts, tuple(x_cuts))


def _quantiles(values: Floats, shares: Sequence[int]) -> Cuts:
    """Return cuts that divide the sorted `values` in the proportions given by `shares`.

    Equal values cannot be separated, so a cut moves to the nearer end of a group of equal values. No part
    is left empty, which means that there may be fewer parts than shares.
    """
    cuts, start, remaining = [], 0, sum(shares)
    for share in shares[:-1]:
        ideal = start + (len(values) - start) * share // remaining
        tie_ends = np.searchsorted(values, values[ideal]), np.searchsorted(values, values[ideal], "right")
        candidates = [int(end) for end in tie_ends if start < end < len(values)]
        if not candidates:
            break
        start = min((abs(candidate - ideal), candidate) for candidate in candidates)[1]
        cuts.append(float(values[start]))
        remaining -= share
    return tuple(cuts)


def _tile_counts(tiling: Tiling, sample: Floats) -> npt.NDArray[np.intp]:
    """Return the number of sampled boxes that intersect each tile, in the order of `Tiling.tiles`."""
    counts = []
    for bottom, top, cuts in zip((-inf, *tiling.y_cuts), (*tiling.y_cuts, inf), tiling.x_cuts, strict=True):
        row = sample[(sample[:, 1] < top) & (sample[:, 3] >= bottom)]
        started = np.searchsorted(np.sort(row[:, 0]), (*cuts, inf))
        ended = np.searchsorted(np.sort(row[:, 2]), (-inf, *cuts))
        counts.append(started - ended)
    return np.concatenate(counts)
