"""Reads a Dask frame or series as the input of a build. Each partition is staged by one task."""

from functools import partial
from pathlib import Path
from typing import Any

import dask.dataframe as dd
from dask.base import compute
from dask.delayed import delayed

from twolayer import _core
from twolayer.dask._staging import Origin, Piece, Reading, named_columns, prefix_errors, stage


def is_frame(data: object) -> bool:
    """Return whether `data` is a Dask data frame or series, with or without geometry."""
    return isinstance(data, (dd.DataFrame, dd.Series))


def needed_columns(frame: Any, reading: Reading) -> Any:
    """Return a frame of only the geometry, ids and attributes, so that Dask does not compute other columns.

    Raises `TypeError` if the frame has no geometry and none is named, and `ValueError` if a name is not
    that of a column. The ids may also be the index.
    """
    request = reading.request
    wanted = named_columns(request)
    if not wanted and not hasattr(type(frame), "crs"):
        raise TypeError(
            "the Dask frame has no geometry; name its columns with geometry= or lat_lon=, "
            "or convert it with dask_geopandas.from_dask_dataframe"
        )
    if isinstance(frame, dd.Series):
        frame = frame.to_frame("geometry")
    columns, needed = list(frame.columns), [] if wanted else [frame.geometry.name]
    if request.ids is not None and request.ids != frame.index.name:
        wanted.append(request.ids)
    names = [str(label) for label in columns]
    with prefix_errors("the frame"):
        needed += (columns[_core.find_column(names, name)] for name in wanted)
        needed += [columns[it] for it in reading.attribute_columns(names, list(map(columns.index, needed)))]
    return frame[[name for name in columns if name in needed]]


def stage_frame(frame: Any, reading: Reading, work: Path) -> list[Piece]:
    """Compute the frame, and stage each partition in the folder `work`. Return the pieces in order."""
    tasks = (
        delayed(partial(_stage_partition, work, Origin(f"partition {number} of the frame"), reading))(part)
        for number, part in enumerate(frame.to_delayed())
    )
    return list(compute(*tasks, optimize_graph=False))  # type: ignore[no-untyped-call]


def _stage_partition(work: Path, origin: Origin, reading: Reading, partition: Any) -> Piece:
    ids = reading.request.ids
    if ids is not None and ids == partition.index.name and ids not in partition:
        partition = partition.reset_index()
    return stage(work, origin, partition, reading)
