"""GeoPandas, GDAL, Polars and DuckDB read what the commands write, with its values, types and CRS."""

import datetime
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal

import duckdb
import geopandas
import numpy as np
import polars
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely

import twolayer

pytestmark = pytest.mark.usefixtures("local")

SHAPES = shapely.from_wkt(
    [
        "POINT (1 2)",
        "LINESTRING Z (0 0 1, 3 4 2)",
        "MULTIPOLYGON (((5 5, 9 5, 9 9, 5 5)), ((-2 -2, -1 -2, -1 -1, -2 -2)))",
    ]
)
NOON = datetime.datetime(2024, 2, 29, 12, 0, 0, 500_000)
VALUES = pa.table(
    {
        "open": [True, None, False],
        "riders": [-(2**62) - 1, None, 2**62 + 1],
        "fare": [0.1, None, float("inf")],
        "name": ['=1+1, "Zürich"\n', None, ""],
        "blob": [b"\x00\xff", None, b"a"],
        "day": [datetime.date(2024, 2, 29), None, datetime.date(1900, 1, 1)],
        "local": pa.array([NOON, None, datetime.datetime(1969, 1, 1)], pa.timestamp("ms")),
        "zoned": pa.array([NOON, None, NOON], pa.timestamp("ns", "Europe/Paris")),
        "price": pa.array([Decimal("1.50"), None, Decimal("-0.07")], pa.decimal128(9, 2)),
        "debt": pa.array([Decimal("9" * 30 + ".5"), None, Decimal(0)], pa.decimal128(38, 1)),
    }
)
EVERYWHERE = "--window=-inf,-inf,inf,inf"


def run(program, *arguments):
    """Run one of the commands, and return its standard output."""
    script = f"from twolayer._commands import {program}; raise SystemExit({program}())"
    line = [sys.executable, "-c", script, *arguments]
    ended = subprocess.run(line, capture_output=True, timeout=120, check=False)
    assert ended.returncode == 0, ended.stderr.decode()
    return ended.stdout


def build_index(table, shapes, *flags):
    """Build a.tl, whose ids are row numbers, and whose attributes are the columns of `table`."""
    table = table.append_column("key", pa.array(range(len(shapes))))
    pq.write_table(table.append_column("shape", pa.array(shapely.to_wkb(shapes, flavor="iso"))), "in.parquet")
    run("build", "in.parquet", "-o", "a.tl", "--geometry", "shape", "--id", "key", "--all-attributes", *flags)


def export(path, *flags):
    run("twolayer", "export", "a.tl", "-o", path, *flags)
    return path


