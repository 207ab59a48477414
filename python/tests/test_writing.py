"""Batches, writers and compaction."""

import threading

import geopandas
import numpy as np
import pytest
import samples

import twolayer


def test_changes_match_a_dict(build):
    random, boxes = np.random.default_rng(1), samples.boxes(500, 0)
    index, expected = build(boxes), dict(enumerate(boxes.tolist()))
    for step in range(1, 7):
        ids, boxes, deleted = (
            random.integers(0, 900, 200),
            samples.boxes(200, step),
            random.integers(0, 900, 90),
        )
        with index.batch() as batch:
            batch.insert(ids, boxes)
            batch.delete(deleted)
        expected.update(zip(ids.tolist(), boxes.tolist(), strict=True))
        assert batch.deleted == sum(expected.pop(id, None) is not None for id in deleted.tolist())
        if step % 3 == 0:
            index.compact()
            assert list(index.path.parent.iterdir()) == [index.path]
        for reader in (index, twolayer.open(index.path)):
            assert (
                dict(zip(reader.ids().tolist(), reader.bounds(reader.ids()).tolist(), strict=True))
                == expected
            )


def test_shapes_and_single_objects(build):
    index, shapes = build([]), samples.shapes(50, 1, missing=False)
    with index.batch() as batch:
        batch.insert("key", geopandas.GeoDataFrame({"key": range(1, 50)}, geometry=shapes[1:]))
        batch.insert(0, shapes[0])
        batch.insert(50, (0, 0, 1, 1))
        batch.delete(50)
    samples.assert_contains_exactly(index, shapes)


def test_a_batch_copies_its_arguments(build):
    index, ids, boxes = build([]), np.array([1]), np.ones((1, 4))
    with index.batch() as batch:
        batch.insert(ids, boxes)
        ids[:], boxes[:] = 2, 2
    assert index.bounds([1]).tolist() == [[1, 1, 1, 1]]


def test_an_exception_undoes_a_batch_and_a_refused_call_does_not(build):
    index = build([(0, 0)], crs=4326)
    with pytest.raises(ZeroDivisionError), index.batch() as batch:
        batch.delete(0)
        batch.insert(1, (1 / 0, 0))
    with pytest.raises(ValueError, match="has ended"):
        batch.delete(0)
    with index.batch() as batch:
        batch.insert(1, (1, 1))
        with pytest.raises(ValueError, match="row 1: xmin is NaN"):
            batch.insert([2, 3], [(2, 2), (np.nan, 3)])
        with pytest.raises(ValueError, match="EPSG:3857"):
            batch.insert([4], geopandas.GeoSeries.from_xy([1], [2], crs=3857))
    assert sorted(twolayer.open(index.path).ids()) == [0, 1]


@pytest.mark.parametrize("kind", [twolayer.Batch, twolayer.Writer])
def test_batches_and_writers_come_only_from_an_index(build, kind):
    for arguments in [(), (build([(0, 0)]),)]:
        with pytest.raises(TypeError, match="cannot be made directly"):
            kind(*arguments)


def test_another_object_keeps_its_snapshot_until_it_is_refreshed(build):
    index = build([(0, 0)])
    other = twolayer.open(index.path)
    with index.writer(sync=False) as writer:
        for id in (1, 2):
            with writer.batch() as batch:
                batch.insert(id, (id, id))
    assert (len(index), len(other), other.refresh(), len(other)) == (3, 1, None, 3)
    with pytest.raises(ValueError, match="closed"):
        writer.compact()


def test_there_is_one_writer_at_a_time(build):
    index = build([(0, 0)])
    first = index.writer()
    with pytest.raises(BlockingIOError, match="wait=True"):
        index.compact()
    threading.Timer(0.1, first.close).start()
    with index.batch(wait=True) as batch:
        batch.delete(0)
    assert len(index) == 0


def test_a_torn_log_is_repaired_with_a_warning(build):
    index = build([])
    with index.batch() as batch:
        batch.insert(1, (1, 1))
    with open(f"{index.path}.wal", "ab") as log:
        log.write(b"part of a commit")
    with pytest.warns(RuntimeWarning, match="unfinished commit"):
        index.compact()
    assert index.ids().tolist() == [1]


def test_inserting_without_the_kept_columns_warns(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,zone\n1,2,north\n")
    index = twolayer.build(tmp_path / "a.tl", tmp_path / "a.csv", keep="zone", crs="32633")
    assert index.crs == "EPSG:32633"
    with index.batch() as batch, pytest.warns(UserWarning, match="have no zone"):
        batch.insert([0], [(1, 2, 3, 4)])
