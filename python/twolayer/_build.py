"""`build`, which makes a new index from data in memory or from files."""

from collections.abc import Mapping, Sequence, Sized
from contextlib import closing
from typing import Any

import numpy.typing as npt

from twolayer import _core, _crs, _report
from twolayer._files import FileOptions, files_in, split_names
from twolayer._index import Index
from twolayer._options import as_ids, as_size
from twolayer._read import CHUNK_ROWS, Request, choose_attributes, chunks_to_store, read, with_attributes
from twolayer._types import Data, StrPath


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
    attributes: Sequence[str] | Mapping[str, str] | str | bool | None = None,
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
        keep: For files only. Columns to store as text, for `twolayer.join` and `--with`.
        to_crs: Reproject the data to this CRS, which takes the same forms as `crs`. A row that cannot be
            reprojected is invalid. The operation and its accuracy go to the logger "twolayer", at the
            level INFO.
        lat_lon: The name of a column of text that has a latitude and then a longitude in each cell, such
            as "40.71, -74.01". It replaces `geometry`.
        attributes: The columns of a file or a table to store with their types, for conditions, aggregates
            and `Index.read`. Each is a name, or a name and a type to convert to, such as "zone:text" or
            "price:decimal(10,2)". A mapping from names to types, such as `Index.attributes`, works too.
            `True` stores every column except the geometry and the ids, and warns of nested columns, which it
            passes over. A column keeps its own type, except that integers and floats are widened to 64 bits.
            In CSV it gets a type only if that loses nothing in any row.

    Returns:
        The new index, open and ready to query.

    Raises:
        FileExistsError: If there is a file at `path`, and `force` is not set.
        BlockingIOError: If another writer or build has the index locked.
        ValueError: If a row is invalid, an id is repeated, a column is missing, a value does not fit
            its type, an input file is malformed, or the data cannot be reprojected. The message says where.
        TypeError: If `data` is not a supported kind of data, or an option does not apply to it.
        OSError: If a file cannot be read or written.

    Examples:
        >>> twolayer.build("wells.tl", [(1, 2), (3, 4)], ids=[7, 8]).query((3, 4)).tolist()
        [8]
        >>> import pandas
        >>> cities = pandas.DataFrame({"lng": [13.40, 2.35], "lat": [52.52, 48.86]})
        >>> twolayer.build(None, cities, crs=4326)
        <twolayer.Index in memory, 2 objects>
        >>> twolayer.build(None, cities.assign(name=["Berlin", "Paris"]), attributes=True).attributes
        {'name': 'text'}
        >>> twolayer.build(None, cities, crs=4326, to_crs=3857).bounds(0).round().tolist()
        [[1491681.0, 6894700.0, 1491681.0, 6894700.0]]
    """
    options = _core.BuildOptions(path, force=force, sync=sync, memory=as_size(memory))
    crs, to_crs = _crs.definition_of(crs), _crs.definition_of(to_crs, "to_crs")
    id_column, choice = ids if isinstance(ids, str) else None, choose_attributes(attributes)
    file_options = {"layer": layer, "format": format, "encoding": encoding, "keep": keep}
    if files := files_in(data):
        if ids is not None and id_column is None:
            raise TypeError("the ids of a file must be one of its columns: give its name")
        reading = FileOptions.of(id_column, geometry, lat_lon, skip_invalid, layer, format, encoding)
        in_memory, lines, operations = _core.build_from_files(
            options,
            files,
            reading,
            crs=crs,
            to_crs=to_crs,
            boxes=bool(boxes),
            keep=split_names(keep),
            attributes=choice,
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
            source = read(data, row_filter, Request(CHUNK_ROWS, geometry, id_column, lat_lon))
            given_ids = None if ids is None or id_column is not None else as_ids(ids, row_filter)
            source, typed = with_attributes(source, choice) if choice else (source, None)
            with closing(_core.Builder(options, typed)) as builder:
                for chunk in chunks_to_store(source, given_ids):
                    builder.add(*chunk, row_filter)
                    if row_filter.is_id_text_partial and isinstance(data, Sized):
                        break
                else:
                    in_memory = builder.finish(row_filter)
                    break
        misfit = row_filter.footprint().check_crs("build")
        lines = [*row_filter.skipped(), *row_filter.warnings(), *filter(None, [misfit])]
        lines += typed.warnings() if typed else []
        operations = row_filter.operations()
    _report.log(operations)
    _report.warn(lines)
    if path is not None:
        return Index(path)
    assert in_memory is not None, "a build with no path returns its index"
    return Index._in_memory(in_memory)
