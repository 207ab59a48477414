"""Seeded random data, and the brute-force searches that the tests compare results with."""

import numpy as np
import shapely

PREDICATES = ["intersects", "contains", "within", "covers", "covered_by", "touches", "crosses", "overlaps"]


def boxes(count, seed, size=6):
    """Return boxes with whole-number corners, so that many touch and some are lines or points."""
    random = np.random.default_rng(seed)
    low = random.integers(0, 100, (count, 2))
    return np.hstack([low, low + random.integers(0, size, (count, 2))]).astype(float)


def shapes(count, seed, missing=True):
    """Return valid geometries of six types, with whole-number vertices. `missing` adds null and empty ones."""
    random = np.random.default_rng(seed)

    def make(kind):
        x, y = random.integers(0, 40, 2)
        size = random.integers(1, 4)
        triangle = shapely.Polygon([(x, y), (x + 2 * size, y), (x, y + 2 * size)])
        frame = shapely.box(x, y, x + 4 * size, y + 4 * size) - shapely.box(x + 1, y + 1, x + 2, y + 3)
        line = shapely.LineString([(x, y), (x + size, y + size), (x + 3 * size, y + size)])
        return [
            shapely.Point(x, y),
            line,
            triangle,
            frame,
            shapely.box(x, y, x + size, y + 2),
            shapely.MultiPoint([(x, y), (x + size, y + 1)]),
            shapely.MultiLineString([line, [(x, y - 1), (x + 2, y - 1)]]),
            shapely.MultiPolygon([frame, shapely.box(x - 3, y, x - 1, y + 1)]),
            None,
            shapely.from_wkt(random.choice(["POINT EMPTY", "POLYGON EMPTY", "MULTILINESTRING EMPTY"])),
        ][kind]

    return np.array([make(kind) for kind in random.integers(0, 10 if missing else 8, count)])


def intersecting(left, right):
    """Return the positions of the pairs of boxes that intersect, as a sorted (2, n) array."""
    a, b = left[:, None], right[None]
    return np.array(np.nonzero(((a[..., :2] <= b[..., 2:]) & (b[..., :2] <= a[..., 2:])).all(axis=2)))


def related(left, right, predicate):
    """Return the positions of the pairs of geometries for which shapely says that the predicate is true."""
    return np.array(np.nonzero(getattr(shapely, predicate)(left[:, None], right[None])))


def assert_same_pairs(found, expected):
    """Assert that two arrays have the same columns, in any order, and that there is at least one."""
    found, expected = np.array(found), np.array(expected)
    assert expected.size > 0
    np.testing.assert_array_equal(found[:, np.lexsort(found[::-1])], expected[:, np.lexsort(expected[::-1])])


def assert_contains_exactly(index, geometries):
    """Assert that the index contains exactly these geometries, with their positions as ids."""
    geometries = np.asarray(geometries)
    present = np.flatnonzero(~(shapely.is_missing(geometries) | shapely.is_empty(geometries)))
    np.testing.assert_array_equal(np.sort(index.ids()), present)
    assert shapely.equals(index.geometries(present), geometries[present]).all()
