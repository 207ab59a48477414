"""Building an index from arrays, shapely geometries, frames and files."""

from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
import samples
import shapely
from numpy.testing import assert_array_equal

import twolayer

FIXTURES = Path(__file__).parents[2] / "tools/tests/fixtures"
BOXES = samples.boxes(700, 1)


@pytest.mark.parametrize(
    "dtype", ["f2", "f4", "f8", ">f8", "g", "i1", "u1", ">i2", "i4", "u4", "i8", "u8", "O"]
)
def test_numbers_of_any_type(build, dtype):
    index = build(BOXES.astype(dtype), np.arange(100, 800).astype(dtype if dtype[1:] != "1" else "i2"))
    assert_array_equal(index.bounds(range(100, 800)), BOXES)


@pytest.mark.parametrize(
    "array",
    [
        np.asfortranarray(BOXES),
        BOXES[::-3],
        np.repeat(BOXES, 2, axis=1)[:, ::2],
        np.broadcast_to(BOXES[0], (300, 4)),
        np.frombuffer(b"." + BOXES.tobytes(), offset=1).reshape(-1, 4),
        BOXES.tolist(),
    ],
    ids=["columns", "backwards", "gaps", "broadcast", "unaligned", "list"],
)
def test_numbers_of_any_stride(build, array):
    assert_array_equal(build(array).bounds(np.arange(len(array))), array)


def test_points_and_more_rows_than_one_chunk(build):
    points = np.random.default_rng(1).random((150_000, 2))
    ids = np.arange(len(points))[::-1] * 3
    assert_array_equal(build(points, ids).bounds(ids), np.hstack([points, points]))
    points[140_000, 1] = np.nan
    with pytest.raises(ValueError, match="row 140000: ymin is NaN"):
        build(points)


@pytest.mark.parametrize("nothing", [[], np.empty((0, 4)), geopandas.GeoSeries([]), [None, None]])
def test_no_objects(build, nothing):
    index = build(nothing)
    assert (len(index), index.extent, index.query((0, 0, 9, 9)).tolist()) == (0, None, [])


def test_the_largest_ids_are_exact(build):
    ids = [0, 2**53 + 1, 2**63 + 1, 2**64 - 1]
    index = build(BOXES[:4], ids)
    assert sorted(index.ids().tolist()) == ids
    assert [id in index for id in (2**64 - 1, 2**53, -1, 2**64, "0")] == [True] + 4 * [False]


@pytest.mark.parametrize(
    "convert",
    [
        lambda it: it,
        list,
        geopandas.GeoSeries,
        geopandas.array.from_shapely,
        lambda it: geopandas.GeoDataFrame(geometry=it, index=np.arange(len(it))[::-1]).rename_geometry(
            "where"
        ),
        shapely.force_3d,
        shapely.to_wkb,
        lambda it: shapely.to_wkb(it, byte_order=0).tolist(),
        lambda it: pandas.Series(shapely.to_wkt(it)),
    ],
)
def test_geometries_of_every_type(build, convert):
    others = shapely.from_wkt(
        ["GEOMETRYCOLLECTION (POINT (1 2), LINESTRING (0 0, 0 1))", "LINEARRING (0 0, 1 0, 0 1, 0 0)"]
    )
    geometries = np.concatenate([samples.shapes(300, 2), others])
    samples.assert_contains_exactly(build(convert(geometries)), geometries)


def test_only_true_rectangles_become_boxes(build):
    rings = [
        "0 0, 2 0, 2 1, 0 1",
        "2 1, 2 0, 0 0, 0 1",
        "0 0, 2 1, 2 0, 0 1",
        "0 0, 2 0, 2 1, 2 0",
        "0 0, 2 0, 2 1, 1 1",
    ]
    polygons = shapely.from_wkt([f"POLYGON (({ring}, {ring[:3]}))" for ring in rings])
    stored = build(polygons).geometries(range(5))
    assert shapely.equals(stored[:2], polygons[:2]).all()
    assert shapely.equals_exact(stored[2:], polygons[2:]).all()


def test_bounding_boxes_can_replace_shapes(build):
    line = [shapely.LineString([(0, 0), (10, 10)])]
    assert len(build(line).query((8, 0, 10, 2))) == 0
    assert len(build(line).query((8, 0, 10, 2), boxes=True)) == 1
    assert len(build(line, boxes=True).query((8, 0, 10, 2))) == 1


def test_skipped_rows_are_reported_and_keep_their_numbers(tmp_path):
    rows = ["POINT (1 1)", "POLYGON EMPTY", None, "POINT (2", "POINT (2 2)"]
    with pytest.warns(UserWarning, match=r"2 of 5 rows with no geometry\n.*1 of 5 rows as invalid.* row 3"):
        index = twolayer.build(tmp_path / "a.tl", rows, skip_invalid=True)
    assert sorted(index.ids()) == [0, 4]


def test_the_columns_of_a_frame(build):
    frame = pandas.DataFrame({"key": [5, 9], "lat": [1, 2], "lon": [3, 4], "east": [7, 8]})
    assert build(frame, "key").bounds([9]).tolist() == [[4, 2, 4, 2]]
    assert build(frame, geometry=["east", "lat"]).bounds([0]).tolist() == [[7, 1, 7, 1]]
    assert_array_equal(build(pandas.DataFrame(BOXES)).bounds(range(700)), BOXES)


