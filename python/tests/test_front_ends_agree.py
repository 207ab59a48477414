"""Files, data frames, Arrow tables and Dask follow the same rules for columns, ids, bad rows and CRSs."""

import io
import warnings

import dask
import dask_geopandas
import geopandas
import pandas
import pyarrow
import pytest
import shapely

import twolayer
import twolayer.dask
from twolayer._options import PREDICATES

POINT_WKB = shapely.Point(1, 2).wkb_hex


@pytest.fixture(params=["CSV", "Parquet", "DataFrame", "Arrow"])
def load(request, tmp_path):
    """Return a function that converts CSV text to one kind of input for `build`."""

    def load(text):
        frame = pandas.read_csv(io.StringIO(text))
        if request.param == "CSV":
            (tmp_path / "in.csv").write_text(text)
            return tmp_path / "in.csv"
        if request.param == "Parquet":
            frame.to_parquet(tmp_path / "in.parquet")
            return tmp_path / "in.parquet"
        return frame if request.param == "DataFrame" else pyarrow.Table.from_pandas(frame)

    return load


@pytest.mark.parametrize(
    ("text", "box"),
    [
        ("lat,lng\n2,1", [1, 2, 1, 2]),
        ("Long,Lat\n1,2", [1, 2, 1, 2]),
        ("northing,easting\n2,1", [1, 2, 1, 2]),
        ("stop_lat,stop_lon\n2,1", [1, 2, 1, 2]),
        ("west,south,east,north\n1,2,3,4", [1, 2, 3, 4]),
        ("Min X,Min Y,Max X,Max Y,lng,lat\n1,2,3,4,9,9", [1, 2, 3, 4]),
        ("the_geom,lng,lat\nPOINT (1 2),9,9", [1, 2, 1, 2]),
        (f"name,geom\na,\\x{POINT_WKB}", [1, 2, 1, 2]),
    ],
)
def test_the_same_columns_are_found(load, text, box):
    assert twolayer.build(None, load(text)).bounds(0).tolist() == [box]


def test_named_columns_match_in_any_case(load):
    index = twolayer.build(None, load("Stop ID,E,N\n7,1,2"), "stop_id", geometry=["e", "n"])
    assert index.bounds(7).tolist() == [[1, 2, 1, 2]]


def test_an_ambiguous_choice_is_an_error_that_names_the_keyword(load):
    with pytest.raises(ValueError, match="both lng,lat and easting,northing .* choose with geometry="):
        twolayer.build(None, load("lng,lat,easting,northing\n1,2,3,4"))


def test_an_ambiguous_query_gives_advice_that_needs_no_keyword():
    index = twolayer.build(None, [[1, 2]])
    frame = pandas.DataFrame({"lng": [1], "lat": [2], "easting": [3], "northing": [4]})
    with pytest.raises(ValueError, match="or drop the other columns$"):
        index.query(frame)
    assert index.query(frame[["lng", "lat"]]).tolist() == [[0], [0]]


@pytest.mark.parametrize("bad_row", ["-1,3,4", "8.5,3,4", ",3,4", "8,3,", "8,inf,4"])
def test_the_same_rows_are_invalid(load, bad_row):
    data = load(f"key,x,y\n7,1,2\n{bad_row}\n9,5,6")
    with pytest.raises(ValueError, match="skip_invalid=True"):
        twolayer.build(None, data, "key")
    with pytest.warns(UserWarning, match="skipped 1 .*invalid"):
        assert sorted(twolayer.build(None, data, "key", skip_invalid=True).ids()) == [7, 9]


@pytest.mark.parametrize(
    "text", ["key,x,y\n7,1,2\n-1,,\n9,5,6", "key,wkt\n7,POINT (1 2)\n-1,\n9,POINT (5 6)"]
)
def test_a_row_with_no_geometry_is_skipped_whatever_its_id(load, text):
    for ids, expected in [(None, [0, 2]), ("key", [7, 9])]:
        with pytest.warns(UserWarning, match="skipped 1 .*with no geometry"):
            assert sorted(twolayer.build(None, load(text), ids).ids()) == expected


@pytest.mark.parametrize("convert", [pandas.DataFrame, pyarrow.table])
def test_a_table_in_memory_has_its_own_preferences_and_is_numbered_from_0(convert):
    for columns in [
        {"id": [7], "lon": [9], "lat": [9], "X": [1], "Y": [2]},
        {"id": [7], "wkt": ["POINT (9 9)"], "geometry": ["POINT (1 2)"]},
        {"id": [7], "the_geom": ["POINT (9 9)"], "x": [1], "y": [2]},
    ]:
        assert twolayer.build(None, convert(columns)).query((1, 2)).tolist() == [0]


def test_large_ids_beside_a_null_are_not_rounded():
    frame = pandas.DataFrame({"key": pandas.array([2**53 + 1, None], "Int64"), "x": 1, "y": 2})
    with pytest.warns(UserWarning, match="row 1: an id must be"):
        assert twolayer.build(None, frame, "key", skip_invalid=True).ids().tolist() == [2**53 + 1]


@pytest.mark.parametrize("crs", [None, "OGC:CRS84", "EPSG:7415", "+proj=laea +lat_0=50 +lon_0=9"])
def test_dask_reads_the_same_objects_and_crs(tmp_path, crs):
    frame = geopandas.GeoDataFrame({"Stop ID": [7, -1]}, geometry=[shapely.Point(1, 2), None], crs=crs)
    path = tmp_path / "in.parquet"
    frame.to_parquet(path)
    with warnings.catch_warnings(), dask.config.set(scheduler="sync"):
        warnings.filterwarnings("ignore", "skipped")
        from_file = twolayer.build(None, path, "stop_id")
        from_frame = twolayer.build(None, frame, "stop_id")
        for data, index in [(path, from_file), (dask_geopandas.from_geopandas(frame, 1), from_frame)]:
            dataset = twolayer.dask.build(tmp_path / "set", data, "stop_id", force=True)
            assert dataset.query((1, 2)).compute()["id"].tolist() == index.query((1, 2)).tolist() == [7]
            assert dataset.crs == index.crs


def test_the_engine_accepts_every_predicate_that_python_lists():
    index = twolayer.build(None, [(0, 0, 4, 4)])
    counts = {name: index.count((0, 0, 5, 5), name, 0 if name == "dwithin" else None) for name in PREDICATES}
    assert {name for name in counts if counts[name]} == {"intersects", "contains", "covers", "dwithin"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "dbf"}, "invalid value 'dbf' for format=: .*csv"),
        ({"encoding": "klingon"}, "invalid value 'klingon' for encoding="),
        ({"keep": "--id"}, "no column is called --id, as keep= asks"),
        ({"layer": "roads"}, "layer="),
        ({"geometry": ["a", "b", "c"]}, "invalid value for geometry=: expected X,Y"),
    ],
)
def test_errors_about_files_use_python_keywords_and_keep_the_users_text(tmp_path, options, message):
    (tmp_path / "in.csv").write_text("x,y\n1,2\n")
    with pytest.raises(ValueError, match=message):
        twolayer.build(None, tmp_path / "in.csv", **options)
