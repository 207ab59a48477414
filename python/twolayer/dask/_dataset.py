"""The public `Dataset` class, and `open`.

`Dataset` validates arguments on the client. It leaves the planning of tasks to `_query`, `_join` and
`_per_object`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import dask.dataframe as dd
import numpy as np
import numpy.typing as npt
import pandas as pd  # type: ignore[import-untyped]

import twolayer
from twolayer import _core, _crs, _report
from twolayer._options import as_distances, as_list, as_predicate, as_text, greatest
from twolayer._read import Options, read_geometries
from twolayer._report import counted
from twolayer._types import Data, Predicate, StrPath
from twolayer.dask import _join, _query
from twolayer.dask._folder import read_manifest
from twolayer.dask._frame import is_frame
from twolayer.dask._manifest import EMPTY_INDEX, Extent, file_name
from twolayer.dask._parts import Part, open_file
from twolayer.dask._per_object import plan_objects
from twolayer.dask._tables import lazy_table, task
from twolayer.dask._tasks import lazy_frame
from twolayer.dask._tiling import Class, Slot


def open(path: StrPath) -> Dataset:
    """Open an existing data set. Only its manifest is read: the index files are opened when they are needed.

    Args:
        path: The data set's folder.

    Returns:
        The version of the data set that is current at the time of the call.

    Raises:
        FileNotFoundError: If there is no data set at `path`.
        NotADirectoryError: If `path` is a file. Use `twolayer.open` for a single index file.
        BadIndexError: If the manifest is damaged, or needs a later release of twolayer.

    Examples:
        >>> import geopandas, shapely, twolayer.dask
        >>> points = shapely.points([(1, 1), (2, 2), (8, 8)])
        >>> geopandas.GeoDataFrame(geometry=points).to_parquet("stops.parquet")
        >>> _ = twolayer.dask.build("stops", "stops.parquet", force=True)
        >>> twolayer.dask.open("stops").extent
        (1.0, 1.0, 8.0, 8.0)
    """
    return Dataset(path)


class Dataset:
    """A read-only spatial data set, stored as a folder of index files and processed by Dask.

    Get one from `build` or `open`. `Dataset(path)` is equivalent to `open(path)`. The properties and
    `len()` run no tasks.

    Queries and joins return lazy Dask data frames, whose ids are `uint64`. The rows are in no particular
    order, and no row is repeated. Results come from the version of the data set that was opened. If a
    later build replaces that version, computing a result raises `FileNotFoundError`.

    A `Dataset` is pickled as its absolute path, so unpickling opens whichever version is then current.
    """

    def __init__(self, path: StrPath) -> None:
        self._path = Path(path).absolute()
        self._manifest = read_manifest(self._path)
        self._folder = self._path / self._manifest.folder
        files = self._manifest.files
        self._parts = {slot: Part(self._folder / file_name(slot), files[slot]) for slot in files}

    @property
    def path(self) -> Path:
        """The absolute path of the data set's folder."""
        return self._path

    @property
    def crs(self) -> str | None:
        """The coordinate reference system, such as "EPSG:4326", or `None` if none was recorded."""
        return self._manifest.crs

    @property
    def attributes(self) -> dict[str, str]:
        """The name and the type of each attribute, as in `Index.attributes`."""
        return self._empty_index().attributes

    @property
    def extent(self) -> Extent | None:
        """The bounding box of all objects as (xmin, ymin, xmax, ymax), or `None` if there are no objects."""
        if not self._parts:
            return None
        xmin, ymin, xmax, ymax = zip(*(part.contents.extent for part in self._parts.values()), strict=True)
        return min(xmin), min(ymin), max(xmax), max(ymax)

    @property
    def tiles(self) -> pd.DataFrame:
        """A pandas frame of the number of objects in each tile, for checking that the tiles are balanced.

        The frame is indexed by the tile's `row` and `column`. An object is stored in every tile that its
        bounding box intersects, and the frame's columns count objects by where that box starts: inside
        the tile (`A`), below it (`B`), to its left (`C`), or both below and to its left (`D`). Column `A`
        therefore counts every object exactly once, and the other columns count copies.
        """
        tiles = self._manifest.tiling.tiles()
        counts = {slot: contents.objects for slot, contents in self._manifest.files.items()}
        columns = {kind.name: [counts.get(Slot(*tile, kind), 0) for tile in tiles] for kind in Class}
        return pd.DataFrame(columns, index=pd.MultiIndex.from_tuples(tiles, names=["row", "column"]))

    def query(
        self,
        geometry: Data,
        predicate: Predicate = "intersects",
        distance: npt.ArrayLike | None = None,
        *,
        where: str | None = None,
        columns: Sequence[str] | str | None = None,
        crs: Any = None,
        to_crs: Any = None,
        lat_lon: str | None = None,
        assume_same_crs: bool = False,
    ) -> dd.DataFrame:
        """Find the objects for which "geometry *predicate* object" is true.

        Only tiles that can contain a match are read. The query geometries are embedded in the task graph,
        so for millions of them it is better to build a second data set and use `join`.

        Args:
            geometry: One geometry or many, in any form that `Index.query` accepts: for example an
                (xmin, ymin, xmax, ymax) tuple, a shapely geometry, an array or a GeoSeries.
            predicate: The spatial relation to test, such as "intersects" or "contains", as in shapely.
            distance: Find the objects that are at most this far away, in the units of the coordinates.
                Give one number, or one number for each geometry.
            where: Find only the objects that pass this condition, as in `Index.query`.
            columns: The attributes to add to the result. The name "geometry" adds a last column of WKB.
            crs, to_crs, lat_lon: As in `Index.query`. `to_crs` must be the data set's own CRS.
            assume_same_crs: Skip the check that `geometry` is in the same CRS as the data set.

        Returns:
            A lazy frame with a partition for each tile that can contain a match. With one geometry, its
            columns are `id` and then `columns`. With many, those follow `query`, the position in the input
            of the geometry that the object matched.

        Raises:
            ValueError: If a geometry, the predicate, the distance or the condition is invalid, a column is
                missing, or the CRSs differ.
            TypeError: If `geometry` is a Dask frame, or has another unsupported type.
            FileNotFoundError: If the data set has been replaced since it was opened, or a file is
                missing. Computing the result can also raise this.
            BadIndexError: If an index file is damaged. This is usually raised when the result is computed.

        Examples:
            >>> import geopandas, shapely, twolayer.dask
            >>> points = shapely.points([(1, 1), (2, 2), (8, 8)])
            >>> geopandas.GeoDataFrame(geometry=points).to_parquet("stops.parquet")
            >>> stops = twolayer.dask.build("stops", "stops.parquet", force=True)
            >>> sorted(stops.query(shapely.Point(0, 0), distance=3).compute()["id"])
            [0, 1]
            >>> matches = stops.query([(7, 7, 9, 9), (0, 0, 1, 1)]).compute()
            >>> sorted(zip(matches["query"], matches["id"]))
            [(0, 2), (1, 0)]
        """
        if is_frame(geometry):
            raise TypeError("a Dask frame cannot be a query; build a data set from it, and join that")
        options, windows = Options(crs, to_crs, lat_lon, assume_same_crs), distance is None
        empty = self._empty_index()._snapshot
        wraps = empty.is_geographic and windows
        column, row_filter, is_single = read_geometries(
            geometry, str(self._path), self.crs, options, windows=windows, wraps=wraps, caller="dask"
        )
        name = as_predicate("intersects" if predicate is None else predicate, distance)
        distances = None if distance is None else as_distances("distance", distance, len(column))
        names = as_list("columns", columns)
        question = _query.Question(name, predicate is None, as_text("where", where), names, is_single)
        # Reading from the empty index checks the condition and the columns.
        schema = question.read(empty, _query.to_queries(_core.Column.missing(0), None)[0]).schema
        kind = "single" if is_single else "join"
        mistake = row_filter.footprint().check(self._footprint(), kind, "dask", greatest(distances))
        _report.warn([*row_filter.warnings(), mistake])
        if predicate is None:
            column.replace_with_boxes()
        tiles = _query.plan_query(self._manifest.tiling, self._parts, *_query.to_queries(column, distances))
        if not names:
            return lazy_frame(
                "twolayer-query", schema.names, [partial(_query.query_tile, it, question) for it in tiles]
            )
        return lazy_table(
            schema, [task("twolayer-read", partial(_query.read_tile, it, question)) for it in tiles]
        )

    def join(
        self,
        other: Dataset,
        predicate: Predicate = "intersects",
        *,
        distance: float | None = None,
        how: Literal["inner", "left", "semi", "anti"] = "inner",
        left_where: str | None = None,
        right_where: str | None = None,
        columns: Sequence[str] | str | None = None,
        per: Literal["left", "right"] | None = None,
        aggregate: Sequence[str] | str | None = None,
        to_crs: Any = None,
        assume_same_crs: bool = False,
    ) -> dd.DataFrame:
        """Find every pair of objects for which "left *predicate* right" is true, as `twolayer.join` does.

        The left object is from this data set, and the right object is from `other`. The two may have
        different tiles, but the join needs fewer tasks if one was built `like` the other. Each task keeps
        all of its pairs in memory, at up to 32 bytes each plus their columns. If that is too much, build with more
        partitions. Aggregates, and semi and anti joins, make no pairs.

        Args:
            other: The right-hand data set. Joining a data set with itself gives all ordered pairs: both
                (a, b) and (b, a), and also (a, a), wherever the predicate is true.
            predicate: The spatial relation to test, as in shapely.
            distance: Find the pairs that are at most this far apart, in the units of the coordinates.
            how, left_where, right_where, columns, per, aggregate: As in `twolayer.join`. An object that is
                stored in several tiles still counts once.
            to_crs: The CRS that both data sets must be in. A data set is never reprojected, so give
                `to_crs` to `build` to bring one into the CRS of the other.
            assume_same_crs: Skip the check that the two data sets are in the same CRS.

        Returns:
            A lazy frame with the columns of `twolayer.join`, except `distance`. By default they are the ids
            `left` and `right`. Pairs come in a partition for each two tiles that overlap, or lie within
            `distance` of each other, and can produce a match. Other rows come in a partition for each tile.

        Raises:
            ValueError: If an argument is invalid, a column is missing, or the CRSs differ. Computing the
                result raises this if a sum of integers or decimals overflows.
            TypeError: If `other` is not a `Dataset`.
            FileNotFoundError: If either data set has been replaced since it was opened, or a file is
                missing. Computing the result can also raise this.
            BadIndexError: If an index file is damaged. This is usually raised when the result is computed.

        Examples:
            >>> import geopandas, shapely, twolayer.dask
            >>> points = shapely.points([(1, 1), (2, 2), (8, 8)])
            >>> geopandas.GeoDataFrame(geometry=points).to_parquet("stops.parquet")
            >>> geopandas.GeoDataFrame(geometry=[shapely.box(0, 0, 5, 5)]).to_parquet("zones.parquet")
            >>> stops = twolayer.dask.build("stops", "stops.parquet", force=True)
            >>> zones = twolayer.dask.build("zones", "zones.parquet", like=stops, force=True)
            >>> pairs = stops.join(zones, "within").compute()
            >>> sorted(zip(pairs["left"], pairs["right"]))
            [(0, 0), (1, 0)]
            >>> stops.join(zones, "within", per="right").compute()
               right  count
            0      0      2
        """
        if not isinstance(other, Dataset):
            raise TypeError(f"expected a Dataset, found {type(other).__name__}; query takes geometries")
        if not assume_same_crs:
            for dataset in (self, other):
                _crs.check_target(dataset.path, dataset.crs, to_crs)
            _crs.check_indexes(self._path, self.crs, other.path, other.crs)
        self._empty_index().join(other._empty_index(), predicate, distance=distance, assume_same_crs=True)
        _report.warn([self._footprint().check(other._footprint(), "join", "dask", distance)])
        names, specs = as_list("columns", columns), as_list("aggregate", aggregate)
        question = _join.Question(predicate, distance, how, left_where, right_where, names, per, specs)
        tilings = self._manifest.tiling, other._manifest.tiling
        cells = list(_join.plan_join(tilings[0], self._parts, tilings[1], other._parts, distance))
        if question.is_for_ids:
            calls = [
                partial(_join.join_cell, it, as_predicate(predicate, distance), distance) for it in cells
            ]
            return lazy_frame("twolayer-join", ["left", "right"], calls)
        schema, tasks = question.ask(self._empty_index(), other._empty_index()).schema, []
        if question.gives_pairs:
            tasks += [
                task("twolayer-join", partial(_join.table_of_cell, it, question, schema)) for it in cells
            ]
        if how != "inner" or per is not None:
            own, opposite = (other, self) if per == "right" else (self, other)
            tasks += plan_objects(question, cells, own._parts, opposite._folder / EMPTY_INDEX)
        return lazy_table(schema, tasks)

    def __len__(self) -> int:
        """Return the number of objects. An object that is stored in several tiles counts once."""
        return sum(part.contents.objects for slot, part in self._parts.items() if slot.kind is Class.A)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self._path),)

    def __repr__(self) -> str:
        objects, tiles = counted(len(self), "object"), counted(len(self._manifest.tiling.tiles()), "tile")
        return f"<twolayer.dask.Dataset {str(self._path)!r}, {objects} in {tiles}>"

    def _footprint(self) -> _core.Footprint:
        """Return where the objects lie, as far as the extents in the manifest show."""
        extents = [part.contents.extent for slot, part in self._parts.items() if slot.kind is Class.A]
        return _core.Footprint(str(self._path), self.crs, np.array(extents, np.float64).reshape(-1, 4))

    def _empty_index(self) -> twolayer.Index:
        """Open the data set's empty index, which has the same CRS and attributes but no objects.

        `query` and `join` use this index first. Invalid arguments, or a data set that has been replaced,
        then raise an error immediately on the client, instead of later inside a task.
        """
        return open_file(self._folder / EMPTY_INDEX)
