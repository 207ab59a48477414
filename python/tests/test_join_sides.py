"""The sides of `twolayer.join`: DuckDB queries, relative paths, geometry columns and mistaken arguments."""

import os
from pathlib import Path

import duckdb
import geopandas
import numpy as np
import pandas
import pyarrow
import pytest
import shapely

import twolayer

pytestmark = pytest.mark.usefixtures("local")
EVERYWHERE = [(0, 0, 2, 2)]
# More rows than DuckDB or the join reads ahead.
ROWS = 3_000_000
POINTS = f"SELECT 1::double x, 1::double y FROM range({ROWS})"
ZONE = "SELECT 0 xmin, 0 ymin, 2 xmax, 2 ymax"


@pytest.mark.parametrize("queries", [(POINTS, ZONE), (ZONE, POINTS)])
def test_relations_lose_no_rows_to_other_queries_on_their_connection(queries):
    connection = duckdb.connect()
    results = twolayer.join(*map(connection.sql, queries))
    connection.sql("SELECT 1").fetchall()
    assert len(pyarrow.table(results)) == ROWS
    assert connection.sql("SELECT count(*) FROM results").fetchall() == [(ROWS,)]


def test_a_reader_from_its_own_cursor_streams_beside_other_queries():
    connection = duckdb.connect()
    results = twolayer.join(connection.cursor().sql(POINTS).to_arrow_reader(), connection.sql(ZONE))
    connection.register("pairs", results)
    assert connection.sql("SELECT count(*) FROM pairs").fetchall() == [(ROWS,)]


@pytest.mark.parametrize("side", ["points.csv", "p*.csv", [Path("points.csv")]])
def test_a_relative_path_keeps_its_meaning_in_another_directory(side):
    for folder, rows in (("first[1]", 3), ("second", 1)):
        os.mkdir(folder)
        Path(folder, "points.csv").write_text("x,y\n" + "1,1\n" * rows)
    os.chdir("first[1]")
    results = twolayer.join(side, EVERYWHERE)
    os.chdir("../second")
    # The second of two uses that overlap opens the file again.
    waiting = pyarrow.RecordBatchReader.from_stream(results)
    assert len(waiting.read_next_batch()) == len(results.to_pandas()) == 3
    if side != "p*.csv":
        with pytest.raises(ValueError, match="input"):
            results.write("../first[1]/points.csv")


def stops():
    points = geopandas.GeoSeries(shapely.points([(1, 1)]), crs=4326)
    return geopandas.GeoDataFrame({"geom": points, "door": points.translate(1)}, geometry="geom")


def test_the_joined_geometry_is_asked_for_as_geometry():
    for options in ({"columns": "geom"}, {"columns": "left.door", "left_geometry": "door"}):
        with pytest.raises(ValueError, match='left: the column .* by name; .* write "geometry"'):
            twolayer.join(stops(), EVERYWHERE, **options)
    found = twolayer.join(stops(), EVERYWHERE, columns="door").to_pandas()
    assert shapely.from_wkb(found["door"][0]) == shapely.Point(2, 1)


@pytest.mark.parametrize("name", ["geom", "door"])
def test_no_geometry_column_escapes_reprojection(name):
    for side in (stops(), pandas.DataFrame(stops()), pyarrow.table(stops().to_arrow())):
        with pytest.raises(ValueError, match=f'left: the column {name} .* write "geometry"'):
            twolayer.join(side, columns=name, left_geometry="geom", to_crs=3857)


@pytest.mark.parametrize(
    "name, value",
    [
        ("left_id", np.arange(300)),
        ("left_id", 5),
        ("right_id", ["id"]),
        ("left_lat_lon", 5),
        ("left_layer", 0),
        ("right_geometry", 5),
        ("columns", True),
        ("columns", 5),
        ("columns", b"x"),
        ("distance", [1, 2]),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(name, value):
    frame = pandas.DataFrame({"x": [1], "y": [1]})
    with pytest.raises(TypeError, match=f"^{name} must be"):
        twolayer.join(frame, frame, **{name: value})


def test_names_may_be_in_an_array():
    frame = pandas.DataFrame({"east": [1], "north": [2]})
    found = twolayer.join(frame, EVERYWHERE, left_geometry=frame.columns, columns=frame.columns).to_pandas()
    assert found.to_numpy().tolist() == [[0, 0, 1, 2]]


def test_a_predicate_in_place_of_the_right_side_gets_a_hint():
    with pytest.raises(TypeError, match="write predicate='within'"):
        twolayer.join(EVERYWHERE, "within")
