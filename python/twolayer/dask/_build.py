"""Making a data set: stage the input, check the ids, choose the tiles, scatter, index and publish.

The client waits for each step in turn. Objects go from one step to the next through files.
"""

import os
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]

import twolayer
from twolayer import _core, _crs
from twolayer._options import as_count
from twolayer._types import Data, Floats, StrPath
from twolayer.dask._cuts import choose_tiling
from twolayer.dask._dataset import Dataset
from twolayer.dask._folder import drafting, fresh_name
from twolayer.dask._frame import is_frame, needed_columns, stage_frame
from twolayer.dask._geoparquet import find_files, stage_files
from twolayer.dask._ids import check_distinct
from twolayer.dask._manifest import EMPTY_INDEX, Contents, Manifest, file_name
from twolayer.dask._runs import Run, RunFile, by_key, write_runs
from twolayer.dask._staging import Piece, boxes_of
from twolayer.dask._tasks import run, run_and_combine
from twolayer.dask._tiling import Slot, Tiling

# By default a tile gets this much of the staged input: about 3.5 million points, or fewer shapes.
TILE_BYTES = 256 << 20
# With this many in the sample for each tile, a tile's size is off by about 2%.
SAMPLE_FOR_A_TILE = 2048
ENTRY_SCHEMA = pa.schema({"id": pa.uint64(), "wkb": pa.large_binary()})


def build(
    path: StrPath,
    data: Data,
    ids: str | None = None,
    *,
    partitions: int | None = None,
    like: Dataset | None = None,
    crs: Any = None,
    force: bool = False,
) -> Dataset:
    """Write a data set on the current Dask scheduler, and open it. It appears whole or not at all.

    A row that is null or empty is skipped with a warning, and keeps its number.

    Args:
        path: The folder for it, which every worker must see at the same path.
        data: A GeoParquet file, a folder of them, a pattern such as "in/*.parquet", or a list of
            these; or a dask-geopandas frame or series.
        ids: The name of a column, or of a frame's index, that holds distinct whole numbers from 0 to
            2**64 - 1. By default rows are numbered from 0, on through all the files or partitions.
        partitions: The most tiles to make. By default there is one for each 3.5 million points, or
            for as many bytes of shapes.
        like: A data set whose tiles to take. A join of the two then has one task for each tile.
        crs: A name, an EPSG code or a `pyproj.CRS` to record in the place of the data's own. No
            coordinate is changed.
        force: Whether to replace a data set that is at `path`.

    Raises:
        FileExistsError: If there is a data set at `path`, and `force` is not set.
        BlockingIOError: If another build is at work there.
        ValueError: For a repeated id, a bad row, or inputs in different CRSs. It names their places.
    """
    if like is not None and not isinstance(like, Dataset):
        raise TypeError(f"like must be a Dataset, as twolayer.dask.open gives, but is {like!r}")
    if partitions is not None:
        partitions = as_count("partitions", partitions, least=1)
        if like is not None:
            raise ValueError("give partitions or like, but not both")
    root, crs, stage_input = Path(path).absolute(), _crs.name_of(crs), _input(data, ids)
    with drafting(root, force=force) as draft:
        work = draft.work
        pieces = stage_input(work)
        crs = crs or _common_crs(pieces)
        if like is not None:
            _check_same_crs(like.path, like.crs, "the input", crs)
        *first_rows, rows = accumulate((piece.rows for piece in pieces), initial=0)
        tiles = ceil(sum(piece.size for piece in pieces) / TILE_BYTES)
        if ids is not None:
            check_distinct(work, pieces, first_rows, buckets=max(tiles, 1))
        tiling = like._manifest.tiling if like is not None else _choose(pieces, partitions or tiles)
        built = _index_tiles(work, pieces, first_rows if ids is None else [0] * len(pieces), tiling, crs)

        skipped = rows - sum(piece.objects for piece in pieces)
        files = {file_name(slot): file for slot, (file, _) in built.items()}
        files[EMPTY_INDEX] = twolayer.build(fresh_name(work, ".tl"), [], crs=crs).path
        contents = {slot: contents for slot, (_, contents) in built.items()}
        manifest = Manifest(draft.data.name, crs, skipped, tiling, contents)
        draft.publish(manifest, files)
    if skipped:
        warnings.warn(f"skipped {skipped} of {rows} rows with no geometry", stacklevel=2)
    return Dataset(root)


