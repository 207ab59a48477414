"""Reads a dask-geopandas frame or series as the input of a build. Each partition is staged by one task."""

from functools import partial
from pathlib import Path
from typing import Any

import dask.dataframe as dd
from dask.base import compute
from dask.delayed import delayed

from twolayer import _core
from twolayer.dask._staging import Origin, Piece, prefix_errors, stage


def is_frame(data: object) -> bool:
    """Return whether `data` is a Dask data frame or series, with or without geometry."""
    return isinstance(data, (dd.DataFrame, dd.Series))


def needed_columns(frame: Any, ids: str | None) -> Any:
    """Return a frame of only the geometry and id columns, so that Dask does not compute the others.

    Raises `TypeError` if the frame has no geometry, and `ValueError` if `ids` names neither a column nor
    the index.
    """
    if not hasattr(type(frame), "crs"):
        raise TypeError("the Dask frame has no geometry; dask_geopandas.from_dask_dataframe gives it one")
    if isinstance(frame, dd.Series):
        frame = frame.to_frame("geometry")
    columns = list(frame.columns)
    if ids is not None and ids != frame.index.name:
        with prefix_errors("the frame"):
            ids = columns[_core.find_column([str(name) for name in columns], ids)]
    return frame[[name for name in columns if name in (frame.geometry.name, ids)]]


def stage_frame(frame: Any, ids: str | None, work: Path) -> list[Piece]:
    """Compute the frame, and stage each partition in the folder `work`. Return the pieces in order."""
    tasks = (
        delayed(partial(_stage_partition, work, Origin(f"partition {number} of the frame"), ids))(partition)
        for number, partition in enumerate(frame.to_delayed())
    )
    return list(compute(*tasks, optimize_graph=False))  # type: ignore[no-untyped-call]


def _stage_partition(work: Path, origin: Origin, ids: str | None, partition: Any) -> Piece:
    if ids is not None and ids == partition.index.name and ids not in partition:
        partition = partition.reset_index()
    return stage(work, origin, partition, ids)
