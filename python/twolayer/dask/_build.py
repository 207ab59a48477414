"""Builds a data set.

A build has six steps:

1. Stage the input: validate and reproject it, and copy it to Arrow files in a work folder (`_staging`).
   The client then settles the type of each attribute (`_attributes`).
2. Check that the ids are distinct, if the caller supplied any (`_ids`).
3. Choose the tiles from a sample of the bounding boxes (`_cuts`).
4. Scatter each object to the tiles that its bounding box intersects.
5. Build an index file for each slot, which is one class of one tile (`_tiling`).
6. Publish the index files and their manifest (`_folder`).

Steps 1 to 5 run as Dask tasks, and the client waits for each step before it starts the next. Objects
pass between steps through files (`_runs`), and never through the client.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]

import twolayer
from twolayer import _crs, _report
from twolayer._options import as_count
from twolayer._read import Request, choose_attributes
from twolayer._types import Data, Floats, StrPath
from twolayer.dask._attributes import attributes_of, settle_attributes
from twolayer.dask._cuts import choose_tiling
from twolayer.dask._dataset import Dataset
from twolayer.dask._folder import drafting, unique_path
from twolayer.dask._frame import is_frame, needed_columns, stage_frame
from twolayer.dask._geoparquet import find_files, stage_files
from twolayer.dask._ids import check_distinct
from twolayer.dask._manifest import EMPTY_INDEX, Contents, Manifest, file_name
from twolayer.dask._pieces import common_crs, warnings_about
from twolayer.dask._runs import Run, RunFile, group_by_key, write_runs
from twolayer.dask._staging import Piece, Reading, boxes_of
from twolayer.dask._tasks import run_tasks, run_and_combine
from twolayer.dask._tiling import Slot, Tiling

# Default size of a tile, in bytes of staged input. This is about 3.5 million points, or fewer shapes.
TILE_BYTES = 256 << 20
# Number of boxes sampled for each tile. The sampling error in a tile's size is then about 2%.
SAMPLES_PER_TILE = 2048
# The columns that the scatter step writes for each slot, before the attributes. Their names are such that
# no attribute is likely to have them.
ID, WKB = pa.field("twolayer id", pa.uint64()), pa.field("twolayer wkb", pa.large_binary())


def build(
    path: StrPath,
    data: Data,
    ids: str | None = None,
    *,
    partitions: int | None = None,
    like: Dataset | None = None,
    crs: Any = None,
    force: bool = False,
    to_crs: Any = None,
    geometry: str | Sequence[str] | None = None,
    lat_lon: str | None = None,
    attributes: Sequence[str] | str | bool | None = None,
) -> Dataset:
    """Build a data set on the current Dask scheduler, and open it.

    The call blocks until the build is complete. The data set appears atomically: readers never see a
    partial one. A row whose geometry is null or empty is skipped with a warning. It still counts in the
    row numbering, so the ids of later rows do not shift.

    The input is read once and copied into the folder, so a build temporarily needs several times the disk
    space of the finished data set. With the default tiles, allow 2 GiB of memory for each worker thread.

    Args:
        path: The folder to write, whose parent must exist. Every worker must see it at the same path.
        data: A GeoParquet file, a folder of such files, a pattern such as "in/*.parquet", or a list of
            any of these. It may also be a dask-geopandas frame or series, which is computed once. With
            `geometry` or `lat_lon`, plain Parquet files and plain Dask frames work too.
        ids: The name of a column, or of a frame's index, that contains distinct whole numbers from 0 to
            2**64 - 1. By default, rows are numbered consecutively from 0 across all files or partitions.
        partitions: The maximum number of tiles. By default there is one tile for every 3.5 million
            points, or for the same number of bytes of shapes.
        like: An existing data set whose tiles to reuse. A join of the two is then cheaper, because it
            needs only one task for each tile. This cannot be combined with `partitions`.
        crs: The coordinate reference system (CRS) that the input is in, instead of any that it declares,
            in any form that `twolayer.build` takes. This alone does not reproject.
        force: Whether to replace an existing data set at `path`.
        to_crs: Reproject the input to this CRS, as `twolayer.build` does. Its files may then be in
            different CRSs.
        geometry, lat_lon: The columns that have the geometry, as in `twolayer.build`. The default is the
            primary or active geometry column.
        attributes: The columns to store, as in `twolayer.build`. Every input must have them. If their types
            differ between inputs, they get a type that holds all their values.

    Returns:
        The new data set.

    Raises:
        FileExistsError: If there is a data set at `path`, and `force` is not set.
        FileNotFoundError: If an input matches no file, or a worker cannot see the folder.
        NotADirectoryError: If `path` is a file.
        BlockingIOError: If another build is running in the same folder.
        ValueError: If an id is repeated, a row or a file is invalid, a column is missing or has no
            one type, the inputs and `like` are in different CRSs, or the input cannot be reprojected. The
            message names the inputs and rows concerned.
        TypeError: If an argument or the id column has an unsupported type.

    Examples:
        >>> import geopandas, shapely, twolayer.dask
        >>> points = shapely.points([(1, 1), (2, 2), (8, 8)])
        >>> frame = geopandas.GeoDataFrame({"stop_id": [10, 20, 30]}, geometry=points, crs=4326)
        >>> frame.to_parquet("stops.parquet")
        >>> stops = twolayer.dask.build("stops", "stops.parquet", ids="stop_id", force=True)
        >>> len(stops), stops.crs
        (3, 'EPSG:4326')
    """
    if like is not None and not isinstance(like, Dataset):
        raise TypeError(f"like must be a Dataset, as twolayer.dask.open gives, but is {like!r}")
    if partitions is not None:
        partitions = as_count("partitions", partitions, minimum=1)
        if like is not None:
            raise ValueError("give partitions or like, but not both")
    request = Request(geometry=geometry, ids=ids, lat_lon=lat_lon)
    reading = Reading(request, _crs.definition_of(crs), _crs.definition_of(to_crs, "to_crs"), attributes)
    root, (stage_input, file_warnings) = Path(path).absolute(), _input_stager(data, reading)
    with drafting(root, force=force) as pending:
        work = pending.work
        pieces = stage_input(work)
        crs = common_crs(pieces, like) if pieces else _crs.name_of(reading.to_crs or reading.crs)
        entries = pa.schema([ID, WKB, *settle_attributes(pieces)])
        *first_rows, rows = accumulate((piece.rows for piece in pieces), initial=0)
        tiles = ceil(sum(piece.size for piece in pieces) / TILE_BYTES)
        if ids is not None:
            check_distinct(work, pieces, first_rows, buckets=max(tiles, 1))
        tiling = like._manifest.tiling if like is not None else _plan_tiling(pieces, partitions or tiles)
        built = _index_tiles(
            work, pieces, first_rows if ids is None else [0] * len(pieces), tiling, entries, crs
        )

        skipped = rows - sum(piece.objects for piece in pieces)
        files = {file_name(slot): file for slot, (file, _) in built.items()}
        files[EMPTY_INDEX] = _index_of(work, entries.empty_table(), crs).path
        contents = {slot: contents for slot, (_, contents) in built.items()}
        manifest = Manifest(pending.data.name, crs, skipped, tiling, contents)
        pending.publish(manifest, files)
    _report.log(dict.fromkeys(line for piece in pieces for line in piece.operations))
    skipping = f"skipped {skipped} of {rows} rows with no geometry" if skipped else None
    _report.warn([skipping, *file_warnings, *warnings_about(pieces, crs)])
    return Dataset(root)


def _input_stager(data: Data, reading: Reading) -> tuple[Callable[[Path], list[Piece]], list[str]]:
    """Return a function that stages `data` in a given work folder, and any warnings about its paths.

    Checks that do not need to read the data run here, so that they fail before any folder is created.
    """
    if (ids := reading.request.ids) is not None and not isinstance(ids, str):
        raise TypeError(f"ids must be the name of a column, but is of type {type(ids).__name__}")
    choose_attributes(reading.attributes)
    if is_frame(data):
        return partial(stage_frame, needed_columns(data, reading), reading), []
    locations = data if isinstance(data, (list, tuple)) else [data]
    if not locations or not all(isinstance(location, (str, os.PathLike)) for location in locations):
        raise TypeError(f"expected GeoParquet files or a dask-geopandas frame, found {type(data).__name__}")
    files, warnings = find_files(locations)
    return partial(stage_files, files, reading), warnings


def _plan_tiling(pieces: Sequence[Piece], tiles: int) -> Tiling:
    """Choose at most `tiles` tiles. One task samples each piece, and a final task computes the cuts."""
    objects = sum(piece.objects for piece in pieces)
    if min(tiles, objects) <= 1:
        return Tiling((), ((),))
    fraction = min(1.0, tiles * SAMPLES_PER_TILE / objects)
    samples = (partial(_sample, piece.run, fraction, seed) for seed, piece in enumerate(pieces))
    return run_and_combine(samples, partial(_tiling_from_samples, tiles))


def _sample(staged: Run, fraction: float, seed: int) -> Floats:
    """Return a random `fraction` of a staged piece's bounding boxes."""
    boxes = boxes_of(staged.read())
    chosen = np.random.default_rng(seed).choice(len(boxes), ceil(fraction * len(boxes)), replace=False)
    return boxes[np.sort(chosen)]


