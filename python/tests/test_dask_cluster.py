"""Data sets on a cluster of two worker processes, compared with a single index of the same data."""

import os
import signal
from collections import namedtuple
from importlib import import_module
from itertools import count

import dask
import dask_geopandas
import geopandas
import numpy as np
import pytest
import shapely
from distributed import Client, LocalCluster
from samples import PREDICATES, assert_same_pairs, boxes, shapes

import twolayer
import twolayer.dask

pytestmark = pytest.mark.filterwarnings("ignore:skipped")
Both = namedtuple("Both", ["dataset", "index"])


@pytest.fixture(scope="module", autouse=True)
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        # By default, a worker that is down 15 seconds after it was killed is never started again.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1 hour"}),
        LocalCluster(n_workers=2, processes=True, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def hard_shapes(seed):
    """Return shapes that are hard to tile. Many end exactly on a cut, some are huge, and some coincide."""
    huge = [shapely.box(-1e300, -1e300, 1e300, 1e300), shapely.LineString([(-9, 0), (90, 45)])]
    coincident = [shapely.Point(20, 20), shapely.box(7, 7, 9, 9)] * 25
    return np.random.default_rng(seed).permutation(np.concatenate([shapes(500, seed), huge, coincident]))


def build_both(folder, geometries, **options):
    """Build a data set from three files, and a single index, with the same geometries and ids."""
    (folder / "input").mkdir()
    for number, part in enumerate(np.array_split(geometries, 3)):
        frame = geopandas.GeoDataFrame(geometry=part, crs=4326)
        frame.to_parquet(folder / f"input/{number}.parquet", row_group_size=100)
    dataset = twolayer.dask.build(folder / "set", folder / "input", **options)
    return Both(dataset, twolayer.build(folder / "one.tl", geometries, crs=4326, sync=False))


@pytest.fixture(scope="module")
def left(tmp_path_factory):
    return build_both(tmp_path_factory.mktemp("left"), hard_shapes(1), partitions=9)


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    return build_both(tmp_path_factory.mktemp("right"), hard_shapes(2), partitions=5)


def columns(frame):
    return frame.compute().to_numpy().T


def assert_same_join(a, b, predicate="intersects", distance=None):
    found = a.dataset.join(b.dataset, predicate, distance=distance)
    assert_same_pairs(columns(found), a.index.join(b.index, predicate, distance=distance))


def test_a_data_set_matches_one_index_and_uses_all_four_classes(left):
    dataset, index = left
    assert (len(dataset), dataset.extent, dataset.crs) == (len(index), index.extent, index.crs)
    assert len(dataset.tiles) == 9 and (dataset.tiles.sum() > 0).all()


@pytest.mark.parametrize("predicate", [*PREDICATES, "contains_properly"])
def test_joins_of_different_tilings(left, right, predicate):
    assert_same_join(left, right, predicate)


@pytest.mark.parametrize("distance", [0, 1, 2.5, 17])
def test_joins_by_distance(left, right, distance):
    assert_same_join(right, left, "dwithin", distance)


def test_joins_of_one_tiling_have_a_partition_for_each_tile(left, tmp_path):
    alike = build_both(tmp_path, hard_shapes(3), like=left.dataset)
    assert left.dataset.join(alike.dataset).npartitions == 9
    assert_same_join(left, alike)
    assert_same_join(left, alike, "dwithin", 3)
    assert_same_join(left, left, "touches")


@pytest.mark.parametrize("predicate", [*PREDICATES, "contains_properly"])
def test_queries_by_shapes(left, predicate):
    queries = hard_shapes(4)[::3]
    assert_same_pairs(columns(left.dataset.query(queries, predicate)), left.index.query(queries, predicate))


def test_windows_that_are_infinite_or_wrap(left):
    windows = np.vstack([boxes(300, 5, size=30) / 2, [-np.inf, -np.inf, np.inf, np.inf], [30, 5, 10, 35]])
    assert_same_pairs(columns(left.dataset.query(windows)), left.index.query(windows))


def test_queries_by_a_distance_for_each(left):
    points, distances = boxes(100, 6)[:, :2] / 2, np.arange(100) % 12
    found = columns(left.dataset.query(points, distance=distances))
    assert_same_pairs(found, left.index.query(points, distance=distances))


@pytest.mark.parametrize("geometry", [(5, 5, 30, 30), (20, 20), shapely.Point(20, 20).buffer(9)])
def test_one_query_gives_only_ids(left, geometry):
    found = left.dataset.query(geometry).compute()
    assert dict(found.dtypes) == {"id": np.uint64}
    assert_same_pairs([found["id"]], [left.index.query(geometry)])


@pytest.mark.parametrize("geometries", [[], [None, shapely.Polygon()]])
def test_empty_sets(left, tmp_path, geometries):
    empty = build_both(tmp_path, np.array(geometries, object), partitions=4).dataset
    assert (len(empty), empty.extent) == (0, None)
    for frame in [empty.join(left.dataset), left.dataset.join(empty), empty.query([(0, 0, 9, 9)])]:
        assert columns(frame).shape == (2, 0)
    assert columns(left.dataset.query(geometries)).shape == (2, 0)


def test_skewed_points_in_a_frame_give_even_tiles(tmp_path):
    points = shapely.points(np.sort(np.random.default_rng(7).random((40_000, 2)) ** 9, axis=0))
    frame = geopandas.GeoDataFrame({"key": 2**64 - 1 - np.arange(40_000, dtype=np.uint64)}, geometry=points)
    lazy = dask_geopandas.from_geopandas(frame, npartitions=3)
    dataset = twolayer.dask.build(tmp_path / "set", lazy, "key", partitions=6)
    assert dataset.tiles["A"].between(0.9 * 40_000 / 6, 1.1 * 40_000 / 6).all()
    assert_same_pairs(columns(dataset.query((0, 0, 1, 1))), [frame["key"]])


def kill_after_calls(module, name, marker, after):
    """Patch a function on a worker. The first worker to finish `after` calls of it is killed."""
    owner, calls = import_module(module), count(1)
    original = getattr(owner, name)

    def fatal(*arguments, **options):
        result = original(*arguments, **options)
        if next(calls) == after:
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                return result
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(owner, name, fatal)


@pytest.fixture
def kill_one(client, tmp_path):
    def kill_one(module, name, after):
        client.wait_for_workers(2, timeout=120)
        client.run(kill_after_calls, module, name, tmp_path / "killed", after)

    yield kill_one
    assert (tmp_path / "killed").exists()


# In the first case the worker dies with a run file half written. In the second it has built an index,
# but has not reported it.
@pytest.mark.parametrize("step", [("twolayer.dask._tiling", "_spread", 3), ("twolayer", "build", 3)])
def test_a_worker_killed_during_a_build(left, tmp_path, kill_one, step):
    kill_one(*step)
    built = build_both(tmp_path, hard_shapes(8), partitions=9)
    assert_same_join(built, left)
    files = [file for file in built.dataset.path.rglob("*") if file.is_file()]
    assert len(files) == (built.dataset.tiles > 0).sum(axis=None).sum() + len(["empty", "manifest", "lock"])


def test_a_worker_killed_during_a_join(left, right, kill_one):
    kill_one("twolayer.dask._parts", "open_file", 12)
    assert_same_join(left, right)


def test_aggregates_and_anti_joins_count_each_object_once(left, right):
    for options in ({"per": "right", "left_where": "id < 400"}, {"how": "anti", "predicate": "touches"}):
        expected = twolayer.join(left.index, right.index, **options).to_pandas().to_numpy().T
        assert_same_pairs(columns(left.dataset.join(right.dataset, **options)), expected)
