"""The inputs and queries that a Dask data set accepts, and the errors for those that it refuses."""

import subprocess
import sys

import dask
import dask.dataframe
import dask_geopandas
import geopandas
import numpy as np
import pandas
import pyarrow
import pyarrow.parquet
import pytest
import shapely
from samples import assert_same_pairs, shapes

import twolayer.dask
from twolayer.dask import _build, _geoparquet


@pytest.fixture(autouse=True)
def in_this_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with dask.config.set(scheduler="sync"):
        yield


def points(xs, crs=4326, **columns):
    return geopandas.GeoDataFrame(columns, geometry=shapely.points(xs, xs), crs=crs)


def ids_at(dataset, xs):
    """Return the id of the one object at each point (x, x)."""
    found = dataset.query([(x, x) for x in xs]).compute().sort_values("query")
    assert list(found["query"]) == list(range(len(xs)))
    return list(found["id"])


def test_rows_are_numbered_through_files_in_their_natural_order(tmp_path):
    (tmp_path / "in/_unfinished").mkdir(parents=True)
    for name, xs in [("part.10", [4, 5]), ("part.9", [1, 2, 3]), ("_unfinished/part.0", [1])]:
        points(xs).to_parquet(f"in/{name}.parquet")
    (tmp_path / "in/notes.txt").write_text("not data")
    for data in ["in", tmp_path / "in/part.*.parquet", ["in/part.9.parquet", "in/part.10.parquet"]]:
        assert ids_at(twolayer.dask.build("set", data, force=True), [1, 2, 3, 4, 5]) == [0, 1, 2, 3, 4]


def test_a_large_file_is_divided_among_tasks_and_tiles(monkeypatch):
    monkeypatch.setattr(_geoparquet, "PIECE_BYTES", 20_000)
    monkeypatch.setattr(_build, "TILE_BYTES", 20_000)
    points(range(1000), key=[*range(999), 650]).to_parquet("in.parquet", row_group_size=100)
    dataset = twolayer.dask.build("set", "in.parquet")
    assert len(dataset.tiles) == 4
    assert ids_at(dataset, range(1000)) == list(range(1000))
    with pytest.raises(ValueError, match=r"row 999: id 650 is repeated, from .*in.parquet: row 650;"):
        twolayer.dask.build("other", "in.parquet", "key")


def test_files_may_differ_in_their_encodings():
    geometries = shapes(200, 1, missing=False)
    types = shapely.get_type_id(geometries)
    for kind in np.unique(types):
        frame = geopandas.GeoDataFrame(
            {"key": np.flatnonzero(types == kind)}, geometry=geometries[types == kind]
        )
        encoding = "WKB" if kind == 1 else "geoarrow"
        frame.rename_geometry("outline").to_parquet(f"{kind}.parquet", geometry_encoding=encoding)
    dataset = twolayer.dask.build("set", "*.parquet", "key", partitions=3)
    found = dataset.query(geometries).compute().to_numpy().T
    assert_same_pairs(found, shapely.STRtree(geometries).query(geometries, "intersects"))


def test_rows_with_no_geometry_are_skipped_and_keep_their_numbers():
    series = geopandas.GeoSeries([None, shapely.Point(1, 1), shapely.Polygon(), None, shapely.Point(2, 2)])
    with pytest.warns(UserWarning, match="skipped 3 of 5 rows"):
        dataset = twolayer.dask.build("set", dask_geopandas.from_geopandas(series, npartitions=3))
    assert (len(dataset), ids_at(dataset, [1, 2])) == (2, [1, 4])


def test_a_hole_outside_its_shell_is_found_in_its_own_tile():
    odd = shapely.Polygon([(0, 0), (0, 1), (1, 0)], [[(8, 8), (8, 9), (9, 8)]])
    geopandas.GeoDataFrame(geometry=[odd]).to_parquet("odd.parquet")
    points(range(9), None).to_parquet("points.parquet")
    dots = twolayer.dask.build("points", "points.parquet", partitions=4)
    dataset = twolayer.dask.build("set", "odd.parquet", like=dots)
    assert sorted(dataset.join(dots).compute()["right"]) == sorted(dots.query(odd).compute()["id"]) == [0, 8]


def test_a_frame_is_computed_once_and_its_index_can_give_the_ids():
    frame, computed = points([1, 2, 3], crs=3857, key=[7, 8, 9]).set_index("key"), []

    def note(partition):
        computed.append(len(partition))
        return partition

    lazy = dask_geopandas.from_geopandas(frame, npartitions=2).map_partitions(note, meta=frame[:0])
    dataset = twolayer.dask.build("set", lazy, "key", partitions=2)
    assert (ids_at(dataset, [1, 2, 3]), dataset.crs, sum(computed)) == ([7, 8, 9], "EPSG:3857", 3)


def test_an_id_repeated_far_away_in_another_file_is_an_error():
    points([1, 2, 3], key=[5, 6, 7]).to_parquet("a.parquet")
    points([80, 90], key=[7, 8]).to_parquet("b.parquet")
    with pytest.raises(ValueError, match=r"b.parquet: row 0: id 7 is repeated, from .*a.parquet: row 2;"):
        twolayer.dask.build("set", "*.parquet", "key", partitions=4)


