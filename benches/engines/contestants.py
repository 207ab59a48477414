"""Each engine's fastest known way to answer a join.

A contestant is a function that is called before each round. It imports its libraries and opens a new
session, so that nothing is cached, and returns the work to time. It returns `None` if the engine has no
such join. twolayer hands every pair to Python, while a peer may count its pairs without making them.
"""

from collections.abc import Callable, Sized
from functools import partial
from pathlib import Path
from typing import Any

from engines.joins import Join

THREADS = 2
# The number of points that PyCanopy's own executor joins at a time.
PYCANOPY_BATCH_ROWS = 262_144
SJOIN_ROWS = 1_000_000
# A checksum multiplies fares by this, which brings them to the size of the counts beside them.
FARE_SCALE = 100_000

# The work returns its answer, a table whose length is the answer, or a function that computes the answer
# once the clock has stopped.
Work = Callable[[], float | Sized | Callable[[], float]]


def twolayer_join(join: Join, data: Path, scratch: Path) -> Work:
    import pyarrow  # type: ignore[import-untyped]

    import twolayer

    left, right = join.files(data)
    if join.is_indexed:
        for name, file in (("left.tl", left), ("right.tl", right)):
            if not (scratch / name).exists():
                twolayer.build(scratch / name, file).close()
        left, right = scratch / "left.tl", scratch / "right.tl"
    predicate: Any = join.predicate

    def work() -> float:
        results = twolayer.join(left, right, predicate, distance=join.distance, nearest=join.nearest)
        batches = pyarrow.RecordBatchReader.from_stream(results)
        return float(sum(it["distance"].to_numpy().sum() if join.nearest else len(it) for it in batches))

    def aggregate() -> Callable[[], float]:
        specs = ["count", "mean(fare)"]
        results = twolayer.join(left, right, predicate, per="right", aggregate=specs, right_id="key")
        return partial(_checksum, *pyarrow.table(results).columns)

    # pyarrow imports pandas at its first conversion.
    pyarrow.array([0.0]).to_numpy()
    return aggregate if join.aggregates else work