def _tiling_from_samples(tiles: int, samples: list[Floats]) -> Tiling:
    return choose_tiling(np.concatenate(samples), tiles)


def _index_tiles(
    work: Path,
    pieces: Sequence[Piece],
    id_offsets: Sequence[int],
    tiling: Tiling,
    schema: pa.Schema,
    crs: str | None,
) -> dict[Slot, tuple[Path, Contents]]:
    """Scatter the staged objects to their slots, and then build an index file for each non-empty slot.

    `id_offsets` has a number for each piece, which is added to the piece's ids, and `schema` has the
    columns of the scattered objects. The staged files are deleted after the scatter, to reduce peak disk
    usage. Returns each slot's file and its summary.
    """
    scattered = run_tasks(
        partial(_scatter, work, piece, offset, tiling, schema)
        for piece, offset in zip(pieces, id_offsets, strict=True)
    )
    for piece in pieces:
        os.remove(piece.run.path)
    slots = group_by_key(scattered)
    return dict(
        zip(slots, run_tasks(partial(_build_index, work, runs, crs) for runs in slots.values()), strict=True)
    )


def _scatter(work: Path, piece: Piece, id_offset: int, tiling: Tiling, schema: pa.Schema) -> RunFile[Slot]:
    """Write a file that has one run for each slot to which this piece contributes objects."""
    batch = piece.run.read()
    ids = batch["id"].to_numpy() + np.uint64(id_offset)
    values = attributes_of(piece, batch, pa.schema(list(schema)[2:]))
    objects = pa.record_batch([ids, batch["wkb"], *values], schema=schema)
    entries = ((slot, objects.take(positions)) for slot, positions in tiling.entries(boxes_of(batch)))
    return write_runs(work, schema, entries)


def _build_index(work: Path, runs: list[Run], crs: str | None) -> tuple[Path, Contents]:
    """Build one slot's index file from its runs. Return the file's temporary path and its summary."""
    with _index_of(work, pa.Table.from_batches([run.read() for run in runs]), crs) as index:
        extent = index.extent
        assert extent is not None, "a slot with no entries has no runs"
        return index.path, Contents(len(index), extent)


def _index_of(work: Path, entries: pa.Table, crs: str | None) -> twolayer.Index:
    """Build an index file in the folder `work`, from a table of scattered objects."""
    path, names = unique_path(work, ".tl"), entries.schema.names[2:]
    # The client warns about the input as a whole, so one tile of it must not.
    with _report.silenced():
        return twolayer.build(path, entries, ID.name, geometry=WKB.name, crs=crs, attributes=names)