def test_the_crs_comes_from_the_data_unless_it_is_given(build):
    series = geopandas.GeoSeries.from_xy([1], [2], crs=32633)
    assert build(series).crs == build(series.to_frame()).crs == "EPSG:32633"
    assert build(series, crs=3857).crs == "EPSG:3857"
    assert build(BOXES, crs=series.crs).crs == "EPSG:32633"
    assert build(BOXES).crs is None


@pytest.mark.parametrize("name", ["plots.geojson", "plots.shp", "plots.fgb", "plots.parquet"])
def test_files(build, name):
    frame = (geopandas.read_parquet if name.endswith("parquet") else geopandas.read_file)(FIXTURES / name)
    index = build(str(FIXTURES / name))
    assert (index.extent, index.crs) == (tuple(frame.total_bounds), build(frame).crs)
    assert len(index) == len(build(frame)) > 0


def test_the_options_of_files(build, tmp_path):
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    files[0].write_text("key,e,n\n7,1,2\n")
    files[1].write_text("key,e,n\n8,3,4\n9,5,oops\n")
    with pytest.raises(ValueError, match=r"b\.csv: line 3.*skip_invalid=True"):
        build(files, "key", geometry=("e", "n"))
    with pytest.warns(UserWarning, match="skipped 1 invalid row"):
        index = twolayer.build(
            tmp_path / "a.tl", files, "key", geometry=("e", "n"), skip_invalid=True, crs=4326
        )
    assert (index.bounds([8]).tolist(), len(index), index.crs) == ([[3, 4, 3, 4]], 2, "EPSG:4326")
    with pytest.raises(ValueError, match="layer="):
        build(FIXTURES / "layers.gpkg")
    with pytest.raises(ValueError, match="also an input"):
        twolayer.build(files[0], files[0], force=True)
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        build(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        ([(0, 0, 1, 1), (0, 0, np.inf, 1)], {}, ValueError, "row 1: xmax is infinite"),
        ([(2, 0, 1, 1)], {}, ValueError, r"row 0: xmin \(2.0\) is greater"),
        (np.ma.masked_equal([(0, 1), (2, 3)], 2), {}, ValueError, "row 1: xmin is NaN"),
        (np.zeros((5, 3)), {}, ValueError, r"shape \(5, 3\)"),
        (np.zeros((5, 4), complex), {}, TypeError, "complex"),
        ({"x": 1}, {}, TypeError, "found dict"),
        (shapely.points([(0, 0), (np.nan, 1)]), {}, ValueError, "row 1: xmin is NaN"),
        (shapely.points([(0, 0), (1, np.nan)]), {}, ValueError, "row 1: ymin is NaN"),
        ([shapely.Point(0, 0), 7], {}, TypeError, "found 7"),
        (
            [shapely.Point(0, 0), shapely.LineString([(0, 0), (np.inf, 1)])],
            {},
            ValueError,
            "row 1: an x or a y",
        ),
        ([shapely.Point(1, 1).wkb, b"\x01\x02"], {}, ValueError, "row 1: bad WKB at byte"),
        (np.array([shapely.Point(0, 0).wkb]), {}, TypeError, "dtype=object"),
        (BOXES[:2], {"ids": [4, 4]}, ValueError, "id 4 was given to more than one"),
        (BOXES[:2], {"ids": [4, -1]}, ValueError, "row 1: an id must be"),
        (BOXES[:2], {"ids": np.array([4, 0.5])}, ValueError, "row 1: an id must be"),
        (BOXES[:2], {"ids": [2**64, 1]}, ValueError, "row 0: an id must be"),
        (BOXES[:2], {"ids": ["a", "b"]}, TypeError, "whole numbers"),
        (BOXES[:2], {"ids": [1, 2, 3]}, ValueError, "3 ids for 2 rows"),
        (BOXES[:2], {"ids": "key"}, TypeError, "no table"),
        (pandas.DataFrame({"a": [1]}), {}, ValueError, "cannot tell"),
        (BOXES, {"layer": "roads"}, TypeError, "from a file"),
        (BOXES, {"memory": "plenty"}, ValueError, "plenty"),
        (BOXES, {"memory": -1}, ValueError, "memory"),
    ],
)
def test_bad_input_gets_a_clear_error_and_leaves_no_file(tmp_path, data, options, error, message):
    with pytest.raises(error, match=message):
        twolayer.build(tmp_path / "a.tl", data, **options)
    assert list(tmp_path.iterdir()) == []


def test_an_index_is_replaced_only_by_force(tmp_path):
    old = twolayer.build(tmp_path / "a.tl", BOXES)
    with pytest.raises(FileExistsError, match="force=True"):
        twolayer.build(old.path, BOXES[:1])
    assert len(twolayer.build(old.path, BOXES[:1], force=True)) == 1
    assert len(old) == 700
    old.refresh()
    assert len(old) == 1


def test_a_memory_limit_does_not_change_the_index(build):
    boxes = samples.boxes(1_000_000, 3)
    assert_array_equal(build(boxes, memory="32MiB").bounds(np.arange(0, len(boxes), 99)), boxes[::99])


def test_files_that_cannot_be_opened(build, tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        twolayer.open(tmp_path / "absent.tl")
    assert caught.value.filename == str(tmp_path / "absent.tl")
    with pytest.raises(FileNotFoundError):
        twolayer.build(tmp_path / "absent" / "a.tl", BOXES)
    with pytest.raises(twolayer.BadIndexError, match="not a twolayer index"):
        twolayer.open(__file__)
    damaged = bytearray(build(BOXES).path.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    (tmp_path / "damaged.tl").write_bytes(damaged)
    with pytest.raises(twolayer.BadIndexError, match="damaged at byte"):
        twolayer.open(tmp_path / "damaged.tl").verify()
