"""The argument `where` of an index's queries, compared with DuckDB on seeded random conditions."""

import random

import numpy as np
import pyarrow
import pytest
import shapely
from samples import boxes, shapes
from typed_samples import COLUMNS, database_of, random_condition, sorted_rows, typed_table

import twolayer

pytestmark = pytest.mark.usefixtures("local")


def build_with_log(geometries, state):
    """Return an index, and a table of what it contains. Unless `state` is "file", it has been changed."""
    # Sorting one column along the x axis gives tiles that a condition skips, or takes whole.
    table = typed_table(sorted(geometries, key=lambda it: it.bounds), 1)
    table = table.set_column(2, "whole", table["whole"].sort())
    index = twolayer.build("objects.tl", table, "id", attributes=True, sync=False)
    if state == "file":
        return index, table
    for seed, first_id in ((2, len(table) - 30), (3, 10)):
        changes, deleted = typed_table(geometries[seed::11], seed, first_id), range(seed, len(table), 13)
        with index.writer(sync=False, auto_compact=False) as writer, writer.batch() as batch:
            batch.delete(list(deleted))
            batch.insert(changes["id"].to_numpy(), changes.drop(["id"]))
        is_gone = np.isin(table["id"], [*deleted, *changes["id"].to_pylist()])
        table = pyarrow.concat_tables([table.filter(~is_gone), changes])
    if state == "compacted":
        index.compact()
    return index, table


@pytest.mark.parametrize("state", ["file", "log", "compacted"])
@pytest.mark.parametrize("kind", ["points", "shapes"])
def test_random_conditions_agree_with_duckdb(kind, state):
    geometries = shapely.points(boxes(3000, 1)[:, :2] * 0.4) if kind == "points" else shapes(900, 1, False)
    index, table = build_with_log(geometries, state)
    ids, stored = table["id"].to_numpy(), shapely.from_wkb(table["geometry"].to_numpy())
    database, dice, sizes = database_of(objects=table), random.Random(f"{kind} {state}"), set()
    for seed in range(40):
        where, windows = random_condition(dice), (boxes(3, seed, size=70) + [0, 0, 1, 1]) * 0.375
        passes = np.isin(ids, database.sql(f"SELECT id FROM objects WHERE {where}").fetchnumpy()["id"])
        sizes.add(passes.sum())
        found = pyarrow.table(index.read(where=where, geometry=False))
        assert sorted_rows(found) == sorted_rows(table.filter(passes).drop(["geometry"])), where

        matches = shapely.intersects(shapely.box(*windows.T)[:, None], stored) & passes
        pairs = sorted((position, ids[row]) for position, row in np.argwhere(matches))
        assert sorted(zip(*index.query(windows, where=where), strict=True)) == pairs, where
        assert index.count(windows, where=where).tolist() == matches.sum(axis=1).tolist(), where
        found = pyarrow.table(index.read(windows, where=where, columns=[]))
        assert sorted(zip(found["query"].to_pylist(), found["id"].to_pylist(), strict=True)) == pairs, where

        window, expected = tuple(windows[0]), table.filter(matches[0]).select(["id", "price", "word"])
        assert sorted(index.query(window, where=where)) == sorted(ids[matches[0]]), where
        assert index.count(window, where=where) == len(expected), where
        found = pyarrow.table(index.read(window, where=where, columns=["price", "word"], geometry=False))
        assert sorted_rows(found) == sorted_rows(expected), where

        distances = shapely.distance(shapely.points(windows[:, None, :2]), stored[passes])
        (_, nearest), found = index.nearest(windows[:, :2], 5, where=where, return_distance=True)
        np.testing.assert_allclose(found, np.sort(distances)[:, :5].ravel(), atol=1e-12, err_msg=where)
        assert np.isin(nearest, ids[passes]).all(), where
        assert index.nearest(window[:2], 5, where=where).tolist() == nearest[: len(nearest) // 3].tolist()
        assert index.count(window[:2], distance=7.01, where=where) == (distances[0] <= 7.01).sum(), where
    assert len(sizes) > 20


@pytest.mark.parametrize("method", ["query", "count", "nearest", "read"])
@pytest.mark.parametrize(
    ("where", "error", "message"),
    [
        ("absent > 1", ValueError, "^where: .*absent"),
        ("whole > 'a'", ValueError, "^where: .*whole"),
        ("date < 'soon'", ValueError, "^where: .*soon"),
        ("whole >", ValueError, "^where: "),
        ("", ValueError, "^where: "),
        pytest.param("(" * 5000 + "flag" + ")" * 5000, ValueError, "^where: ", id="deep"),
        (["flag"], TypeError, "where must be a str"),
    ],
)
def test_a_bad_condition_fails_at_the_call(method, where, error, message):
    index = twolayer.build(None, typed_table([shapely.Point(1, 1)], 1), "id", attributes=list(COLUMNS))
    for geometry in ((1, 1), [(1, 1), (2, 2)], np.empty((0, 2))):
        with pytest.raises(error, match=message):
            getattr(index, method)(geometry, where=where)


def test_a_repeated_condition_follows_the_index_through_its_changes():
    index = twolayer.build("points.tl", pyarrow.table({"x": [1], "y": [1], "n": [5]}), attributes=["n"])
    earlier = index.read(where="n > 4")
    # These are more conditions than an index remembers.
    assert [index.count((1, 1), where=f"n > {limit % 12}") for limit in range(24)] == ([1] * 5 + [0] * 7) * 2
    assert index.count((1, 1), where="n > 4") == 1
    with index.batch() as batch:
        batch.insert([0, 1], pyarrow.table({"x": [1, 1], "y": [1, 1], "n": [0, 9]}))
    assert index.query((1, 1), where="n > 4").tolist() == [1]
    assert index.read(where="n > 4").to_pandas()["n"].tolist() == [9]
    assert earlier.to_pandas()["n"].tolist() == [5]
