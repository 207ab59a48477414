"""`sjoin` and `sjoin_nearest`, compared with GeoPandas."""

import geopandas
import numpy as np
import pandas
import pytest
import samples
import shapely
from pandas.testing import assert_frame_equal

import twolayer

HOWS = ["inner", "left", "right"]
INDEXES = {
    "range": lambda n: pandas.RangeIndex(n),
    "repeated": lambda n: pandas.Index(np.arange(n)[::-1] // 3),
    "named text": lambda n: pandas.Index([f"k{i % 7}" for i in range(n)], name="key"),
    "named like a column": lambda n: pandas.Index(np.arange(n) * 0.5, name="only_0"),
    "dates": lambda n: pandas.date_range("2020-01-01", periods=n, tz="UTC"),
    "multi, one level": lambda n: pandas.MultiIndex.from_arrays([np.arange(n)]),
    "multi": lambda n: pandas.MultiIndex.from_arrays([np.arange(n) % 4, np.arange(n) // 9]),
    "multi, half named": lambda n: pandas.MultiIndex.from_arrays(
        [np.arange(n), ["a"] * n], names=["key", None]
    ),
}


def frame(geometries, side):
    """Return a frame with columns of several types. `side` is 0 for the left frame and 1 for the right."""
    rows = np.arange(len(geometries))
    columns = {
        "row": rows,
        "geometry": geometries,
        f"only_{side}": rows % 2 == 0,
        "kind": pandas.Categorical(np.array(["a", "b", None])[rows % 3], ["a", "b"]),
        "size": pandas.array([None if row % 5 == 0 else row % 2 for row in rows], "Int32"),
    }
    return geopandas.GeoDataFrame(columns, crs=3857)


LEFT, RIGHT = frame(samples.shapes(150, 7), 0), frame(samples.shapes(120, 8), 1)


def scattered(count, seed, side):
    """Return a frame of points, some of them coincident. Only coincident points are at equal distances."""
    random = np.random.default_rng(seed)
    points = shapely.points(np.random.default_rng(0).uniform(0, 40, (60, 2))[random.integers(0, 60, count)])
    points[:20], points[20:22] = points[0], [None, shapely.Point()]
    return frame(points, side)


def check(name, left, right, how="inner", **options):
    """Assert that both libraries return the same frame, after sorting GeoPandas' rows into our order."""
    before = left.copy(), right.copy()
    found = getattr(twolayer, name)(left, right, how, **options)
    expected = getattr(geopandas, name)(left, right, how, **options)
    rows = [expected[column].to_numpy(float) for column in expected.columns if str(column).startswith("row")]
    assert_frame_equal(
        found, expected.iloc[np.lexsort(rows if how == "right" else rows[::-1])], check_freq=False
    )
    assert (type(found), found.crs, found.geometry.name) == (
        type(expected),
        expected.crs,
        expected.geometry.name,
    )
    assert_frame_equal(left, before[0])
    assert_frame_equal(right, before[1])
    return found


@pytest.mark.parametrize("how", HOWS)
@pytest.mark.parametrize("predicate", [*samples.PREDICATES, "contains_properly", None])
def test_predicates(predicate, how):
    assert len(check("sjoin", LEFT, RIGHT, how, predicate=predicate)) > 0


@pytest.mark.parametrize("how", HOWS)
@pytest.mark.parametrize("name", INDEXES)
def test_indexes(name, how):
    left, right = LEFT.set_axis(INDEXES[name](len(LEFT))), RIGHT.set_axis(INDEXES[name](len(RIGHT)))
    check("sjoin", LEFT, right, how)
    if name != "named like a column":
        check("sjoin", left, right, how)
        check("sjoin", left, RIGHT, how)


@pytest.mark.parametrize("how", HOWS)
@pytest.mark.parametrize(
    "options",
    [
        {"lsuffix": "a", "rsuffix": "b"},
        {"lsuffix": None},
        {"rsuffix": ""},
        {"predicate": "dwithin", "distance": 2.3},
        {"predicate": "dwithin", "distance": np.geomspace(0.01, 30, len(LEFT))},
        {"on_attribute": "kind"},
        {"on_attribute": ["kind"], "predicate": "touches"},
    ],
    ids=lambda options: ",".join(options),
)
def test_options(options, how):
    check("sjoin", LEFT, RIGHT, how, **options)


@pytest.mark.parametrize("how", HOWS)
def test_subclasses_and_attrs_are_kept(how):
    class Places(geopandas.GeoDataFrame):
        _constructor = property(type)

    left, right = Places(LEFT), RIGHT.copy()
    left.attrs = right.attrs = {"source": "survey"}
    assert check("sjoin", left, right, how).attrs == left.attrs


def test_a_missing_attribute_equals_nothing():
    found, all_pairs = twolayer.sjoin(LEFT, RIGHT, on_attribute="size"), twolayer.sjoin(LEFT, RIGHT)
    assert (
        found.row_right.tolist() == all_pairs[all_pairs.size_left == all_pairs.size_right].row_right.tolist()
    )
    assert len(found) > 0


@pytest.mark.parametrize("how", HOWS)
def test_the_names_of_columns(how):
    check("sjoin", LEFT.reset_index(), RIGHT.reset_index(), how)
    check("sjoin", LEFT.rename_geometry("where"), RIGHT, how)
    check("sjoin", LEFT.assign(where=1), RIGHT.rename_geometry("where"), how)
    check("sjoin", LEFT.assign(centre=LEFT.centroid), RIGHT.assign(centre=RIGHT.centroid), how)
    check("sjoin", LEFT.rename(columns={"kind": 7}), RIGHT.rename(columns={"kind": 7}), how)


@pytest.mark.parametrize("how", HOWS)
@pytest.mark.parametrize("name", ["sjoin", "sjoin_nearest"])
def test_nothing_to_join(name, how):
    check(name, LEFT[:0], RIGHT, how)
    check(name, LEFT, RIGHT[:0], how)
    check(name, LEFT, RIGHT[RIGHT.geometry.isna()], how)


def test_coordinates_that_are_not_finite_match_nothing():
    points = frame(shapely.points([(np.inf, np.inf), (np.nan, np.nan), (1, 1)]), 0)
    assert check("sjoin", points, frame([shapely.box(0, 0, 2, 2)], 1)).index.tolist() == [2]


@pytest.mark.parametrize("how", HOWS)
@pytest.mark.parametrize(
    "options",
    [{}, {"max_distance": 1.5}, {"exclusive": True}, {"exclusive": True, "max_distance": 3}],
    ids=lambda options: ",".join(options),
)
def test_nearest(options, how):
    left, right = scattered(90, 1, 0), scattered(70, 2, 1).set_axis(INDEXES["multi"](70))
    check("sjoin_nearest", left, right, how, distance_col="far", **options)
    check("sjoin_nearest", left, left, how, **options)
    check("sjoin_nearest", left, RIGHT[RIGHT.area > 0], how, distance_col="far", **options)


def test_nearest_in_degrees_and_metres():
    left, right = (frame(shapely.points([(x, 0)]), 0).set_crs(4326, allow_override=True) for x in (179, -179))
    with pytest.warns(UserWarning, match="in degrees"):
        assert twolayer.sjoin_nearest(left, right, distance_col="far").far.item() == 358
    far = twolayer.sjoin_nearest(left, right, distance_col="far", metres=True).far.item()
    assert far == pytest.approx(np.radians(2) * 6_371_008.8)


@pytest.mark.parametrize(
    ("right", "options", "message"),
    [
        (RIGHT.geometry, {}, "right_df must be a GeoDataFrame"),
        (RIGHT, {"how": "sideways"}, "how must be"),
        (RIGHT, {"predicate": "near"}, "predicate must be"),
        (RIGHT, {"predicate": "dwithin"}, "needs a distance"),
        (RIGHT, {"on_attribute": "only_0"}, "not an attribute of right_df"),
        (RIGHT, {"lsuffix": None, "rsuffix": None}, "a suffix is needed"),
        (RIGHT.assign(index_right=1), {}, "'index_right'"),
        (RIGHT.set_crs(4326, allow_override=True), {}, "EPSG:3857, but right_df is in EPSG:4326"),
    ],
)
def test_bad_arguments_get_clear_errors(right, options, message):
    with pytest.raises(ValueError, match=message):
        twolayer.sjoin(LEFT, right, **options)