@pytest.mark.parametrize(
    ("frame", "error", "message"),
    [
        (points([1, 2], key=[1, -1]), ValueError, "row 1: an id must be a whole number"),
        (points([1, 2], key=[1, 1.5]), ValueError, "row 1: an id must be a whole number"),
        (
            points([1, 2], key=pandas.array([1, None], "Int64")),
            ValueError,
            "row 1: (the id is null|an id must)",
        ),
        (points([1, 2], key=["a", "b"]), (TypeError, ValueError), ".*whole number"),
        (points([1, np.inf], key=[1, 2]), ValueError, "row 1: .*inf"),
        (points([1, 2], other=[1, 2]), ValueError, "no column is called 'key'"),
    ],
)
def test_bad_rows_are_named(frame, error, message):
    frame.to_parquet("in.parquet")
    with pytest.raises(error, match=f"in.parquet: {message}"):
        twolayer.dask.build("set", "in.parquet", "key")
    with pytest.raises(error, match=f"the frame: {message}"):
        twolayer.dask.build("set", dask_geopandas.from_geopandas(frame, npartitions=1), "key")


def test_bad_files_are_named(tmp_path):
    points(range(100)).to_parquet("good.parquet")
    good, table = (tmp_path / "good.parquet").read_bytes(), pyarrow.parquet.read_table("good.parquet")
    (tmp_path / "short.parquet").write_bytes(good[:-20])
    (tmp_path / "torn.parquet").write_bytes(good[:4] + bytes(200) + good[204:])
    pyarrow.parquet.write_table(table.replace_schema_metadata(), "plain.parquet")
    bad_wkb = pyarrow.table({"geometry": [shapely.Point(1, 1).wkb, b"\1\2"]}, metadata=table.schema.metadata)
    pyarrow.parquet.write_table(bad_wkb, "wkb.parquet")
    for name, message in [
        ("short", "Parquet"),
        ("torn", "cannot read"),
        ("plain", "not GeoP"),
        ("wkb", "row 1"),
    ]:
        with pytest.raises(ValueError, match=f"{name}.parquet: {message}"):
            twolayer.dask.build("set", ["good.parquet", f"{name}.parquet"])


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        ("absent/*.parquet", {}, FileNotFoundError, "no GeoParquet file.*absent"),
        (".", {}, FileNotFoundError, "no GeoParquet file"),
        ("file:///absent", {}, ValueError, "not a path"),
        (points([1]), {}, TypeError, "found GeoDataFrame"),
        (dask.dataframe.from_dict({"x": [1]}, 1), {}, TypeError, "has no geometry"),
        ("in", {"ids": [1]}, TypeError, "name of a column"),
        ("in", {"partitions": 0}, ValueError, "at least 1"),
        ("in", {"like": "other"}, TypeError, "must be a Dataset"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_made(tmp_path, data, options, error, message):
    with pytest.raises(error, match=message):
        twolayer.dask.build("set", data, **options)
    assert not list(tmp_path.iterdir())


def test_different_crss_are_refused():
    for crs in ["EPSG:4326", "OGC:CRS84", "EPSG:3857"]:
        points([1], crs).to_parquet(f"{crs[-2:]}.parquet")
    degrees = twolayer.dask.build("degrees", ["26.parquet", "84.parquet"])
    metres = twolayer.dask.build("metres", "57.parquet")
    for refused in [
        lambda: degrees.join(metres),
        lambda: degrees.query(points([1], 3857)),
        lambda: twolayer.dask.build("set", "*.parquet"),
        lambda: twolayer.dask.build("set", "57.parquet", like=degrees),
    ]:
        with pytest.raises(ValueError, match="is in EPSG:4326, but .* is in EPSG:3857"):
            refused()
    assert len(degrees.join(metres, assume_same_crs=True)) == 2
    assert len(degrees.query(points([1], 3857), assume_same_crs=True)) == 2
    assert len(twolayer.dask.build("set", "*.parquet", crs=3857).join(metres)) == 3


def test_bad_queries_are_refused_before_they_are_computed():
    points([1], 3857).to_parquet("in.parquet")
    dataset = twolayer.dask.build("set", "in.parquet")
    for message, refused in [
        ("predicate must be", lambda: dataset.join(dataset, "near")),
        ("predicate must be", lambda: dataset.query((0, 0), "near")),
        ("distance", lambda: dataset.join(dataset, distance=-1)),
        ("distance", lambda: dataset.query((0, 0), distance=np.nan)),
        ("row 1: .*NaN", lambda: dataset.query([(0, 0), (np.nan, 0)])),
        ("xmin", lambda: dataset.query((9, 0, 1, 1))),
        ("build a data set", lambda: dataset.query(dask_geopandas.from_geopandas(points([1]), 1))),
        ("positional", lambda: dataset.join(dataset, "dwithin", 1)),
        ("expected a Dataset", lambda: dataset.join(points([1]))),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            refused()


def test_a_missing_dependency_names_the_extra():
    code = "import sys; sys.modules['dask'] = None; import twolayer; import twolayer.dask"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install 'twolayer[dask]'" in ended.stderr.splitlines()[-1]
