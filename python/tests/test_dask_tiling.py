"""The choice of tiles, and the rules that find each result only once. These tests use no files or tasks."""

from itertools import product

import numpy as np
import pytest
from samples import boxes

from twolayer.dask._cuts import choose_tiling
from twolayer.dask._tiling import Class, Slot, Tiling, reach_of


def any_tiling(random):
    """Return a random tiling. Its cuts are whole numbers, so that many boxes start or end exactly on one."""

    def cuts():
        return tuple(np.unique(random.integers(0, 110, random.integers(0, 7))).astype(float))

    y_cuts = cuts()
    return Tiling(y_cuts, tuple(cuts() for _ in range(len(y_cuts) + 1)))


def loads(tiling, data):
    """Return the number of boxes in each tile."""
    counts = dict.fromkeys(tiling.tiles(), 0)
    for slot, members in tiling.entries(data):
        counts[slot.row, slot.column] += len(members)
    return np.array(list(counts.values()))


def test_a_box_is_in_every_tile_that_it_intersects_and_tiles_include_their_low_edges():
    tiling = Tiling((4.0,), ((4.0,), (2.0, 6.0)))
    data = np.array([[3, 3, 4, 4], [4, 4, 4, 4], [1, 0, 3.9, 3.9], [1, 0, 6, 9]], float)
    found = {(row, column, kind.name): list(members) for (row, column, kind), members in tiling.entries(data)}
    assert found == {
        (0, 0, "A"): [0, 2, 3],
        (0, 1, "C"): [0, 3],
        (1, 0, "B"): [3],
        (1, 1, "A"): [1],
        (1, 1, "B"): [0],
        (1, 1, "D"): [3],
        (1, 2, "D"): [3],
    }


def test_equal_tilings_join_nine_pairs_of_classes_in_each_tile_and_nothing_else():
    tiling = Tiling((1.0, 2.0), ((5.0,), (3.0, 4.0), ()))
    nine = ["AA", "AB", "AC", "AD", "BA", "CA", "DA", "BC", "CB"]
    expected = [{(Slot(*tile, Class[a]), Slot(*tile, Class[b])) for a, b in nine} for tile in tiling.tiles()]
    assert [set(cell) for cell in tiling.cells(tiling, float(reach_of(0)))] == expected


@pytest.mark.parametrize("distance", [0, 0.5, 3, 40, np.inf])
def test_any_two_tilings_bring_each_near_pair_together_once(distance):
    random = np.random.default_rng(1)
    for seed in range(40):
        left, right = (np.vstack([boxes(60, n), boxes(20, n + 1, size=90)]) for n in (4 * seed, 4 * seed + 2))
        tiling = any_tiling(random)
        right_tiling = any_tiling(random) if seed % 4 else tiling
        members, right_members = dict(tiling.entries(left)), dict(right_tiling.entries(right))
        times_paired = np.zeros((len(left), len(right)), int)
        for cell in tiling.cells(right_tiling, float(reach_of(distance))):
            for a, b in cell:
                if a in members and b in right_members:
                    times_paired[np.ix_(members[a], right_members[b])] += 1
        gaps = np.maximum(left[:, None, :2] - right[:, 2:], right[:, :2] - left[:, None, 2:])
        assert (times_paired[gaps.max(axis=2) <= distance] == 1).all()
        assert times_paired.max() == 1


def test_a_gap_that_only_rounds_to_the_distance_is_within_reach():
    end, start = -1e-17, 1.0
    assert start - end == 1 and start - 1 > end
    left, right = Tiling((), ((0.0,),)), Tiling((), ((start,),))
    pair = Slot(0, 0, Class.A), Slot(0, 1, Class.A)
    assert any(pair in cell for cell in left.cells(right, float(reach_of(1))))


def skewed(kind):
    random = np.random.default_rng(2)
    x, y = random.random((2, 8_000))
    low = {
        "even": (x, y),
        "dense corner": (x**12, y**12),
        "diagonal": (x**4, x**4),
        "horizontal line": (x, 0 * y),
        "vertical line": (0 * x, y),
        "huge range": (1.7e308 * (2 * x - 1), 1e-300 * y),
        "long and thin": (x, y),
    }[kind]
    data = np.stack([*low, *low], axis=1)
    data[:, 2] += 5 * (kind == "long and thin")
    return data


KINDS = [
    "even",
    "dense corner",
    "diagonal",
    "horizontal line",
    "vertical line",
    "huge range",
    "long and thin",
]


@pytest.mark.parametrize(("kind", "tiles"), list(product(KINDS, [7, 32])))
def test_skewed_boxes_give_even_tiles(kind, tiles):
    data = skewed(kind)
    counts = loads(choose_tiling(data, tiles), data)
    assert len(counts) == tiles
    assert counts.max() <= 1.02 * len(data) / tiles


def test_coincident_boxes_share_one_tile_with_few_others():
    data = np.vstack([skewed("even"), np.full((4_000, 4), 0.5)])
    counts = np.sort(loads(choose_tiling(data, 16), data))
    assert 4_000 <= counts[-1] < 4_800
    assert 0 < counts[0] and counts[-2] < 1_500


def test_boxes_that_would_be_in_every_tile_are_not_cut():
    data = skewed("even") + [0, 0, 1, 1]
    assert loads(choose_tiling(data, 64), data).sum() <= 2 * len(data)
