"""GeoParquet files as a build's input: finding them, and dividing them among tasks."""

import errno
import glob
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]

from twolayer._options import as_ids
from twolayer._read.source import find_column
from twolayer._types import Ids, StrPath
from twolayer.dask._staging import Origin, Piece, naming, stage
from twolayer.dask._tasks import run

ENDINGS = (".parquet", ".geoparquet", ".parq", ".pq")
# A task takes whole row groups, until they would need about this much memory.
PIECE_BYTES = 128 << 20
BYTES_BESIDE_A_SHAPE = 64


class RowGroups(NamedTuple):
    origin: Origin
    numbers: list[int]


def find_files(places: Sequence[StrPath]) -> list[Path]:
    """The files that these files, folders and patterns stand for, in the order of their rows."""
    files = []
    for given in places:
        if "://" in str(given):
            raise ValueError(f"{given}: this is not a path; for remote storage, pass a dask-geopandas frame")
        place = Path(given)
        if place.is_dir():
            found = [
                file for file in place.rglob("*") if _is_part(file.relative_to(place)) and not file.is_dir()
            ]
        else:
            found = [place] if place.exists() else list(map(Path, glob.glob(str(place), recursive=True)))
        if not found:
            raise FileNotFoundError(errno.ENOENT, "no GeoParquet file is here", str(place))
        files += sorted((file.absolute() for file in found), key=_natural_order)
    return files


def stage_files(files: list[Path], ids: str | None, work: Path) -> list[Piece]:
    divided = run(partial(_divide, file, ids) for file in files)
    return run(partial(_stage_row_groups, work, groups, ids) for file in divided for groups in file)


def _is_part(file: Path) -> bool:
    """Writers keep their notes and unfinished files under names that start with a dot or an underscore."""
    return file.suffix.lower() in ENDINGS and not any(name.startswith((".", "_")) for name in file.parts)


def _natural_order(file: Path) -> tuple[list[int | str], Path]:
    """So that part.10 follows part.9."""
    pieces = re.split(r"([0-9]+)", str(file))
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], file


def _divide(path: Path, ids: str | None) -> list[RowGroups]:
    with _opened(str(path)) as (file, geometry):
        if ids is not None:
            find_column(file.schema_arrow.names, ids)
        footer = file.metadata
        leaves = [leaf for leaf, it in enumerate(file.schema) if f"{it.path}.".startswith(f"{geometry}.")]
    pieces, first_row, size = [RowGroups(Origin(str(path)), [])], 0, 0
    for number in range(footer.num_row_groups):
        group = footer.row_group(number)
        own = sum(group.column(leaf).total_uncompressed_size for leaf in leaves)
        own += group.num_rows * BYTES_BESIDE_A_SHAPE
        if size and size + own > PIECE_BYTES:
            pieces.append(RowGroups(Origin(str(path), first_row), []))
            size = 0
        pieces[-1].numbers.append(number)
        first_row, size = first_row + group.num_rows, size + own
    return pieces


def _stage_row_groups(work: Path, groups: RowGroups, ids: str | None) -> Piece:
    with _opened(groups.origin.name) as (file, geometry):
        table = file.read_row_groups(groups.numbers, [geometry] if ids is None else [geometry, ids])
        # Some writers put this in the footer alone, and not in the Arrow schema that they store too.
        geometries = table.select([geometry]).replace_schema_metadata({"geo": file.metadata.metadata[b"geo"]})
        own_ids = None if ids is None else _ids(table[ids], groups.origin.first_row)
    return stage(work, groups.origin, geometries, own_ids)


def _ids(column: pa.ChunkedArray, first_row: int) -> Ids:
    if column.null_count:
        raise ValueError(f"row {first_row + column.is_null().to_numpy().argmax()}: the id is null")
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        raise TypeError(f"ids must be whole numbers, but are of type {column.type}")
    return as_ids(column.to_numpy(), first_row)


@contextmanager
def _opened(path: str) -> Iterator[tuple[pq.ParquetFile, str]]:
    """A file, and the name of its primary column. Any fault within is given the file's name."""
    with naming(path):
        try:
            with pa.OSFile(path) as source, pq.ParquetFile(source) as file:
                yield file, _primary_column(file)
        except OSError as fault:
            # Arrow reports damaged pages as errors of I/O that have no number, and name no file.
            if fault.errno is not None:
                raise
            raise ValueError(f"cannot read it: {fault}") from None


def _primary_column(file: pq.ParquetFile) -> str:
    try:
        geo = json.loads((file.metadata.metadata or {})[b"geo"])
        name: str = geo["primary_column"]
        geo["columns"][name]["encoding"]
    except (KeyError, TypeError, ValueError):
        raise ValueError("not GeoParquet: no geo metadata describes a primary column") from None
    find_column(file.schema_arrow.names, name)
    return name
