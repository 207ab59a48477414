"""`build`, which makes a new index from data in memory or from files."""

import os
import re
from collections.abc import Sequence, Sized
from contextlib import closing
from typing import Any

import numpy.typing as npt

from twolayer import _core, _crs, _report
from twolayer._index import Index
from twolayer._options import as_ids, as_size
from twolayer._read import Request, chunks_to_store, read
from twolayer._types import Data, StrPath

# The number of rows that are converted at a time, so that a build never has a second copy of its input.
_CHUNK_ROWS = 1 << 16
# Matches text that is probably meant as a path, because it has a wildcard or a file extension.
_LIKE_A_PATH = re.compile(r"[^({]*(\*[^({]*|\.[A-Za-z]\w+)")


def build(
    path: StrPath | None,
    data: Data,
    ids: npt.ArrayLike | str | None = None,
    *,
    crs: Any = None,
    force: bool = False,
    memory: int | str | None = None,
    sync: bool = True,
    geometry: str | Sequence[str] | None = None,
    boxes: bool = False,
    skip_invalid: bool = False,
    layer: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
    keep: Sequence[str] | str | None = None,
    to_crs: Any = None,
    lat_lon: str | None = None,
) -> Index:
    """Build an index, in a file or in memory.

    The file appears only when it is complete, so a build that fails or is interrupted leaves nothing behind.
    The build uses all cores, and its time is roughly proportional to the size of the input. A row with a
    null or empty geometry is skipped with a warning, and the rows after it keep their numbers.

    Args:
        path: The index file to write. `None` builds the index in memory, where it takes about 50 bytes for
            each object, plus its shapes. Such an index cannot be changed or pickled.
        data: The geometries. This may be an (n, 4) array of xmin, ymin, xmax and ymax; an (n, 2) array of
            points; shapely geometries; a GeoSeries, GeoDataFrame or DataFrame; an Arrow table, stream or
            array; or a list or array of WKB or WKT. It may also be the path of any file that
            `twolayer-build` reads, a folder of Parquet parts, a pattern such as "in/*.parquet", or a list
            of those.
        ids: The id of each row, or the name of a column of ids. Ids are distinct whole numbers from 0 to
            2**64 - 1. By default rows are numbered from 0, except that a file's own `id` column is used.
        crs: The coordinate reference system (CRS) that the data is in, instead of any that it declares: a
            name, an EPSG code, WKT, a PROJ string, PROJJSON or a `pyproj.CRS`. This alone does not
            reproject. Give it for data that has no CRS, such as columns of coordinates, because an index
            with no CRS accepts queries and joins in any CRS.
        force: Replace any file that is already at `path`, even one that is not an index, and delete its log.
        memory: The most memory that the build may use, in bytes or as text such as "1GiB". The default is
            half of what is available. Data beyond the limit goes to a temporary file beside `path`, or in
            the system's temporary folder if `path` is `None`.
        sync: Wait until the file is safely on the disk before returning.
        geometry: The name of a table's geometry column, or the names of its two or four coordinate
            columns. By default they are found by their type, or by usual names such as `lng` and `lat`.
        boxes: Store each geometry's bounding box instead of its shape. The index is smaller, but queries
            then test only the boxes.
        skip_invalid: Skip invalid rows with a warning, instead of raising an error at the first.
        layer: For files only. The layer to read from a GeoPackage or a zip archive that has several.
        format: For files only. The format, such as "csv", if it cannot be detected.
        encoding: For files only. The text encoding, such as "windows-1251".
        keep: For files only. Columns to store with the objects, for the commands' `--with` option.
        to_crs: Reproject the data to this CRS, which takes the same forms as `crs`. A row that cannot be
            reprojected is invalid. The operation and its accuracy go to the logger "twolayer", at the
            level INFO.
        lat_lon: The name of a column of text that has a latitude and then a longitude in each cell, such
            as "40.71, -74.01". It replaces `geometry`.

    Returns:
        The new index, open and ready to query.

    Raises:
        FileExistsError: If there is a file at `path`, and `force` is not set.
        BlockingIOError: If another writer or build has the index locked.
        ValueError: If a row is invalid, an id is repeated, a column is missing, an input file is
            malformed, or the data cannot be reprojected. The message says where.
        TypeError: If `data` is not a supported kind of data, or an option does not apply to it.
        OSError: If a file cannot be read or written.

    Examples:
        >>> twolayer.build("wells.tl", [(1, 2), (3, 4)], ids=[7, 8]).query((3, 4)).tolist()
        [8]
        >>> import pandas
        >>> cities = pandas.DataFrame({"lng": [13.40, 2.35], "lat": [52.52, 48.86]})
        >>> twolayer.build(None, cities, crs=4326)
        <twolayer.Index in memory, 2 objects>
        >>> twolayer.build(None, cities, crs=4326, to_crs=3857).bounds(0).round().tolist()
        [[1491681.0, 6894700.0, 1491681.0, 6894700.0]]
    """
    options = _core.BuildOptions(path, force=force, sync=sync, memory=as_size(memory))
    crs, to_crs = _crs.definition_of(crs), _crs.definition_of(to_crs, "to_crs")
    id_column = ids if isinstance(ids, str) else None
    file_options = {"layer": layer, "format": format, "encoding": encoding, "keep": keep}
    if files := _files_in(data):
        if ids is not None and id_column is None:
            raise TypeError("the ids of a file must be one of its columns: give its name")
        # An empty string or list leaves an option unset.
        in_memory, lines, operations = _core.build_from_files(
            options,
            files,
            ids=id_column or None,
            geometry=([geometry] if isinstance(geometry, str) else _split(geometry)) if geometry else None,
            lat_lon=lat_lon or None,
            crs=crs,
            to_crs=to_crs,
            boxes=bool(boxes),
            skip_invalid=bool(skip_invalid),
            layer=layer or None,
            format=format or None,
            encoding=encoding or None,
            keep=_split(keep) if keep else [],
        )
    elif given := [name for name, value in file_options.items() if value is not None]:
        raise TypeError(f"{given[0]} is for building from a file")
    else:
        # The first id such as "007" may come after rows that were stored without their text. The build
        # then starts again, unless the data is a stream, which cannot be read twice.
        for needs_id_text in (False, True):
            row_filter = _core.RowFilter(
                "the data", "build", crs, to_crs, skip_invalid=bool(skip_invalid), boxes=bool(boxes)
            )
            row_filter.keep_id_text(id_column or "id", needs_id_text)
            source = read(data, row_filter, Request(_CHUNK_ROWS, geometry, id_column, lat_lon))
            given_ids = None if ids is None or id_column is not None else as_ids(ids, row_filter)
            with closing(_core.Builder(options)) as builder:
                for chunk in chunks_to_store(source, given_ids):
                    builder.add(*chunk, row_filter)
                    if row_filter.is_id_text_partial and isinstance(data, Sized):
                        break
                else:
                    in_memory = builder.finish(row_filter)
                    break
        misfit = row_filter.footprint().check_crs("build")
        lines = [*row_filter.skipped(), *row_filter.warnings(), *filter(None, [misfit])]
        operations = row_filter.operations()
    _report.log(operations)
    _report.warn(lines)
    if path is not None:
        return Index(path)
    assert in_memory is not None, "a build with no path returns its index"
    return Index._in_memory(in_memory)


def _split(names: str | Sequence[str]) -> list[str]:
    """Return a list of a file's column names. As on the command line, commas also separate names."""
    return (names if isinstance(names, str) else ",".join(names)).split(",")


def _files_in(data: Data) -> list[StrPath]:
    """Return the paths that `data` consists of, or an empty list if it is not a path or a list of paths."""
    if isinstance(data, (str, os.PathLike)):
        return [data]
    return list(data) if isinstance(data, (list, tuple)) and data and _is_path(data[0]) else []


def _is_path(item: object) -> bool:
    """Return whether the first item of a list is a path. Text that can be a geometry never is."""
    if not isinstance(item, str):
        return isinstance(item, os.PathLike)
    return not _core.is_geometry_text(item) and (os.path.exists(item) or bool(_LIKE_A_PATH.fullmatch(item)))