def sql(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


def geo_metadata(path):
    return json.loads(pq.read_metadata(path).metadata[b"geo"])


def assert_has_shapes(frame, crs="EPSG:2263"):
    assert frame.crs == crs
    assert list(frame.sort_values("id").geometry.to_wkt()) == list(shapely.to_wkt(SHAPES))


def test_arrow_and_parquet_keep_every_value_and_type():
    build_index(VALUES, SHAPES, "--crs", "EPSG:2263")
    piped = pa.ipc.open_stream(run("twolayer", "export", "a.tl", "--output-format", "arrow")).read_all()
    assert pa.ipc.open_file(export("a.arrow")).read_all().equals(piped, check_metadata=True)
    assert piped.column_names == ["id", *VALUES.column_names, "geometry"]
    assert_has_shapes(geopandas.GeoDataFrame.from_arrow(piped))
    assert_has_shapes(geopandas.read_parquet(export("a.parquet")))

    for table in (piped, pq.read_table("a.parquet")):
        assert table.sort_by("id").select(VALUES.column_names).equals(VALUES)
    in_polars = polars.read_parquet("a.parquet").sort("id").select(VALUES.column_names)
    assert in_polars.equals(polars.from_arrow(VALUES))
    query = "SELECT * EXCLUDE (id, zoned, geometry, bbox) FROM 'a.parquet' ORDER BY id"
    expected = [tuple(row.values()) for row in VALUES.drop_columns("zoned").to_pylist()]
    assert duckdb.sql(query).fetchall() == expected
    found = duckdb.sql("SELECT geometry::VARCHAR FROM 'a.parquet' ORDER BY id").fetchall()
    assert list(shapely.from_wkt([text for (text,) in found])) == list(SHAPES)


def test_geoparquet_describes_its_geometry():
    build_index(pa.table({"bbox": [1, 2, 3]}), SHAPES, "--crs", "EPSG:4326")
    geo = geo_metadata(export("a.parquet"))
    column = geo["columns"][geo["primary_column"]]
    assert geo["version"] == "1.1.0"
    assert sorted(column["geometry_types"]) == ["LineString Z", "MultiPolygon", "Point"]
    assert column["bbox"] == [-2, -2, 9, 9]
    assert column["crs"]["id"] == {"authority": "EPSG", "code": 4326}
    assert column["crs"]["datum"]["ellipsoid"]["semi_major_axis"] == 6378137
    assert column["covering"]["bbox"]["ymax"] == ["geometry_bbox", "ymax"]
    table = pq.read_table("a.parquet").sort_by("id")
    assert [list(box.values()) for box in table["geometry_bbox"].to_pylist()] == shapely.bounds(
        SHAPES
    ).tolist()
    assert table["bbox"].to_pylist() == [1, 2, 3]


def test_timestamps_in_seconds_are_still_timestamps_in_parquet():
    times = pa.array([86_400], pa.timestamp("s"))
    twolayer.build("a.tl", pa.table({"x": [0.0], "y": [0.0], "time": times}), attributes=["time"])
    assert duckdb.sql(f"SELECT time FROM '{export('a.parquet')}'").fetchall() == [(times[0].as_py(),)]


def test_a_large_export_is_in_spatial_order_and_has_a_sound_rtree():
    points = np.random.default_rng(1).uniform(-100, 100, (270_000, 2))
    pq.write_table(pa.table({"x": points[:, 0], "y": points[:, 1]}), "in.parquet")
    run("build", "in.parquet", "-o", "a.tl")
    table = pq.read_table(export("a.parquet")).flatten()
    found = np.column_stack([table["bbox.xmin"], table["bbox.ymin"]])
    assert np.array_equal(found, points[table["id"]]) and len(np.unique(table["id"])) == len(points)
    # Neighbours are about 0.2 apart, and two random points about 100.
    assert np.hypot(*np.diff(found, axis=0).T).mean() < 1
    (whole,) = pyarrow.dataset.dataset("a.parquet").get_fragments()
    corner = (pyarrow.dataset.field("bbox", "xmin") > 90) & (pyarrow.dataset.field("bbox", "ymin") > 90)
    assert whole.num_row_groups == 5 and len(whole.split_by_row_group(corner)) <= 2

    # This many boxes need an R-tree of three levels.
    export("a.gpkg", "--bbox", "-30,-30,30,30")
    assert sql("a.gpkg", "SELECT rtreecheck('rtree_a_geometry')") == [("ok",)]
    inside = np.flatnonzero(((points >= 3) & (points <= 9)).all(axis=1))
    for read, path in ((geopandas.read_parquet, "a.parquet"), (pyogrio.read_dataframe, "a.gpkg")):
        assert sorted(read(path, bbox=(3, 3, 9, 9))["id"]) == list(inside)


def test_gdal_reads_a_geopackage_and_can_add_to_it():
    build_index(VALUES, SHAPES, "--crs", "EPSG:2263")
    assert_has_shapes(pyogrio.read_dataframe(export("a.gpkg")))
    info = pyogrio.read_info("a.gpkg")
    assert info["capabilities"]["fast_spatial_filter"] and info["total_bounds"] == (-2, -2, 9, 9)
    assert sql("a.gpkg", "PRAGMA integrity_check") == [("ok",)]
    assert sql("a.gpkg", "PRAGMA foreign_key_check") == []

    table = pyogrio.read_arrow("a.gpkg")[1].sort_by("id")
    for name in ("open", "riders", "fare", "name", "blob", "day"):
        assert table[name].equals(VALUES[name]), name
    assert table["price"].to_pylist() == [1.5, None, -0.07]
    assert table["debt"].to_pylist() == ["9" * 30 + ".5", None, "0.0"]
    assert sql("a.gpkg", "SELECT local, zoned FROM a WHERE id = 2") == [
        ("1969-01-01T00:00:00.000", "2024-02-29T12:00:00.500Z")
    ]

    added = geopandas.GeoDataFrame({"id": [9]}, geometry=[shapely.Point(50, 50)], crs=2263)
    pyogrio.write_dataframe(added, "a.gpkg", layer="a", append=True)
    assert list(pyogrio.read_dataframe("a.gpkg", bbox=(49, 49, 51, 51))["id"]) == [9]
    assert sql("a.gpkg", "SELECT rtreecheck('rtree_a_geometry')") == [("ok",)]


def test_text_formats_are_read_with_their_types():
    build_index(VALUES, SHAPES, "--crs", "EPSG:2263")
    with open(export("a.jsonl"), encoding="utf-8") as lines:
        rows = sorted((json.loads(line, parse_float=Decimal) for line in lines), key=lambda row: row["id"])
    for name in ("open", "riders", "name", "price", "debt"):
        assert [row[name] for row in rows] == VALUES[name].to_pylist()
    assert [row["fare"] for row in rows] == [Decimal("0.1"), None, None]
    assert_has_shapes(pyogrio.read_dataframe(export("a.geojson"), columns=["id"]))

    table = polars.read_csv(export("a.csv", "--no-formula-guard"), try_parse_dates=True).sort("id")
    for name in ("open", "riders", "fare", "day", "local"):
        assert table[name].to_list() == VALUES[name].to_pylist()
    assert table["name"][0] == VALUES["name"][0].as_py()
    assert list(shapely.from_wkt(table["geometry"].to_list())) == list(SHAPES)


@pytest.mark.parametrize(
    ("path", "read"), [("a.parquet", geopandas.read_parquet), ("a.gpkg", pyogrio.read_dataframe)]
)
def test_an_unknown_crs_stays_unknown_and_an_empty_result_has_its_columns(path, read):
    build_index(VALUES.select(["fare", "name"]), SHAPES)
    assert_has_shapes(read(export(path)), crs=None)
    empty = read(export(path, "--where", "fare < 0"))
    assert len(empty) == 0 and list(empty.columns) == ["id", "fare", "name", "geometry"]


def test_column_names_stay_data():
    names = ["fid", "geom", "ID", 'a"); DROP TABLE a; --', "a.b", "名前", "select"]
    build_index(pa.table({name: [f"'{name}"] * 3 for name in names}), SHAPES)
    values = [f"'{name}" for name in names]
    frame = geopandas.read_parquet(export("a.parquet"))
    assert list(frame.columns) == ["id", *names, "geometry"]
    assert list(frame.iloc[0, 1:-1]) == values

    frame = pyogrio.read_dataframe(export("""it's "a".gpkg"""), layer="""it's "a\"""")
    assert list(frame.columns) == ["id", "fid", "geom", "ID_2", *names[3:], "geometry"]
    assert list(frame.iloc[0, 1:-1]) == values


def test_queries_write_typed_tables_with_or_without_a_geometry():
    build_index(VALUES, SHAPES, "--crs", "EPSG:2263")
    run("twolayer", "query", "a.tl", EVERYWHERE, "--with", "day", "-o", "plain.parquet")
    assert b"geo" not in pq.read_metadata("plain.parquet").metadata
    assert pq.read_table("plain.parquet").sort_by("id")["day"].equals(VALUES["day"])

    run("twolayer", "query", "a.tl", EVERYWHERE, "--count", "-o", "count.gpkg")
    assert pyogrio.list_layers("count.gpkg").tolist() == [["count", None]]
    assert pyogrio.read_dataframe("count.gpkg").to_dict("list") == {"count": [3]}

    run("twolayer", "query", "a.tl", "--point", "1,2", "--with", "geometry,wkt", "-o", "two.gpkg")
    assert pyogrio.read_info("two.gpkg")["geometry_type"] == "Point"
    assert list(pyogrio.read_dataframe("two.gpkg")["wkt"]) == ["POINT (1 2)"]

    # Neighbours keep their order, which spatial order could match from only one of these points.
    for point, ids in (("9,9", [2, 1, 0]), ("0,2", [0, 1, 2])):
        run(
            "twolayer",
            "nearest",
            "a.tl",
            "--point",
            point,
            "-k",
            "3",
            "--with",
            "geometry",
            "-o",
            "n.parquet",
        )
        assert list(geopandas.read_parquet("n.parquet")["id"]) == ids


def test_the_columns_of_an_input_file_have_their_types_except_in_json():
    build_index(VALUES.select(["fare", "day"]), SHAPES)
    line = [
        "query",
        "in.parquet",
        "--geometry",
        "shape",
        EVERYWHERE,
        "--where",
        "fare < 1",
        "--with",
        "fare,day",
    ]
    table = pa.ipc.open_stream(run("twolayer", *line, "--output-format", "arrow")).read_all()
    assert table.select(["fare", "day"]).equals(VALUES.select(["fare", "day"])[:1])
    row = json.loads(run("twolayer", *line, "--output-format", "jsonl"))
    assert row == {"id": 0, "fare": "0.1", "day": "2024-02-29"}
