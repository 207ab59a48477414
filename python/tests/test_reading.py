"""`Index.read`: what comes back out of an index, in memory and through files, and how it streams."""

import os
from pathlib import Path

import duckdb
import geopandas
import numpy as np
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
import shapely
from samples import related, shapes
from typed_samples import COLUMNS, TYPES, sorted_rows, typed_table

import twolayer

pytestmark = pytest.mark.usefixtures("local")
SHAPES = shapes(200, 1, missing=False)
TABLE = typed_table(SHAPES, 1)


@pytest.fixture
def index():
    return twolayer.build("objects.tl", TABLE, "id", attributes=True, crs=2263, sync=False)


def assert_same_shapes(found, expected):
    """A rectangle's ring may start at another corner, and nothing else may differ."""
    assert shapely.equals_exact(shapely.normalize(np.asarray(found)), shapely.normalize(expected), 0).all()


def test_every_type_comes_back_as_it_went_in(index):
    assert index.attributes == TYPES
    results = index.read()
    assert repr(results) == f"<twolayer.Results with the columns id, {', '.join(COLUMNS)}, geometry>"
    results.write("out.parquet")
    results.write("out.arrow")
    files = [pyarrow.parquet.read_table("out.parquet"), pyarrow.ipc.open_file("out.arrow").read_all()]
    for table in (pyarrow.table(results), *files):
        found = table.select(TABLE.schema.names).sort_by("id")
        assert found.schema.types == TABLE.schema.types
        assert sorted_rows(found.drop(["geometry"])) == sorted_rows(TABLE.drop(["geometry"]))
        assert_same_shapes(shapely.from_wkb(found["geometry"].to_numpy()), SHAPES)
    again = twolayer.build(None, results, "id", attributes=True)
    assert (again.attributes, again.crs) == (TYPES, "EPSG:2263")
    assert sorted_rows(pyarrow.table(again.read())) == sorted_rows(pyarrow.table(results))


@pytest.mark.parametrize("crs", [4326, 2263, "+proj=laea +lat_0=12.5 +lon_0=7 +datum=WGS84", None])
def test_a_frame_survives_being_built_written_and_read(crs):
    times = pandas.to_datetime(["2024-03-31 01:30:00.25", None, "1969-12-31 23:00:00.00"]).as_unit("ms")
    columns = {
        "whole": pandas.array([2**53 - 1, None, -1], "Int64"),
        "real": [0.1, np.nan, -1e300],
        "flag": [True, False, True],
        'a "name"; --': ["007", None, "'); DROP TABLE out; --"],
        "time": times,
        "moment": times.tz_localize("Europe/Berlin"),
    }
    frame = geopandas.GeoDataFrame(columns, geometry=SHAPES[:3], crs=crs)
    results = twolayer.build(None, frame, attributes=True).read()
    results.write("out.parquet")
    results.write("out.gpkg")
    from_gdal = geopandas.read_file("out.gpkg")
    # GeoPackage keeps the instant of a timestamp, but not its zone.
    from_gdal["moment"] = from_gdal["moment"].dt.tz_convert("Europe/Berlin")
    from_files = [it.astype({"whole": "Int64"}) for it in (geopandas.read_parquet("out.parquet"), from_gdal)]
    for found in (results.to_geopandas(), *from_files):
        found = found.sort_values("id", ignore_index=True)
        assert found.crs == frame.crs
        assert_same_shapes(found.geometry, SHAPES[:3])
        pandas.testing.assert_frame_equal(found[list(columns)], frame[list(columns)])


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl", "out.geojson", "out.arrow"])
def test_write_gives_what_export_does(name):
    index = twolayer.build("objects.tl", TABLE, "id", attributes=True, crs=4326, sync=False)
    index.read((0, 0, 20, 20), where="flag = true").write(name)
    line = ["twolayer", "export", "objects.tl", "--bbox", "0,0,20,20", "--where", "flag = true"]
    assert twolayer._core.run_command("twolayer", [*line, "-o", f"export-{name}"]) == 0
    assert Path(name).read_bytes() == Path(f"export-{name}").read_bytes()
    assert Path(name).stat().st_size > 1000


