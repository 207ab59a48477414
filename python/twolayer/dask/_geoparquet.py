"""Reads GeoParquet files as the input of a build.

`find_files` expands the caller's paths on the client. `stage_files` then runs two rounds of tasks. The
first reads each file's footer and splits the file into pieces, and the second stages each piece.
"""

import errno
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]

from twolayer import _core
from twolayer._read import Request
from twolayer._types import StrPath
from twolayer.dask._staging import Origin, Piece, Reading, named_columns, prefix_errors, stage
from twolayer.dask._tasks import run_tasks

# Approximate memory limit for one piece. A piece consists of whole row groups, so a single large row
# group can exceed the limit.
PIECE_BYTES = 128 << 20
# Estimated memory for each row, in addition to the bytes of its columns.
ROW_OVERHEAD_BYTES = 64


class RowGroups(NamedTuple):
    """Consecutive row groups of one file, which one task stages. `numbers` are their positions in the file."""

    origin: Origin
    numbers: list[int]


def find_files(locations: Sequence[StrPath]) -> tuple[list[Path], list[str]]:
    """Expand files, folders and patterns to absolute paths, in the order that they are read.

    Also returns any warnings about them. Raises `ValueError` for a URL, and `FileNotFoundError` for a
    location that matches no file.
    """
    for given in locations:
        if "://" in str(given):
            raise ValueError(f"{given}: this is not a path; for remote storage, pass a dask-geopandas frame")
    try:
        files, warnings = _core.list_files(locations)
    except FileNotFoundError as error:
        raise FileNotFoundError(errno.ENOENT, f"no GeoParquet file is here: {error}") from None
    for file in files:
        if not file.exists():
            raise FileNotFoundError(errno.ENOENT, "no GeoParquet file is here", str(file))
    return [file.absolute() for file in files], warnings


def stage_files(files: list[Path], reading: Reading, work: Path) -> list[Piece]:
    """Stage the files in the folder `work`. Return the pieces in the order of their rows."""
    divided = run_tasks(partial(_split_file, file, reading) for file in files)
    return run_tasks(partial(_stage_row_groups, work, groups, reading) for file in divided for groups in file)


def _split_file(path: Path, reading: Reading) -> list[RowGroups]:
    """Check that a file has the required columns, and split its row groups into pieces of `PIECE_BYTES`."""
    with _open_parquet(str(path)) as file:
        # Spark and DuckDB write parts with no rows, which may lack the metadata and the columns.
        if file.metadata.num_rows == 0 and not _geo_metadata(file):
            return []
        roots = tuple(f"{name}." for name in _needed_columns(file, reading))
        footer = file.metadata
        # A nested geometry column, as in the GeoArrow encodings, is stored as several leaf columns.
        leaves = [leaf for leaf, column in enumerate(file.schema) if f"{column.path}.".startswith(roots)]
    pieces, first_row, size = [RowGroups(Origin(str(path)), [])], 0, 0
    for number in range(footer.num_row_groups):
        group = footer.row_group(number)
        group_size = sum(group.column(leaf).total_uncompressed_size for leaf in leaves)
        group_size += group.num_rows * ROW_OVERHEAD_BYTES
        if size and size + group_size > PIECE_BYTES:
            pieces.append(RowGroups(Origin(str(path), first_row), []))
            size = 0
        pieces[-1].numbers.append(number)
        first_row, size = first_row + group.num_rows, size + group_size
    return pieces


def _stage_row_groups(work: Path, groups: RowGroups, reading: Reading) -> Piece:
    with _open_parquet(groups.origin.name) as file:
        columns = _needed_columns(file, reading)
        table = file.read_row_groups(groups.numbers, columns).select(columns)
        # Some writers put the "geo" metadata only in the Parquet footer, and not in the embedded Arrow
        # schema, so we copy it from the footer.
        geo = _geo_metadata(file)
        table = table.replace_schema_metadata({"geo": geo} if geo else None)
    return stage(work, groups.origin, table, reading)


@contextmanager
def _open_parquet(path: str) -> Iterator[pq.ParquetFile]:
    """Open a file, so that reading it checks the checksums of any pages that have them.

    Errors about the file's contents, including those raised in the `with` block, are prefixed with `path`.
    """
    with prefix_errors(path):
        try:
            with pa.OSFile(path) as source, pq.ParquetFile(source, page_checksum_verification=True) as file:
                yield file
        except OSError as error:
            # Arrow reports a damaged page as an OSError with no errno and no file name. We convert it
            # to a ValueError, which then gets the file name.
            if error.errno is not None:
                raise
            raise ValueError(f"cannot read it: {error}") from None


def _needed_columns(file: pq.ParquetFile, reading: Reading) -> list[str]:
    """Return the columns of the geometry, followed by those of the ids and the attributes."""
    names, columns = file.schema_arrow.names, _geometry_columns(file, reading.request)
    if (ids := reading.request.ids) is not None:
        columns.append(names[_core.find_column(names, ids)])
    covering = _core.covering_column(_geo_metadata(file))
    reserved = [position for position, name in enumerate(names) if name in (*columns, covering)]
    columns += [names[position] for position in reading.attribute_columns(names, reserved)]
    return list(dict.fromkeys(columns))


def _geometry_columns(file: pq.ParquetFile, request: Request) -> list[str]:
    """Return the columns that the user named for the geometry, or else GeoParquet's primary column."""
    names: list[str] = file.schema_arrow.names
    if given := named_columns(request):
        return [names[_core.find_column(names, name)] for name in given]
    name = _core.primary_geometry_column(_geo_metadata(file))
    if name is None:
        raise ValueError(
            "not GeoParquet: no geo metadata describes a primary column; name it with geometry= or lat_lon="
        )
    if name not in names:
        raise ValueError(f"no column is called {name!r}; there are {names}")
    return [name]


def _geo_metadata(file: pq.ParquetFile) -> bytes:
    """Return the file's "geo" metadata, or its equivalent for columns of Parquet's own geometry types."""
    entries = file.metadata.metadata or {}
    if b"geo" in entries:
        return bytes(entries[b"geo"])
    columns = {}
    for column in (it for it in file.schema if it.logical_type.type in ("GEOMETRY", "GEOGRAPHY")):
        declared = json.loads(column.logical_type.to_json())
        described = columns[column.path] = {"encoding": "WKB"}
        if crs := declared.get("crs"):
            # The CRS may be the key of another entry of the metadata.
            described["crs"] = entries.get(crs.removeprefix("projjson:").encode(), crs.encode()).decode()
        if column.logical_type.type == "GEOGRAPHY":
            described["edges"] = declared.get("algorithm", "spherical")
    return (
        json.dumps({"primary_column": next(iter(columns)), "columns": columns}).encode() if columns else b""
    )