def pycanopy_join(join: Join, data: Path, _: Path) -> Work | None:
    """Call PyCanopy's engine directly, which saves assembling a frame. It joins only points with polygons."""
    import polars
    import pycanopy  # type: ignore[import-not-found]

    if join.predicate != "within" and not (join.distance or join.nearest):
        return None

    def load(left_columns: list[str], right_columns: list[str]) -> tuple[Any, ...]:
        """Return the engine for the polygons, the coordinates of the points, and the two frames."""
        sides = zip(join.files(data), (left_columns, right_columns), strict=True)
        frames = polars.collect_all(polars.scan_parquet(file).select("geometry", *it) for file, it in sides)
        points, polygons = (frame.to_series().ext.storage() for frame in frames)
        engine = pycanopy.Engine.from_wkb_polygons(polygons)
        engine.set_index_mode("auto")
        return engine, *pycanopy.wkb_points_to_xy(points), *frames

    def aggregate() -> Callable[[], float]:
        engine, x, y, points, polygons = load(["fare"], ["key"])
        fares, is_valid = points["fare"].to_numpy(), points["fare"].is_not_null().to_numpy()
        rows, counts, sums, values = engine.batch_contains_aggregate(x, y, [fares], [is_valid])
        return partial(_checksum, polygons["key"].to_numpy()[rows], counts, sums / values)

    def work() -> float:
        engine, x, y, *_ = load([], [])
        if join.nearest:
            return float(engine.batch_knn_to_polygons(x, y, join.nearest)[1].sum())
        if not join.distance:
            return float(engine.batch_contains_aggregate(x, y, [], [])[1].sum())
        batches = (slice(at, at + PYCANOPY_BATCH_ROWS) for at in range(0, len(x), PYCANOPY_BATCH_ROWS))
        within = engine.batch_within_distance_to_polygons
        return sum(len(within(x[rows], y[rows], join.distance, len(x))) // 2 for rows in batches)

    return aggregate if join.aggregates else work


def sedonadb_join(join: Join, data: Path, _: Path) -> Work:
    import sedonadb  # type: ignore[import-not-found]

    settings = {"datafusion.execution.target_partitions": str(THREADS)}
    if join.left in ("points", "trips"):
        settings["datafusion.execution.batch_size"] = "65536"
        settings["sedona.spatial_join.repartition_probe_side"] = "false"
    if join.predicate == "within":
        # Left to choose, SedonaDB does not prepare the land polygons, and takes minutes.
        settings["sedona.spatial_join.execution_mode"] = "prepare_build"
        settings["sedona.spatial_join.tg.index_type"] = "natural" if join.right == "counties" else "ystripes"
    elif not (join.distance or join.nearest):
        # The default library, tg, is no faster for two shapes, and misses some counties that touch.
        settings["sedona.spatial_join.spatial_library"] = "geos"
        mode = "prepare_probe" if join.right == "land" else "prepare_build"
        settings["sedona.spatial_join.execution_mode"] = mode
    session = sedonadb.connect()
    for name, value in settings.items():
        session.sql(f"SET {name} = '{value}'").execute()
    query = _query(join, "l", "r", join.predicate)
    if join.nearest:
        condition = f"ST_KNN(l.geometry, r.geometry, {join.nearest}, false)"
        query = f"SELECT sum(ST_Distance(l.geometry, r.geometry)) FROM l JOIN r ON {condition}"

    def work() -> Callable[[], float]:
        for name, file in zip("lr", join.files(data), strict=True):
            session.read_parquet(file).to_view(name)
        return partial(_answer, session.sql(query).to_arrow_table())

    session.sql("SELECT 1").to_arrow_table()
    return work


def duckdb_session(database: Path | str = ":memory:", read_only: bool = False, **settings: Any) -> Any:
    """Connect to DuckDB, and load its spatial extension."""
    import duckdb
    import duckdb_extension_spatial  # type: ignore[import-not-found]

    session = duckdb.connect(database, read_only, {"threads": THREADS, **settings})
    (extension,) = Path(duckdb_extension_spatial.__file__).parent.rglob("*.duckdb_extension")
    session.load_extension(str(extension))
    session.execute("SET enable_progress_bar = false")
    return session


def duckdb_join(join: Join, data: Path, scratch: Path) -> Work:
    session = duckdb_session(temp_directory=str(scratch), preserve_insertion_order=False)
    # DuckDB imports pandas when it first binds a parameter, and pyarrow when it first returns a table.
    session.execute("SELECT ?", [""]).to_arrow_table()
    # ST_Intersects is faster than ST_Within, and gives the same pairs because no point is on a boundary.
    predicate = "intersects" if join.predicate == "within" else join.predicate
    query = _query(join, "read_parquet(?) l", "read_parquet(?) r", predicate)
    if join.nearest:
        # DuckDB has no nearest-neighbour join, so it measures every pair.
        query = f"""SELECT sum(list_sum(distances)) FROM (
            SELECT min(ST_Distance(l.geometry, r.geometry), {join.nearest}) AS distances
            FROM read_parquet(?) l, read_parquet(?) r GROUP BY l.key)"""
    files = [str(file) for file in join.files(data)]
    return lambda: partial(_answer, session.execute(query, files).to_arrow_table())


def _query(join: Join, left: str, right: str, predicate: str) -> str:
    """Return the SQL that counts or aggregates the pairs of two tables, which are called `l` and `r`."""
    condition = f"ST_{predicate}(l.geometry, r.geometry)"
    if join.distance:
        condition = f"ST_DWithin(l.geometry, r.geometry, {join.distance})"
    pairs = f"FROM {left} JOIN {right} ON {condition}"
    if join.aggregates:
        return f"SELECT r.key, count(*), avg(l.fare) {pairs} GROUP BY r.key"
    return f"SELECT count(*) {pairs}"


def _answer(table: Any) -> float:
    """Return the only number in the Arrow table of a query's result, or the checksum of its aggregates."""
    return float(table[0][0].as_py()) if table.num_columns == 1 else _checksum(*table.columns)


def _checksum(keys: Any, counts: Any, mean_fares: Any) -> float:
    """Return a weighted sum of a table of aggregates. An object with no match adds nothing to it."""
    import numpy as np

    return float(
        np.nansum((1 + np.asarray(keys) % 7) * (np.asarray(counts) + FARE_SCALE * np.asarray(mean_fares)))
    )


def sjoin(library: str, predicate: str, how: str, data: Path, _: Path) -> Work:
    """Join a million points with the counties, both in GeoDataFrames that have no spatial index yet."""
    import geopandas  # type: ignore[import-untyped]
    import pyarrow.parquet  # type: ignore[import-untyped]

    import twolayer

    first_rows = next(pyarrow.parquet.ParquetFile(data / "points.parquet").iter_batches(SJOIN_ROWS))
    points = geopandas.GeoDataFrame.from_arrow(pyarrow.table(first_rows))
    counties = geopandas.read_parquet(data / "counties.parquet")
    function: Any = twolayer.sjoin if library == "twolayer" else geopandas.sjoin
    return lambda: function(points, counties, how, predicate)


OURS = "twolayer"
CONTESTANTS: dict[str, Callable[[Join, Path, Path], Work | None]] = {
    OURS: twolayer_join,
    "PyCanopy": pycanopy_join,
    "SedonaDB": sedonadb_join,
    "DuckDB": duckdb_join,
}