def test_polars_and_duckdb_take_the_results(index):
    results = index.read(columns="whole,word", geometry=False)
    expected = [tuple(row.values()) for row in TABLE.select(["id", "whole", "word"]).to_pylist()]
    assert polars.DataFrame(results).sort("id").rows() == expected
    assert duckdb.sql("FROM results ORDER BY id").fetchall() == expected


def test_the_options_of_query_apply(index):
    queries = shapes(30, 2)
    for predicate in ("contains", "touches"):
        found = index.read(queries, predicate).to_pandas()[["query", "id"]]
        assert sorted(found.to_numpy().tolist()) == related(queries, SHAPES, predicate).T.tolist() != []
    for options in ({"distance": np.arange(30)}, {"boxes": True}, {"predicate": None}):
        found = index.read(queries, **options).to_pandas()[["query", "id"]]
        assert sorted(found.to_numpy().tolist()) == sorted(index.query(queries, **options).T.tolist())
    cities = twolayer.build(None, [(13.4, 52.5), (2.35, 48.86)], crs=4326)
    assert cities.read((13.41, 52.5), distance=1000, metres=True).to_pandas()["id"].tolist() == [0]


def test_no_rows_still_give_typed_columns(index):
    for results in (index.read(shapely.Point()), index.read(where="id < 0")):
        assert pyarrow.table(results).schema.types == TABLE.schema.types
        results.write("out.parquet")
        assert geopandas.read_parquet("out.parquet").shape == results.to_geopandas().shape == (0, 11)


def test_fields_are_read_as_text():
    Path("stops.csv").write_text("x,y,code,riders\n1,1,007,12\n")
    index = twolayer.build(None, "stops.csv", keep=["code"], attributes=["riders"])
    found = pyarrow.table(index.read(where="code = '007'", geometry=False))
    assert found.to_pylist() == [{"id": 0, "riders": 12, "code": "007"}]


def test_large_reads_come_in_bounded_batches():
    count = 150_000
    table = pyarrow.table({"x": np.arange(count) % 400, "y": np.arange(count) // 400, "n": -np.arange(count)})
    index = twolayer.build(None, table, attributes=["n"])
    for window, copies in ((None, 1), ((0, 0, 400, 400), 1), ([(0, 0, 400, 400)] * 2, 2)):
        batches = list(pyarrow.RecordBatchReader.from_stream(index.read(window, geometry=False)))
        assert max(map(len, batches)) == 65_536
        found = pyarrow.Table.from_batches(batches).to_pandas()
        assert (found["n"] == -found["id"].astype(int)).all()
        assert (np.bincount(found["id"], minlength=count) == copies).all() and not found.duplicated().any()
    circles = twolayer.build(None, [shapely.Point(1, 1).buffer(1, quad_segs=16_000)] * 12)
    batches = list(pyarrow.RecordBatchReader.from_stream(circles.read([(1, 1)] * 3)))
    assert max(it.nbytes for it in batches) < 10 << 20
    assert pyarrow.Table.from_batches(batches)["query"].to_pylist() == [0] * 12 + [1] * 12 + [2] * 12


def test_mistakes_are_refused(index):
    with pytest.raises(ValueError, match="absent"):
        index.read(columns=["absent"])
    with pytest.raises(ValueError, match="without a window"):
        index.read(distance=0)
    with pytest.raises(ValueError, match="without a window"):
        index.read(to_crs=4326)
    with pytest.raises(ValueError, match="geometry=False"):
        index.read(geometry=False).to_geopandas()
    with pytest.raises(ValueError, match="objects.tl"):
        index.read().write("objects.tl", format="csv")
    assert os.listdir() == ["objects.tl"]
    clashing = twolayer.build(None, pandas.DataFrame({"x": [1], "y": [1], "query": [2]}), attributes=True)
    with pytest.raises(ValueError, match="its own column query"):
        clashing.read([(1, 1), (2, 2)])
