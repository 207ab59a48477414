"""Each engine's fastest known way to read two columns of the trips in a window that pass a condition.

Each peer has a database of the trips in Hilbert order, with an R-tree, which is made once and then kept.
A contestant opens its database and answers every window once before it is timed, so its caches are warm.
"""

import gc
import sqlite3
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from engines.contestants import FARE_SCALE, OURS, Work, duckdb_session

HILBERT_ORDER = "ORDER BY ST_Hilbert(geometry, ST_Extent(ST_MakeEnvelope(-180, -90, 180, 90)))"

Window = tuple[float, float, float, float]
# Returns the fares and tips in one window, as an Arrow table or as a list of rows.
Read = Callable[[Window], Any]


class Question(NamedTuple):
    """The windows and the condition, with the files that answer them."""

    windows: tuple[Window, ...]
    condition: str
    trips: Path
    index_file: Path
    # The folder of the peers' databases.
    cache: Path
    # Whether twolayer also returns the geometries, as it does by default. The peers never do.
    geometry: bool = True

    def database(self, suffix: str, make: Callable[[Path, Path], None]) -> Path:
        """Return a peer's database. It is made from the trips if it is missing or older than they are."""
        path = self.cache / f"{self.trips.stem}{suffix}"
        if not path.exists() or path.stat().st_mtime < self.trips.stat().st_mtime:
            self.cache.mkdir(parents=True, exist_ok=True)
            unfinished = path.with_stem(f"{path.stem}-unfinished")
            unfinished.unlink(missing_ok=True)
            make(self.trips, unfinished)
            unfinished.replace(path)
        return path


def prepare(name: str, question: Question, _: Path) -> Work:
    """Return the work of reading every window. Its answer is a checksum of the rows in each."""
    read = _warm_reader(name, question)
    # The results are kept for the checksum, and collections would keep visiting a peer's many tuples.
    gc.disable()

    def work() -> Callable[[], float]:
        results = [read(window) for window in question.windows]
        return lambda: sum((1 + number % 7) * _checksum(rows) for number, rows in enumerate(results))

    return work


@cache
def _warm_reader(name: str, question: Question) -> Read:
    read = READERS[name](question)
    for window in question.windows:
        read(window)
    return read


def _checksum(rows: Any) -> float:
    if not isinstance(rows, list):
        rows = zip(rows["fare"].to_pylist(), rows["tip"].to_pylist(), strict=True)
    return float(sum(1 + FARE_SCALE * (fare + 2 * tip) for fare, tip in rows))


def _twolayer(question: Question) -> Read:
    import pyarrow  # type: ignore[import-untyped]

    import twolayer

    index, where, geometry = twolayer.open(question.index_file), question.condition, question.geometry
    return lambda window: pyarrow.table(
        index.read(window, where=where, columns=["fare", "tip"], geometry=geometry)
    )


def _duckdb(question: Question) -> Read:
    # A second thread only slows such small queries.
    session = duckdb_session(question.database(".duckdb", _make_duckdb), read_only=True, threads=1)
    # For points, comparing boxes is exact, and is faster than ST_Intersects.
    query = f"""SELECT fare, tip FROM trips
        WHERE geometry && ST_MakeEnvelope(?, ?, ?, ?) AND {question.condition}"""
    (_, plan), *_ = session.execute(f"EXPLAIN {query}", question.windows[0]).fetchall()
    if "RTREE_INDEX_SCAN" not in plan:
        raise RuntimeError(f"DuckDB does not use its R-tree:\n{plan}")
    return lambda window: session.execute(query, window).fetchall()


def _make_duckdb(trips: Path, path: Path) -> None:
    with duckdb_session(path) as session:
        # Fetching the rows that the R-tree finds is several times slower from compressed columns.
        session.execute("SET force_compression = 'uncompressed'")
        rows = f"SELECT fare, tip, time, geometry FROM read_parquet(?) {HILBERT_ORDER}"
        session.execute(f"CREATE TABLE trips AS {rows}", [str(trips)])
        session.execute("CREATE INDEX trips_rtree ON trips USING RTREE (geometry); CHECKPOINT")


def _geopackage(question: Question) -> Read:
    path = question.database(".gpkg", _make_geopackage)
    session = sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)
    session.executescript(f"PRAGMA mmap_size = {path.stat().st_size}; PRAGMA cache_size = -1000000")
    # The R-tree's boxes are rounded outwards, so the columns x and y decide.
    query = f"""SELECT fare, tip FROM rtree_trips_geom CROSS JOIN trips ON fid = id
        WHERE maxx >= ?1 AND maxy >= ?2 AND minx <= ?3 AND miny <= ?4
        AND {question.condition} AND x BETWEEN ?1 AND ?3 AND y BETWEEN ?2 AND ?4"""
    return lambda window: session.execute(query, window).fetchall()


def _make_geopackage(trips: Path, path: Path) -> None:
    """Have GDAL write the file, with columns of coordinates that spare SQLite from decoding geometries."""
    import pyogrio  # type: ignore[import-untyped]

    columns = "fare, tip, time, ST_X(geometry) AS x, ST_Y(geometry) AS y, ST_AsWKB(geometry) AS geom"
    with duckdb_session() as session:
        rows = session.execute(f"SELECT {columns} FROM read_parquet(?) {HILBERT_ORDER}", [str(trips)])
        table = rows.to_arrow_table()
    pyogrio.write_arrow(table, path, "trips", geometry_name="geom", geometry_type="Point", crs="EPSG:4326")


READERS = {OURS: _twolayer, "DuckDB": _duckdb, "GeoPackage": _geopackage}
