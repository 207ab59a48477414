"""Reads GeoParquet files as the input of a build.

`find_files` expands the caller's paths on the client. `stage_files` then runs two rounds of tasks. The
first reads each file's footer and splits the file into pieces, and the second stages each piece.
"""

import errno
import glob
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]

from twolayer import _core
from twolayer._types import StrPath
from twolayer.dask._staging import Origin, Piece, prefix_errors, stage
from twolayer.dask._tasks import run_tasks

EXTENSIONS = (".parquet", ".geoparquet", ".parq", ".pq")
# Approximate memory limit for one piece. A piece consists of whole row groups, so a single large row
# group can exceed the limit.
PIECE_BYTES = 128 << 20
# Estimated memory for each row, in addition to the bytes of its geometry.
ROW_OVERHEAD_BYTES = 64


class RowGroups(NamedTuple):
    """Consecutive row groups of one file, which one task stages. `numbers` are their positions in the file."""

    origin: Origin
    numbers: list[int]


def find_files(locations: Sequence[StrPath]) -> list[Path]:
    """Expand files, folders and glob patterns into absolute file paths, in the order that they are read.

    Raises `ValueError` for a URL, and `FileNotFoundError` for a location that matches no file.
    """
    files = []
    for given in locations:
        if "://" in str(given):
            raise ValueError(f"{given}: this is not a path; for remote storage, pass a dask-geopandas frame")
        location = Path(given)
        if location.is_dir():
            found = [
                file
                for file in location.rglob("*")
                if _is_data_file(file.relative_to(location)) and not file.is_dir()
            ]
        else:
            found = (
                [location] if location.exists() else list(map(Path, glob.glob(str(location), recursive=True)))
            )
        if not found:
            raise FileNotFoundError(errno.ENOENT, "no GeoParquet file is here", str(location))
        files += sorted((file.absolute() for file in found), key=_natural_order)
    return files


def stage_files(files: list[Path], ids: str | None, work: Path) -> list[Piece]:
    """Stage the files in the folder `work`. Return the pieces in the order of their rows."""
    divided = run_tasks(partial(_split_file, file, ids) for file in files)
    return run_tasks(partial(_stage_row_groups, work, groups, ids) for file in divided for groups in file)


def _is_data_file(file: Path) -> bool:
    """Return whether a file that was found in a folder should be read. `file` is relative to that folder.

    Parquet writers give their metadata and unfinished files names that start with a dot or an underscore.
    """
    return file.suffix.lower() in EXTENSIONS and not any(name.startswith((".", "_")) for name in file.parts)


def _natural_order(file: Path) -> tuple[list[int | str], Path]:
    """Return a sort key that compares digits as numbers, so that `part.10` comes after `part.9`."""
    tokens = re.split(r"([0-9]+)", str(file))
    return [int(token) if position % 2 else token for position, token in enumerate(tokens)], file


def _split_file(path: Path, ids: str | None) -> list[RowGroups]:
    """Check that a file has the required columns, and split its row groups into pieces of `PIECE_BYTES`."""
    with _open_geoparquet(str(path)) as (file, geometry):
        if ids is not None:
            _core.find_column(file.schema_arrow.names, ids)
        footer = file.metadata
        # A nested geometry column, as in the GeoArrow encodings, is stored as several leaf columns.
        leaves = [
            leaf for leaf, column in enumerate(file.schema) if f"{column.path}.".startswith(f"{geometry}.")
        ]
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


def _stage_row_groups(work: Path, groups: RowGroups, ids: str | None) -> Piece:
    with _open_geoparquet(groups.origin.name) as (file, geometry):
        names = file.schema_arrow.names
        columns = [geometry] if ids is None else [geometry, names[_core.find_column(names, ids)]]
        table = file.read_row_groups(groups.numbers, columns).select(columns)
        # Some writers put the "geo" metadata only in the Parquet footer, and not in the embedded Arrow
        # schema, so we copy it from the footer.
        table = table.replace_schema_metadata({"geo": file.metadata.metadata[b"geo"]})
    return stage(work, groups.origin, table, ids)


@contextmanager
def _open_geoparquet(path: str) -> Iterator[tuple[pq.ParquetFile, str]]:
    """Open a file, and yield it with the name of its primary geometry column.

    Errors about the file's contents, including those raised in the `with` block, are prefixed with `path`.
    """
    with prefix_errors(path):
        try:
            with pa.OSFile(path) as source, pq.ParquetFile(source) as file:
                yield file, _primary_column(file)
        except OSError as error:
            # Arrow reports a damaged page as an OSError with no errno and no file name. We convert it
            # to a ValueError, which then gets the file name.
            if error.errno is not None:
                raise
            raise ValueError(f"cannot read it: {error}") from None


def _primary_column(file: pq.ParquetFile) -> str:
    """Return the name of the primary geometry column. Raise `ValueError` if the file is not GeoParquet."""
    name = _core.primary_geometry_column((file.metadata.metadata or {}).get(b"geo", b""))
    if name is None:
        raise ValueError("not GeoParquet: no geo metadata describes a primary column")
    if name not in file.schema_arrow.names:
        raise ValueError(f"no column is called {name!r}; there are {file.schema_arrow.names}")
    return name
