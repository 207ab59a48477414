"""Making a new index."""

import os
import re
import warnings
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy.typing as npt

from twolayer import _core, _crs
from twolayer._index import Index
from twolayer._options import as_ids, as_size
from twolayer._read import Request, objects_of, read
from twolayer._types import Data, StrPath

# Rows are converted so many at a time, so that a build holds no second copy of its input.
_CHUNK = 1 << 16

# What the readers of files call the keywords in their messages.
_KEYWORDS = {
    "--columns": "geometry=",
    "--crs": "crs=",
    "--format": "format=",
    "--geometry": "geometry=",
    "--id": "ids=",
    "--keep": "keep=",
    "--layer": "layer=",
    "--encoding": "encoding=",
    "--skip-invalid": "skip_invalid=True",
    "-o": "the index",
}


def build(
    path: StrPath,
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
) -> Index:
    """Write an index file, and open it. The file appears whole or not at all.

    A row that is null or empty is skipped with a warning, and keeps its number.

    Args:
        path: Where the index goes.
        data: An (n, 4) array of xmin, ymin, xmax, ymax, or an (n, 2) array of points; shapely
            geometries; a GeoSeries or a data frame; an Arrow table, stream or array; WKB or WKT in a
            list or an array; or the path of a file that `twolayer-build` reads, or a list of `Path`s.
        ids: Distinct whole numbers from 0 to 2**64 - 1, or the name of a column of them. By default
            rows are numbered from 0, except that a file's own column of ids is used.
        crs: A name, an EPSG code or a `pyproj.CRS` to record in the place of the data's own. No
            coordinate is changed.
        force: Whether to replace an index that is at `path`, and its log.
        memory: The most that the build may use, in bytes or as text like "1GiB". The rest goes
            to temporary files beside `path`.
        sync: Whether to wait until the file is on the disk.
        geometry: A table's column of geometries, or its two or four columns of coordinates.
        boxes: Whether to store each shape's box in its place.
        skip_invalid: Whether to skip bad rows with a warning, and not fail at the first.
        layer, format, encoding, keep: For files only, as the flags of `twolayer-build`.

    Raises:
        FileExistsError: If there is a file at `path`, and `force` is not set.
        ValueError: For a repeated id or a bad row, which it names.
    """
    options = _core.BuildOptions(path, force=force, sync=sync, memory=as_size(memory))
    crs, id_column = _crs.name_of(crs), ids if isinstance(ids, str) else None
    flags = {"layer": layer, "format": format, "encoding": encoding, "keep": keep}
    if files := _files_in(data):
        if ids is not None and id_column is None:
            raise TypeError("the ids of a file must be one of its columns: give its name")
        flags |= {
            "id": id_column,
            "crs": crs,
            "geometry" if isinstance(geometry, str) else "columns": geometry,
        }
        skipped = _from_files(options, files, {**flags, "boxes": boxes, "skip-invalid": skip_invalid})
    elif given := [name for name, value in flags.items() if value is not None]:
        raise TypeError(f"{given[0]} is for building from a file")
    else:
        source, skipped = read(data, Request(_CHUNK, geometry, id_column)), []
        listed = None if ids is None or id_column is not None else as_ids(ids)
        with closing(_core.Builder(options, crs or source.crs)) as builder:
            for chunk in objects_of(source, listed, skipped, boxes=boxes, skip_invalid=skip_invalid):
                builder.add(*chunk)
            builder.finish()
    if skipped:
        warnings.warn("\n".join(skipped), stacklevel=2)
    return Index(path)


def _files_in(data: Data) -> list[StrPath]:
    if isinstance(data, (str, os.PathLike)):
        return [data]
    is_list = isinstance(data, (list, tuple)) and len(data) > 0 and isinstance(data[0], os.PathLike)
    return list(data) if is_list else []


def _from_files(
    options: _core.BuildOptions, files: list[StrPath], flags: dict[str, Sequence[str] | bool | None]
) -> list[str]:
    line = []
    for name, value in flags.items():
        if value is True:
            line.append(f"--{name}")
        elif value:
            line.append(f"--{name}={value if isinstance(value, str) else ','.join(value)}")
    try:
        return _core.build_from_files(options, files, line)
    except ValueError as error:
        message = re.sub(r"(?<=[ '])--?[a-z-]+", lambda flag: _KEYWORDS.get(flag[0], flag[0]), str(error))
        raise ValueError(message) from None
