"""A dask-geopandas frame or series as a build's input."""

from functools import partial
from pathlib import Path
from typing import Any

import dask.dataframe as dd
from dask.base import compute
from dask.delayed import delayed

from twolayer._options import as_ids
from twolayer._read.source import find_column
from twolayer.dask._staging import Origin, Piece, naming, stage


def is_frame(data: object) -> bool:
    return isinstance(data, (dd.DataFrame, dd.Series))


def needed_columns(frame: Any, ids: str | None) -> Any:
    """Just the geometry and the ids, so that Dask computes nothing else."""
    if not hasattr(type(frame), "crs"):
        raise TypeError("the Dask frame has no geometry; dask_geopandas.from_dask_dataframe gives it one")
    if isinstance(frame, dd.Series):
        frame = frame.to_frame("geometry")
    columns = list(frame.columns)
    if ids is not None and ids != frame.index.name:
        with naming("the frame"):
            find_column(columns, ids)
    return frame[[name for name in columns if name in (frame.geometry.name, ids)]]


def stage_frame(frame: Any, ids: str | None, work: Path) -> list[Piece]:
    tasks = (
        delayed(partial(_stage_partition, work, Origin(f"partition {number} of the frame"), ids))(partition)
        for number, partition in enumerate(frame.to_delayed())
    )
    return list(compute(*tasks, optimize_graph=False))  # type: ignore[no-untyped-call]


def _stage_partition(work: Path, origin: Origin, ids: str | None, partition: Any) -> Piece:
    with naming(origin.name):
        own_ids = None if ids is None else as_ids(partition[ids] if ids in partition else partition.index)
    return stage(work, origin, partition.geometry, own_ids)
