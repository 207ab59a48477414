"""`sjoin` and `sjoin_nearest` warn where GeoPandas does, take its odd frames, and measure in metres."""

import warnings

import geopandas
import numpy as np
import pandas
import pytest
import shapely
from pandas.testing import assert_frame_equal

import twolayer

pytestmark = pytest.mark.usefixtures("local")
NAMES = ["sjoin", "sjoin_nearest"]
METRES_PER_DEGREE = 111_195.08


def points(xs, crs=None, **columns):
    return geopandas.GeoDataFrame(columns or {"a": xs}, geometry=shapely.points(xs, xs), crs=crs)


def outcome(library, name, left, right, **options):
    """Return the joined frame or the type of the error, and the types of the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = getattr(library, name)(left, right, **options)
        except ValueError as error:
            result = type(error)
    return result, {warning.category for warning in caught}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("left", "right"),
    [
        (None, None),
        (None, 3857),
        (3857, None),
        (3857, 3857),
        (4326, 4326),
        (4326, None),
        (4326, "OGC:CRS84"),
        (4807, 4807),
    ],
)
def test_the_same_crss_give_warnings(name, left, right):
    frames = points([1, 2], left), points([1, 2], right)
    assert outcome(twolayer, name, *frames)[1] == outcome(geopandas, name, *frames)[1]


def test_the_warning_and_the_refusal_say_what_to_do():
    with pytest.warns(UserWarning, match=r"right_df has no CRS, .* EPSG:3857 like left_df; .*\.set_crs\(\)"):
        twolayer.sjoin(points([1], 3857), points([1]))
    with pytest.raises(ValueError, match=r"reproject one with \.to_crs\(\)"):
        twolayer.sjoin(points([1], 3857), points([1], 2263))
    assert len(twolayer.sjoin(points([1], 3857), points([1]), assume_same_crs=True)) == 1


def with_attrs(frame):
    frame.attrs = {"source": "survey"}
    return frame


ODD_FRAMES = {
    "plain": lambda frame: frame,
    "no duplicate labels": lambda frame: frame.set_flags(allows_duplicate_labels=False),
    "attrs": with_attrs,
    "repeated index": lambda frame: frame.set_axis([5, 5, 5]),
    "missing labels": lambda frame: frame.set_axis([np.nan, None, "c"]),
    "categorical index": lambda frame: frame.set_axis(pandas.CategoricalIndex(["x", "y", "z"], name="k")),
    "intervals": lambda frame: frame.set_axis(pandas.interval_range(0, 3)),
    "periods": lambda frame: frame.set_axis(pandas.period_range("2020", periods=3, freq="M")),
    "tuples": lambda frame: frame.set_axis(pandas.Index([(1, 2), (3, 4), (5, 6)], tupleize_cols=False)),
    "index named 0": lambda frame: frame.rename_axis(0),
    "named columns": lambda frame: frame.rename_axis(columns="field"),
    "repeated column": lambda frame: frame.assign(b=1, c=2).set_axis(["a", "geometry", "b", "b"], axis=1),
    "suffixed column": lambda frame: frame.assign(a_left=1, a_right=2).drop(columns="a_right"),
    "tuple column": lambda frame: frame.rename(columns={"a": ("a", 1)}),
    "column called index": lambda frame: frame.assign(index=1),
}


@pytest.mark.parametrize("how", ["inner", "left", "right"])
@pytest.mark.parametrize("kind", ODD_FRAMES)
def test_odd_frames_give_what_geopandas_gives(kind, how):
    odd = ODD_FRAMES[kind]
    for xs in ([1, 2, 9], [1, 2, 2]):
        for left, right in [
            (odd(points([1, 2, 3])), points(xs)),
            (points([1, 2, 3]), odd(points(xs))),
            (odd(points([1, 2, 3])), odd(points(xs))),
        ]:
            found, our_warnings = outcome(twolayer, "sjoin", left, right, how=how)
            expected, their_warnings = outcome(geopandas, "sjoin", left, right, how=how)
            assert our_warnings == their_warnings
            if isinstance(expected, type):
                assert found is expected
            else:
                assert (found.attrs, found.flags) == (expected.attrs, expected.flags)
                # pandas cannot compare frames whose labels repeat although their flags forbid it.
                found.flags.allows_duplicate_labels = expected.flags.allows_duplicate_labels = True
                assert_frame_equal(found, expected)


def test_a_join_within_metres():
    left, right = (
        geopandas.GeoDataFrame(geometry=shapely.points(xs, 0), crs=4326)
        for xs in ([179.999, 10], [-179.999, 10.01])
    )
    for distance, rows in [(200, []), (250, [0]), (1200, [0, 1]), ([200, 1200], [1])]:
        with warnings.catch_warnings():
            warnings.simplefilter("error" if rows else "ignore")
            assert (
                twolayer.sjoin(left, right, "inner", "dwithin", distance=distance, metres=True).index.tolist()
                == rows
            )
    with pytest.raises(ValueError, match="metres=True needs a distance"):
        twolayer.sjoin(left, right, metres=True)
    with pytest.raises(ValueError, match="the CRS is WGS 84 / Pseudo-Mercator"):
        twolayer.sjoin(points([1], 3857), points([1], 3857), distance=1, metres=True)


def test_grads_are_measured_as_grads():
    left, right = (geopandas.GeoDataFrame(geometry=[shapely.Point(0, y)], crs=4807) for y in (95, 96))
    joined = twolayer.sjoin_nearest(left, right, metres=True, distance_col="far")
    assert (joined.far.item(), joined.geometry.y.item()) == (pytest.approx(0.9 * METRES_PER_DEGREE), 95)
    assert len(twolayer.sjoin(left, right, distance=101_000, metres=True)) == 1
    with pytest.warns(UserWarning, match="distances are in grads"):
        twolayer.sjoin_nearest(left, right)
    with pytest.raises(ValueError, match="not in degrees"):
        twolayer.build(None, left).nearest(right, metres=True)
