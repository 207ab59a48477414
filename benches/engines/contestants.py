"""Each engine's fastest known way to answer a join.

A contestant is a function that is called before each round. It imports its libraries and opens a new
session, so that nothing is cached, and returns the work to time. It returns `None` if the engine has no
such join. twolayer hands every pair to Python, while a peer may count its pairs without making them.
"""

from collections.abc import Callable, Sized
from pathlib import Path
from typing import Any

from engines.joins import Join

THREADS = 2
# The number of points that PyCanopy's own executor joins at a time.
PYCANOPY_BATCH_ROWS = 262_144
SJOIN_ROWS = 1_000_000

# The work returns its answer, or a table whose length is the answer.
Work = Callable[[], float | Sized]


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

    # pyarrow imports pandas at its first conversion.
    pyarrow.array([0.0]).to_numpy()
    return work


def pycanopy_join(join: Join, data: Path, _: Path) -> Work | None:
    """Call PyCanopy's engine directly, which saves assembling a frame. It joins only points with polygons."""
    import polars
    import pycanopy  # type: ignore[import-not-found]

    if join.predicate != "within" and not (join.distance or join.nearest):
        return None

    def work() -> float:
        scans = (polars.scan_parquet(file).select("geometry") for file in join.files(data))
        points, polygons = (frame.to_series().ext.storage() for frame in polars.collect_all(scans))
        engine = pycanopy.Engine.from_wkb_polygons(polygons)
        engine.set_index_mode("auto")
        x, y = pycanopy.wkb_points_to_xy(points)
        if join.nearest:
            return float(engine.batch_knn_to_polygons(x, y, join.nearest)[1].sum())
        if not join.distance:
            return float(engine.batch_contains_aggregate(x, y, [], [])[1].sum())
        batches = (slice(at, at + PYCANOPY_BATCH_ROWS) for at in range(0, len(x), PYCANOPY_BATCH_ROWS))
        within = engine.batch_within_distance_to_polygons
        return sum(len(within(x[rows], y[rows], join.distance, len(x))) // 2 for rows in batches)

    return work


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
    query = f"SELECT count(*) FROM l JOIN r ON {_condition(join.predicate, join.distance)}"
    if join.nearest:
        condition = f"ST_KNN(l.geometry, r.geometry, {join.nearest}, false)"
        query = f"SELECT sum(ST_Distance(l.geometry, r.geometry)) FROM l JOIN r ON {condition}"

    def work() -> float:
        for name, file in zip("lr", join.files(data), strict=True):
            session.read_parquet(file).to_view(name)
        return float(session.sql(query).to_arrow_table()[0][0].as_py())

    session.sql("SELECT 1").to_arrow_table()
    return work


def duckdb_join(join: Join, data: Path, scratch: Path) -> Work:
    import duckdb
    import duckdb_extension_spatial  # type: ignore[import-not-found]

    session = duckdb.connect(config={"threads": THREADS, "temp_directory": str(scratch)})
    (extension,) = Path(duckdb_extension_spatial.__file__).parent.rglob("*.duckdb_extension")
    session.load_extension(str(extension))
    session.execute("SET enable_progress_bar = false; SET preserve_insertion_order = false")
    # DuckDB imports pandas when it first binds a parameter.
    session.execute("SELECT ?", [""])
    # ST_Intersects is faster than ST_Within, and gives the same pairs because no point is on a boundary.
    condition = _condition("intersects" if join.predicate == "within" else join.predicate, join.distance)
    query = f"SELECT count(*) FROM read_parquet(?) l JOIN read_parquet(?) r ON {condition}"
    if join.nearest:
        # DuckDB has no nearest-neighbour join, so it measures every pair.
        query = f"""SELECT sum(list_sum(distances)) FROM (
            SELECT min(ST_Distance(l.geometry, r.geometry), {join.nearest}) AS distances
            FROM read_parquet(?) l, read_parquet(?) r GROUP BY l.key)"""
    return lambda: float(session.execute(query, [str(file) for file in join.files(data)]).fetchall()[0][0])


def _condition(predicate: str, distance: float | None) -> str:
    if distance:
        return f"ST_DWithin(l.geometry, r.geometry, {distance})"
    return f"ST_{predicate}(l.geometry, r.geometry)"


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
