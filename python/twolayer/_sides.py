"""Describes each side of `twolayer.join` to the native module: as an index, as files, or as data in memory."""

import os
from collections.abc import Iterator, Sequence, Sized
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, cast

from twolayer import _core, _pandas_columns
from twolayer._core import Column, RowFilter, Values
from twolayer._files import FileOptions, files_in
from twolayer._handle import Handle
from twolayer._options import as_names
from twolayer._options import list_names
from twolayer._read import CHUNK_ROWS, Request, Source, read
from twolayer._read.arrays import is_instance
from twolayer._types import Data, Ids, StrPath


class Question(NamedTuple):
    """The arguments of `twolayer.join` that concern both sides."""

    predicate: str
    distance: float | None
    nearest: int | None
    ties: bool
    metres: bool
    boxes: bool
    skip_invalid: bool
    assume_same_crs: bool
    to_crs: str | None
    columns: list[str]
    left_where: str | None
    right_where: str | None
    how: str
    per: str | None
    aggregate: list[str]


class SideOptions(NamedTuple):
    """The arguments of `twolayer.join` that start with `left_`, or those that start with `right_`."""

    crs: str | None
    id: str | None
    geometry: str | Sequence[str] | None
    lat_lon: str | None
    layer: str | None
    format: str | None
    encoding: str | None

    def checked(self, side: str) -> "SideOptions":
        """Raise `TypeError` if an option has the wrong type. Return the options with any names as a list."""
        for name, value in self._asdict().items():
            if name != "geometry" and not isinstance(value, str | None):
                expected = "the name of a column, as a str" if name in ("id", "lat_lon") else "a str"
                raise TypeError(f"{side}_{name} must be {expected}, but is {type(value).__name__}")
        if isinstance(self.geometry, str | None):
            return self
        return self._replace(geometry=list_names(f"{side}_geometry", self.geometry))

    def refuse(self, side: str, names: Sequence[str], reason: str) -> None:
        """Raise `TypeError` if any of these options is given."""
        if given := [name for name in names if getattr(self, name) is not None]:
            raise TypeError(f"{side}_{given[0]} does not apply, because {reason}")


class FileSide(NamedTuple):
    paths: list[StrPath]
    options: FileOptions
    crs: str | None


class Reading(NamedTuple):
    """One pass over data in memory."""

    row_filter: RowFilter
    # The names of all the columns.
    names: list[str]
    # The wanted columns, with no rows.
    empty_columns: list[Values]
    # The geometries, the ids and the wanted columns of each chunk. The filter has not yet seen them.
    chunks: Iterator[tuple[Column, Ids | None, list[Values]]]


class DataSide:
    """Data in memory, which the native join reads a chunk at a time on its own threads."""

    def __init__(self, name: str, data: Data, options: SideOptions, question: Question) -> None:
        self.name, self.rows = name, _count_rows(data)
        self._data, self._options, self._question = data, options, question
        self.is_stream = hasattr(data, "__arrow_c_stream__") and not isinstance(data, Sized)
        self._is_started = False

    def start(self, columns: list[str]) -> Reading:
        """Go to the first row, and keep those of `columns` that the data has."""
        data, options, question = self._data, self._options, self._question
        if self._is_started and self.is_stream:
            raise ValueError(
                f"{self.name} is a stream that has been read already; to use the results more than once, "
                "keep them in a table, or join a table"
            )
        self._is_started = True
        row_filter = RowFilter(
            self.name,
            self.name,
            options.crs,
            question.to_crs,
            question.assume_same_crs,
            skip_invalid=question.skip_invalid,
            boxes=question.boxes,
            metres=question.metres,
        )
        source = read(data, row_filter, Request(CHUNK_ROWS, options.geometry, options.id, options.lat_lon))
        if is_instance(data, "pandas", "DataFrame"):
            reading = _read_frame(data, source, columns)
        else:
            reading = _read_other(source, columns)
        for column in reading.empty_columns:
            self._refuse_geometry(column, reading.names.index(column.name))
        return reading

    def _refuse_geometry(self, column: Values, position: int) -> None:
        """Raise `ValueError` if a wanted column has geometries that would be misleading as plain values."""
        data, options = self._data, self._options
        if is_instance(data, "pandas", "DataFrame"):
            is_geometry = data.dtypes.iloc[position].name == "geometry"
        else:
            # Every extension type has such metadata. That of GeoArrow is empty or has a CRS.
            metadata = column.geoarrow_metadata or ""
            is_geometry = metadata == "{}" or '"crs"' in metadata
        if not is_geometry:
            return
        joined = as_names(options.geometry)
        if joined is None and options.lat_lon is None and is_instance(data, "geopandas", "GeoDataFrame"):
            joined = [str(data.geometry.name)]
        advice = f'for the geometry that is joined, write "geometry" or "{self.name}.geometry" in columns'
        if joined == [column.name]:
            raise ValueError(f"{self.name}: the column {column.name} cannot be asked for by name; {advice}")
        if self._question.to_crs is not None:
            raise ValueError(
                f"{self.name}: the column {column.name} has geometries that to_crs would not reproject; {advice}"
            )


