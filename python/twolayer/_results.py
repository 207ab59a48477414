"""`Results`, the rows of a join or of `Index.read`, which are computed while they are read."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from twolayer import _core, _pandas_columns
from twolayer._types import StrPath


class BatchSource(Protocol):
    """Computes the rows of a `Results`. `with_geometry` adds a geometry column if there is none."""

    def empty_batch(self, with_geometry: bool) -> _core.Batch:
        """Return a batch that has the columns, but no rows."""

    def batches(self, with_geometry: bool, /) -> Iterator[_core.Batch]:
        """Return an iterator that computes all the rows, and starts when it is first read."""

    def stream(self) -> object:
        """Return the capsule of an Arrow stream of `batches`, with no geometry added."""

    def write(self, path: StrPath, format: str | None, inputs: Sequence[StrPath]) -> None:
        """Write all the rows to a file, which must not be one of `inputs`."""


class Results:
    """The rows of a `twolayer.join` or an `Index.read`, as a stream of Arrow record batches.

    Pass it to anything that takes an object with `__arrow_c_stream__`, such as `pyarrow.table`,
    `pyarrow.RecordBatchReader.from_stream`, `polars.DataFrame` or a DuckDB query. Or call one of its methods.

    It keeps no rows, so each use computes them again. A join reuses the index of its smaller side. It runs
    on other threads, stays a few batches ahead of its consumer, and stops when the consumer drops the stream.
    If a side is itself an Arrow stream of more than about a million rows, a second use is an error.

    Examples:
        >>> import pyarrow
        >>> results = twolayer.join([(1, 1), (5, 1)], [(0, 0, 4, 4)], "within")
        >>> results
        <twolayer.Results with the columns left, right>
        >>> pyarrow.table(results).to_pylist()
        [{'left': 0, 'right': 0}]
    """

    def __init__(self, source: BatchSource, inputs: Sequence[StrPath]) -> None:
        """Not for users: call `twolayer.join` or `Index.read`. `write` must not replace any of `inputs`."""
        self._source, self._inputs = source, inputs

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Return a new stream, by Arrow's PyCapsule interface. The work starts when it is first read."""
        return self._source.stream()

    def to_pandas(self) -> Any:
        """Return all the rows as a pandas frame.

        A geometry is WKB. A column of integers or booleans that has a null gets pandas' nullable type, so
        no digit is lost. pyarrow is needed only for decimals, times of day, durations and nested columns.

        Returns:
            A `pandas.DataFrame`, with a default index.

        Raises:
            ValueError, OSError: For a fault in the later rows of a join's larger side, a sum that overflows,
                or a damaged part of an index.
            ImportError: If a column needs pyarrow, and it is not installed.

        Examples:
            >>> twolayer.join([(1, 1), (5, 1)], [(0, 0, 4, 4)], "within").to_pandas()
               left  right
            0     0      0
        """
        import pandas  # type: ignore[import-untyped]

        columns = self._columns(with_geometry=False)
        return pandas.DataFrame({it[0].name: _pandas_columns.to_series(it) for it in columns}, copy=False)

    def to_geopandas(self) -> Any:
        """Return all the rows as a GeoDataFrame.

        The active geometry is the first column of geometries. If a join has none, that of each left object
        is added as the column `geometry`, or that of each right object with `per="right"`. The other columns
        are as in `Results.to_pandas`.

        Returns:
            A `geopandas.GeoDataFrame` with the CRS of the geometries.

        Raises:
            ValueError: If `Index.read` was given `geometry=False`. Also as in `Results.to_pandas`.
            OSError, ImportError: As in `Results.to_pandas`.

        Examples:
            >>> twolayer.join([(1, 1), (5, 1)], [(0, 0, 4, 4)], "within").to_geopandas()
               left  right     geometry
            0     0      0  POINT (1 1)
        """
        import geopandas  # type: ignore[import-untyped]

        columns, geometries = {}, []
        for parts in self._columns(with_geometry=True):
            name, metadata = parts[0].name, parts[0].geoarrow_metadata
            if metadata is None:
                columns[name] = _pandas_columns.to_series(parts)
            else:
                wkb, crs = _pandas_columns.to_objects(parts), json.loads(metadata).get("crs")
                columns[name] = geopandas.GeoSeries.from_wkb(wkb, crs=crs)
                geometries.append(name)
        return geopandas.GeoDataFrame(columns, geometry=geometries[0], copy=False)

    def write(self, path: StrPath, *, format: str | None = None) -> None:
        """Write the rows to a file as they are found, as the commands do with `-o`.

        The file appears only when it is complete, and replaces any that exists. Parquet, Arrow and
        GeoPackage keep the types of the columns. A join's result has geometries only if `columns` asks for
        them, except in GeoJSON. In CSV, a value that a spreadsheet would run as a formula gets a `'` before it.

        Args:
            path: The file to write. Its extension selects the format: `.parquet`, `.arrow`, `.gpkg`,
                `.geojson` or `.json`, and `.jsonl` or `.ndjson`. The default is CSV. Parquet that has
                geometries is GeoParquet.
            format: "parquet", "arrow", "gpkg", "geojson", "jsonl" or "csv", whatever the extension is.

        Raises:
            ValueError: If `path` is an input, an index or a GeoPackage with other layers, or has the
                extension of a format that is not written, such as `.shp`. Also as in `Results.to_pandas`.
            TypeError: If the format cannot hold a column's type, such as a list in CSV.
            OSError: If a file cannot be read or written.

        Examples:
            >>> twolayer.join([(1, 1), (5, 1)], [(0, 0, 4, 4)], "within").write("pairs.csv")
            >>> open("pairs.csv").read().split()
            ['left,right', '0,0']
        """
        self._source.write(path, format, self._inputs)

    def __repr__(self) -> str:
        names = ", ".join(column.name for column in self._source.empty_batch(False).columns())
        return f"<twolayer.Results with the columns {names}>"

    def _columns(self, with_geometry: bool) -> Iterator[list[_core.Values]]:
        """Compute the rows, and yield the parts of each column. There is always at least one part."""
        batches = [self._source.empty_batch(with_geometry), *self._source.batches(with_geometry)]
        return map(list, zip(*(batch.columns() for batch in batches), strict=True))