def _input(data: Data, ids: str | None) -> Callable[[Path], list[Piece]]:
    """What stages this data in a folder. All that can be checked without reading the data is checked now."""
    if ids is not None and not isinstance(ids, str):
        raise TypeError(f"ids must be the name of a column, but is of type {type(ids).__name__}")
    if is_frame(data):
        return partial(stage_frame, needed_columns(data, ids), ids)
    places = data if isinstance(data, (list, tuple)) else [data]
    if not places or not all(isinstance(place, (str, os.PathLike)) for place in places):
        raise TypeError(f"expected GeoParquet files or a dask-geopandas frame, found {type(data).__name__}")
    return partial(stage_files, find_files(places), ids)


def _common_crs(pieces: Sequence[Piece]) -> str | None:
    known = [piece for piece in pieces if piece.crs]
    for piece in known[1:]:
        _check_same_crs(known[0].origin.name, known[0].crs, piece.origin.name, piece.crs)
    return known[0].crs if known else None


def _check_same_crs(one: object, its: str | None, other: object, others: str | None) -> None:
    if its and others and not _core.crs_agree(its, others):
        hint = "convert one, or if they agree, pass crs="
        raise ValueError(f"{one} is in {its:.80}, but {other} is in {others:.80}; {hint}")


def _choose(pieces: Sequence[Piece], tiles: int) -> Tiling:
    objects = sum(piece.objects for piece in pieces)
    if min(tiles, objects) <= 1:
        return Tiling((), ((),))
    share = min(1.0, tiles * SAMPLE_FOR_A_TILE / objects)
    samples = (partial(_sample, piece.run, share, seed) for seed, piece in enumerate(pieces))
    return run_and_combine(samples, partial(_cut, tiles))


def _sample(staged: Run, share: float, seed: int) -> Floats:
    boxes = boxes_of(staged.read())
    chosen = np.random.default_rng(seed).choice(len(boxes), ceil(share * len(boxes)), replace=False)
    return boxes[np.sort(chosen)]


def _cut(tiles: int, samples: list[Floats]) -> Tiling:
    return choose_tiling(np.concatenate(samples), tiles)


def _index_tiles(
    work: Path, pieces: Sequence[Piece], id_offsets: Sequence[int], tiling: Tiling, crs: str | None
) -> dict[Slot, tuple[Path, Contents]]:
    scattered = run(
        partial(_scatter, work, piece.run, offset, tiling)
        for piece, offset in zip(pieces, id_offsets, strict=True)
    )
    for piece in pieces:
        os.remove(piece.run.path)
    slots = by_key(scattered)
    return dict(zip(slots, run(partial(_index, work, runs, crs) for runs in slots.values()), strict=True))


def _scatter(work: Path, staged: Run, id_offset: int, tiling: Tiling) -> RunFile[Slot]:
    batch = staged.read()
    ids = batch["id"].to_numpy() + np.uint64(id_offset)
    objects = pa.record_batch([ids, batch["wkb"]], schema=ENTRY_SCHEMA)
    entries = ((slot, objects.take(held)) for slot, held in tiling.entries(boxes_of(batch)))
    return write_runs(work, ENTRY_SCHEMA, entries)


def _index(work: Path, runs: list[Run], crs: str | None) -> tuple[Path, Contents]:
    entries = pa.Table.from_batches([run.read() for run in runs])
    with twolayer.build(fresh_name(work, ".tl"), entries, "id", geometry="wkb", crs=crs) as index:
        extent = index.extent
        assert extent is not None, "a slot with no entries has no runs"
        return index.path, Contents(len(index), extent)