Side: TypeAlias = _core.Index | FileSide | DataSide


def to_side(name: str, data: Data, options: SideOptions, crs: str | None, question: Question) -> Side:
    """Recognise the side called `name`. `crs` is its CRS unless `options` has one, or it is an index."""
    paths = [] if isinstance(data, Handle) else paths_of(data)
    index = data._snapshot if isinstance(data, Handle) else None
    if len(paths) == 1:
        index = _core.open_if_index(paths[0])
    if index is not None:
        options.refuse(name, SideOptions._fields, f"{name} is an index")
        return index
    options = options._replace(crs=options.crs or crs)
    if not paths:
        options.refuse(name, ("layer", "format", "encoding"), f"{name} is not a file")
        if is_instance(data, "duckdb", "DuckDBPyRelation"):
            # DuckDB ends an open stream, with no error, when another query runs on its connection.
            data = cast(Any, data).to_arrow_table()
        return DataSide(name, data, options, question)
    _, ids, geometry, lat_lon, layer, format, encoding = options
    reading = FileOptions.of(ids, geometry, lat_lon, question.skip_invalid, layer, format, encoding)
    return FileSide(paths, reading, options.crs)


def paths_of(data: Data) -> list[StrPath]:
    """Return the files that a side is read from, by paths that do not depend on the working directory."""
    if isinstance(data, Handle) and data._path is not None:
        return [data._path]
    # Standard input keeps its name. So do an empty path and a URL, which the reader refuses.
    paths = map(os.fsdecode, files_in(data))
    return [path if path in ("-", "") or "://" in path else Path(path).absolute() for path in paths]


def is_pipe(path: StrPath) -> bool:
    return path == "-" or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)))


def _count_rows(data: Data) -> int | None:
    """Return the number of rows, if that is cheap. The length of a lazy table would run its query."""
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "iloc"):
        counts: Iterator[Any] = (getattr(data, name, None) for name in ("num_rows", "height"))
        return next((count for count in counts if isinstance(count, int)), None)
    return len(data) if isinstance(data, Sized) else None


def _find_columns(names: list[str], wanted: list[str]) -> list[int]:
    """Return the positions of the wanted columns. Several names may mean one column."""
    found = (_core.match_column(names, name) for name in wanted)
    return list(dict.fromkeys(position for position in found if position is not None))


def _read_frame(frame: Any, source: Source, wanted: list[str]) -> Reading:
    names = [str(label) for label in frame.columns]
    columns = [_pandas_columns.to_values(names[at], frame.iloc[:, at]) for at in _find_columns(names, wanted)]

    def chunks() -> Iterator[tuple[Column, Ids | None, list[Values]]]:
        end = 0
        for geometries, ids in source.chunks:
            start, end = end, end + len(geometries)
            yield geometries, ids, [column.slice(start, end) for column in columns]

    return Reading(source.row_filter, names, [column.slice(0, 0) for column in columns], chunks())


def _read_other(source: Source, wanted: list[str]) -> Reading:
    """Read Arrow data, or geometries that have no other columns."""
    all_columns = list[Values] if source.reader is None else source.reader.columns
    names = [column.name for column in all_columns()]
    positions = _find_columns(names, wanted)

    def latest() -> list[Values]:
        columns = all_columns()
        return [columns[position] for position in positions]

    return Reading(source.row_filter, names, latest(), ((*chunk, latest()) for chunk in source.chunks))
