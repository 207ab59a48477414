"""Assembles the frame that `sjoin` returns, with the same rows, index and column names as in GeoPandas."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from twolayer import _report
from twolayer._types import Floats, Positions

# Stands for the position of the matching row when a row has no match.
_ABSENT = -1


class Matches(NamedTuple):
    """Pairs of matching rows, as positions in the two frames."""

    left: Positions
    right: Positions
    distances: Floats | None

    @staticmethod
    def concatenate(parts: list[Matches]) -> Matches:
        """Concatenate parts that all have distances."""
        none = Matches(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        return Matches(*map(np.concatenate, zip(none, *parts, strict=True)))

    def where(self, chosen: npt.NDArray[Any]) -> Matches:
        distances = None if self.distances is None else self.distances[chosen]
        return Matches(self.left[chosen], self.right[chosen], distances)


def join(
    left: Any,
    right: Any,
    matches: Matches,
    how: str,
    suffixes: tuple[str | None, str | None],
    distance_column: Hashable | None = None,
) -> Any:
    """Put the matching rows of two frames side by side.

    The *main* frame is the right one for `how="right"`, and otherwise the left one. The result has the
    main frame's geometry and index. The other frame's index becomes columns.
    """
    import pandas  # type: ignore[import-untyped]

    main = int(how == "right")
    frames = [left, right]
    geometry, index_names = frames[main].geometry.name, frames[main].index.names
    frames[1 - main] = frames[1 - main].drop(columns=frames[1 - main].geometry.name)
    labels = _labels(frames, suffixes, main, geometry)

    rows = [matches.left, matches.right]
    kept = 0 if how == "inner" else len(frames[main])
    distances = None if distance_column is None else matches.distances
    rows[main], rows[1 - main], distances = _sort_pairs(rows[main], rows[1 - main], distances, kept)

    halves = [_take(frame, own, at) for frame, own, at in zip(frames, labels, rows, strict=True)]
    levels = labels[main][: len(index_names)]
    joined = pandas.concat(halves, axis=1).set_index(levels)
    if main == 1:
        joined = joined.set_geometry(geometry)
    joined.index.names = [None if old is None else new for old, new in zip(index_names, levels, strict=True)]
    if distance_column is not None:
        joined[distance_column] = distances
    return joined


def _labels(
    frames: list[Any], suffixes: tuple[str | None, str | None], main: int, geometry: Hashable
) -> list[list[Hashable]]:
    """Return the names in the result of each frame's index levels, followed by those of its columns."""
    labels = []
    for frame, suffix in zip(frames, suffixes, strict=True):
        names = list(frame.index.names)
        is_numbered = hasattr(frame.index, "levels") or "index" in frame.columns
        for level in (level for level, name in enumerate(names) if name is None):
            names[level] = f"index_{suffix}{level if is_numbered else ''}"
            if any(names[level] in either.columns for either in frames):
                raise ValueError(f"a column is called {names[level]!r}, which the join needs for an index")
        labels.append([*names, *frame.columns])
    shared = set(labels[0]) & set(labels[1])
    if shared and not any(suffixes):
        raise ValueError(f"both frames have {sorted(map(str, shared))}, so a suffix is needed")

    def with_suffix(label: Hashable, side: int) -> Hashable:
        stays = label not in shared or suffixes[side] is None or (side == main and label == geometry)
        return label if stays else f"{label}_{suffixes[side]}"

    renamed = [[with_suffix(label, side) for label in own] for side, own in enumerate(labels)]
    if repeated := set().union(*map(_repeated_by_renaming, labels, renamed)):
        _report.warn(
            [f"the suffixes cause duplicate columns {sorted(map(str, repeated))}; pass others"], FutureWarning
        )
    return renamed


def _repeated_by_renaming(old: list[Hashable], new: list[Hashable]) -> set[Hashable]:
    """Return the new labels that two different old labels were both given."""
    first: dict[Hashable, Hashable] = {}
    return {
        after for before, after in zip(old, new, strict=True) if first.setdefault(after, before) != before
    }


def _sort_pairs(
    main: Positions, other: Positions, distances: Floats | None, kept: int
) -> tuple[Positions, Positions, Floats | None]:
    """Sort the pairs by main row. Add a pair with `_ABSENT` for each unmatched main row below `kept`."""
    is_unmatched = np.ones(kept, dtype=bool)
    if kept:
        is_unmatched[main] = False
    unmatched = np.flatnonzero(is_unmatched).astype(np.uint64)
    # Pack both 32-bit positions into one key, because one key sorts many times faster than two.
    shift = np.uint64(32)
    keys = np.concatenate(
        [main.view(np.uint64) << shift | (other - _ABSENT).view(np.uint64), unmatched << shift]
    )
    if distances is None:
        keys.sort()
    else:
        order = keys.argsort()
        keys, distances = keys[order], np.concatenate([distances, np.full(len(unmatched), np.nan)])[order]
    return (keys >> shift).view(np.int64), keys.astype(np.uint32).astype(np.int64) + _ABSENT, distances


def _take(frame: Any, labels: list[Hashable], rows: Positions) -> Any:
    """Select rows of a frame, with its index as the first columns. An `_ABSENT` row gets missing values."""
    import pandas

    # Until the last step, labels may repeat even in a frame whose flags forbid that.
    plain = frame.set_flags(allows_duplicate_labels=True)
    plain = plain.reset_index(names=labels[: frame.index.nlevels], allow_duplicates=True)
    if (rows == _ABSENT).any():
        taken = plain.reindex(rows)
    else:
        # A left join or a nearest join often has each row once, and copying is faster than taking.
        is_whole = len(rows) == len(plain) and np.array_equal(rows, np.arange(len(rows)))
        taken = plain.copy() if is_whole else plain.take(rows)
    taken.index, taken.columns = pandas.RangeIndex(len(rows)), labels
    taken.flags.allows_duplicate_labels = frame.flags.allows_duplicate_labels
    return taken
