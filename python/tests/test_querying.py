"""Queries, nearest-neighbour searches and joins, compared with brute force."""

import geopandas
import numpy as np
import pytest
import samples
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from samples import assert_same_pairs

STORED, QUERIES = samples.shapes(300, 5), samples.shapes(280, 6)
DISTANCES = shapely.distance(QUERIES[:, None], STORED[None])


def test_windows(build):
    boxes, windows = samples.boxes(3000, 1), samples.boxes(2500, 2)
    windows[7] = -np.inf, 50, np.inf, np.inf
    index, expected = build(boxes), samples.intersecting(windows, boxes)
    found = index.query(windows)
    assert_same_pairs(found, expected)
    assert found.dtype == np.uint64 and (found[0, :-1] <= found[0, 1:]).all()
    assert_array_equal(index.count(windows), np.bincount(expected[0], minlength=len(windows)))
    for position in range(10):
        own = expected[1, expected[0] == position]
        assert_array_equal(np.sort(index.query(tuple(windows[position]))), own)
        assert index.count(windows[position]) == len(own)
    assert_same_pairs(index.query(windows[8:, :2]), samples.intersecting(windows[8:, [0, 1, 0, 1]], boxes))


@pytest.mark.parametrize("count", [5000, 70_000], ids=["by tile", "as a join"])
def test_windows_that_are_answered_out_of_order(build, count):
    """On a large index the engine reorders the windows. The points are a lattice, so we know the matches."""
    index = build(np.indices((800, 800)).reshape(2, -1).T)
    low = np.random.default_rng(1).integers(0, 799, (count, 2))
    first = low @ [800, 1]
    expected = np.repeat(np.arange(len(low)), 4), (first[:, None] + [0, 1, 800, 801]).ravel()
    found = index.query(np.hstack([low, low + 1]))
    assert_array_equal(found[0], expected[0])
    assert_same_pairs(found, expected)


@pytest.mark.parametrize("predicate", [*samples.PREDICATES, "contains_properly", None])
def test_predicates_mean_what_they_do_in_shapely(build, predicate):
    index, expected = build(STORED), shapely.STRtree(STORED).query(QUERIES, predicate)
    assert_same_pairs(index.query(QUERIES, predicate), expected)
    assert_array_equal(index.count(QUERIES, predicate), np.bincount(expected[0], minlength=len(QUERIES)))
    one = expected[0, 0]
    assert sorted(index.query(QUERIES[one], predicate)) == sorted(expected[1, expected[0] == one])


@pytest.mark.parametrize(
    "distance", [0, 2.3, np.linspace(0.01, 6.01, len(QUERIES))], ids=["0", "one", "each"]
)
def test_distances(build, distance):
    expected = np.nonzero(DISTANCES <= np.reshape(distance, (-1, 1)))
    index = build(STORED)
    assert_same_pairs(index.query(QUERIES, "dwithin", distance), expected)
    assert_array_equal(
        index.count(QUERIES, distance=distance), np.bincount(expected[0], minlength=len(QUERIES))
    )


@pytest.mark.parametrize("predicate", ["intersects", None])
def test_distances_from_bounding_boxes(build, predicate):
    queries = QUERIES if predicate else shapely.envelope(QUERIES)
    expected = np.nonzero(shapely.distance(queries[:, None], shapely.envelope(STORED)[None]) <= 2.3)
    index = build(STORED)
    assert_same_pairs(index.query(QUERIES, predicate, 2.3, boxes=True), expected)
    counts = np.bincount(expected[0], minlength=len(QUERIES))
    assert_array_equal(index.count(QUERIES, predicate, 2.3, boxes=True), counts)


def test_a_distance_is_inclusive(build):
    index = build([(3, 4), (0, 1), (4, 4)], [1, 2, 3])
    assert sorted(index.query((0, 0), distance=5)) == [1, 2]


def test_missing_and_empty_queries_match_nothing(build):
    index = build(STORED)
    assert (
        index.query(None).shape == index.query(shapely.Polygon()).shape == index.nearest(None).shape == (0,)
    )
    assert index.query([]).shape == index.query([None]).shape == index.nearest([]).shape == (2, 0)


def test_neighbours(build):
    found, distances = build(STORED).nearest(QUERIES, k=5, return_distance=True)
    present = np.flatnonzero(~np.isnan(DISTANCES).all(axis=1))
    assert_array_equal(found[0], np.repeat(present, 5))
    assert_allclose(distances, np.sort(DISTANCES[present])[:, :5].ravel())
    assert_allclose(distances, DISTANCES[found[0], found[1]])


def test_ties_and_limits(build):
    index = build([(1, 0), (0, 1), (-1, 0), (0, -1), (5, 5)], [4, 3, 2, 1, 0])
    assert index.nearest((0, 0), k=2).tolist() == [1, 2]
    assert index.nearest((0, 0), k=2, ties=True).tolist() == [1, 2, 3, 4]
    assert index.nearest([(0, 0), (5, 6)], k=9, max_distance=[0.5, 1]).tolist() == [[1], [0]]


def test_longitude_and_latitude(build):
    index = build([(179.5, 0), (-179, 0), (0, 0)], crs="EPSG:4326")
    assert sorted(index.query((179, -1, -178, 1))) == [0, 1]
    ids, distances = index.nearest((-179.9, 0), k=2, metres=True, return_distance=True)
    assert ids.tolist() == [0, 1]
    assert_allclose(distances, np.radians([0.6, 0.9]) * 6_371_008.8)
    assert index.query((180, 0), distance=60_000, metres=True).tolist() == [0]
    assert index.count([(180, 0), (0, 5)], distance=[120_000, 1], metres=True).tolist() == [2, 0]
    assert index.self_join_count(distance=200_000, metres=True) == 1


@pytest.mark.parametrize("predicate", [*samples.PREDICATES, "contains_properly"])
def test_joins(build, predicate):
    left, expected = build(QUERIES), samples.related(QUERIES, STORED, predicate)
    assert_same_pairs(left.join(build(STORED), predicate), expected)
    assert_same_pairs(left.join(STORED, predicate), expected)
    assert left.join_count(STORED, predicate) == expected.shape[1]


def test_joins_of_boxes_and_of_one_index(build):
    boxes, others = samples.boxes(3000, 1), samples.boxes(2000, 2)
    index, own = build(boxes), samples.intersecting(boxes, boxes)
    assert_same_pairs(index.join(others), samples.intersecting(boxes, others))
    assert_same_pairs(index.join(index), own)
    assert_same_pairs(index.self_join(), own[:, own[0] < own[1]])
    assert index.self_join_count() == (own[0] < own[1]).sum()


def test_self_joins_take_the_options_of_joins(build):
    index = build([(0, 0, 4, 4), (1, 1, 2, 2), (7, 0, 8, 1), (11, 0, 12, 1)])
    assert_same_pairs(index.self_join("within"), [[1], [0]])
    assert_same_pairs(index.self_join(distance=3, return_distance=True), [[0, 0, 2], [1, 2, 3], [0, 3, 3]])
    assert_same_pairs(index.self_join(nearest=1), [[0, 1, 2, 3], [1, 0, 0, 2]])
    assert index.self_join_count(nearest=1, ties=True) == 5


def test_joins_by_distance_and_nearest(build):
    left, right = build(QUERIES), build(STORED)
    left_ids, right_ids, distances = left.join(right, distance=2.3, return_distance=True)
    assert_same_pairs([left_ids, right_ids], np.nonzero(DISTANCES <= 2.3))
    assert_allclose(distances, DISTANCES[left_ids, right_ids])
    assert_same_pairs(left.join(right, nearest=3), right.nearest(QUERIES, k=3))


def test_another_crs_is_refused_with_both_names(build):
    points = geopandas.GeoSeries.from_xy([1], [2], crs=3857)
    index = build([(1, 2)], crs="OGC:CRS84")
    for call, other in [(index.query, points), (index.nearest, points), (index.join, build(points))]:
        with pytest.raises(ValueError, match=r"is in OGC:CRS84, but .* is in EPSG:3857"):
            call(other)
        assert np.array(call(other, assume_same_crs=True)).tolist() == [[0], [0]]
    assert index.join_count(points.set_crs(4326, allow_override=True)) == 1


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda it: it.query((2, 0, 1, 1)), ValueError, r"^xmin \(2.0\) is greater"),
        (lambda it: it.query([(0, 0), (0, np.nan)]), ValueError, "row 1: ymin is NaN"),
        (lambda it: it.query((0, 0, 1)), ValueError, r"shape \(3,\)"),
        (lambda it: it.query("POINT (0 0)"), TypeError, "found str"),
        (lambda it: it.query((0, 0), "near"), ValueError, "predicate must be one of"),
        (lambda it: it.query((0, 0), "dwithin"), ValueError, "needs a distance"),
        (lambda it: it.query((0, 0), "within", 1), ValueError, "not with within"),
        (lambda it: it.query((0, 0), distance=-1), ValueError, "0 or more"),
        (lambda it: it.query([(0, 0)] * 3, distance=[1, 2]), ValueError, "one number or 3"),
        (lambda it: it.nearest((0, 0), k=-1), ValueError, "k must be"),
        (lambda it: it.nearest((0, np.inf)), ValueError, "infinite"),
        (lambda it: it.nearest((0, 0), metres=True), ValueError, "EPSG:3857"),
        (lambda it: it.self_join(distance=np.nan), ValueError, "distance"),
        (lambda it: it.self_join("within", nearest=1), ValueError, "predicate"),
        (lambda it: it.join(None), TypeError, "self_join"),
        (lambda it: it.join_count(None), TypeError, "self_join"),
        (lambda it: it.join(), TypeError, "other"),
        (lambda it: it.join(it, "dwithin", 1), TypeError, "positional"),
        (lambda it: it.join_count(it, "dwithin", 1), TypeError, "positional"),
        (lambda it: it.self_join("dwithin", 1), TypeError, "positional"),
        (lambda it: it.join(it, ties=True), ValueError, "ties"),
        (lambda it: it.join_count(it, distance=1, ties=True), ValueError, "ties"),
        (lambda it: it.self_join(ties=True), ValueError, "ties"),
        (lambda it: it.bounds([0, 41, 42]), KeyError, "41"),
        (lambda it: it.close() or it.query((0, 0)), ValueError, "closed"),
    ],
)
def test_bad_queries_get_clear_errors(build, call, error, message):
    with pytest.raises(error, match=message):
        call(build([(0, 0)], crs=3857))
