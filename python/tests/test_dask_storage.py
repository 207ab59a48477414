"""How a data set is stored: its manifest, and the files that remain after a failure or a rebuild."""

import errno
import os
import shutil
import zlib
from itertools import count
from pathlib import Path

import dask
import geopandas
import pytest
import shapely

import twolayer
import twolayer.dask
from twolayer.dask._folder import drafting
from twolayer.dask._manifest import decode, encode

# Stored data must open in every later release: never edit this.
VERSION_1 = b"""{"crc32": "bf4c8376",
 "format": "twolayer-partitioned",
 "version": 1,
 "folder": "data-5f0c2a9e41d7b368",
 "crs": "EPSG:4326",
 "skipped": 0,
 "y_cuts": [],
 "x_cuts": [[4.0]],
 "files": [
  {"row": 0, "column": 0, "class": "A", "objects": 1, "extent": [0.0, 0.0, 5.0, 1.0]},
  {"row": 0, "column": 1, "class": "A", "objects": 1, "extent": [4.0, 1.0, 6.0, 3.0]},
  {"row": 0, "column": 1, "class": "C", "objects": 1, "extent": [0.0, 0.0, 5.0, 1.0]}]}
"""


@pytest.fixture(autouse=True)
def in_this_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, first in [("old", 0), ("new", 10)]:
        frame = geopandas.GeoDataFrame({"key": [first, first + 1]}, geometry=shapely.points([1, 2], [1, 2]))
        frame.to_parquet(f"{name}.parquet")
    with dask.config.set(scheduler="sync"):
        yield


def build(path, name):
    return twolayer.dask.build(path, f"{name}.parquet", "key", force=True)


def ids(path):
    return sorted(twolayer.dask.open(path).query((0, 0, 9, 9)).compute()["id"])


def kinds(path):
    """List the names in a folder, without their random suffixes."""
    return sorted(name.split("-")[0] for name in os.listdir(path))


def test_a_data_set_written_from_the_specification_opens():
    folder = Path("set/data-5f0c2a9e41d7b368")
    folder.mkdir(parents=True)
    Path("set/twolayer.json").write_bytes(VERSION_1)
    twolayer.build(folder / "empty.tl", [], crs=4326)
    for name, id, box in [("0-0-A", 7, (0, 0, 5, 1)), ("0-1-A", 8, (4, 1, 6, 3)), ("0-1-C", 7, (0, 0, 5, 1))]:
        twolayer.build(folder / f"{name}.tl", [box], [id], crs=4326)
    dataset = twolayer.dask.open("set")
    assert (len(dataset), dataset.extent, dataset.crs) == (2, (0, 0, 6, 3), "EPSG:4326")
    assert sorted(dataset.join(dataset).compute().to_numpy().tolist()) == [[7, 7], [7, 8], [8, 7], [8, 8]]
    assert encode(decode(VERSION_1, Path())) == VERSION_1
    assert VERSION_1 in (Path(__file__).parents[2] / "docs/dask.md").read_bytes()


def test_every_flipped_bit_and_every_truncation_of_a_manifest_is_an_error():
    for place, byte in enumerate(VERSION_1):
        start, end = VERSION_1[:place], VERSION_1[place + 1 :]
        for damaged in [start, *(start + bytes([byte ^ 1 << bit]) + end for bit in range(8))]:
            with pytest.raises(twolayer.BadIndexError, match="^twolayer.json: "):
                decode(damaged, Path("twolayer.json"))


def edited(old, new):
    """Return the manifest with one replacement, and with a correct checksum."""
    rest = VERSION_1.partition(b"\n")[2].replace(old.encode(), new.encode(), 1)
    return b'{"crc32": "%08x",\n' % zlib.crc32(rest) + rest


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "has version 2; upgrade"),
        ("twolayer-partitioned", "other", "not the manifest"),
        ("data-5f0c2a9e41d7b368", "../elsewhere", "not the name of a data folder"),
        ("[[4.0]]", "[[4.0, 4.0]]", "do not rise"),
        ("[[4.0]]", "[[NaN]]", "finite numbers"),
        ("[[4.0]]", "[[4.0], []]", "a list for each row"),
        ('"column": 0', '"column": 2', "no class A in tile 0,2"),
        ('"C"', '"A"', "listed twice"),
        ('"objects": 1', '"objects": true', "expected objects to be"),
    ],
)
def test_a_manifest_is_checked_even_if_its_checksum_is_right(old, new, message):
    with pytest.raises(twolayer.BadIndexError, match=message):
        decode(edited(old, new), Path())


def test_unknown_members_are_ignored():
    assert decode(edited('"crs"', '"note": 1, "crs"'), Path()) == decode(VERSION_1, Path())


def test_replacing_takes_force_and_old_handles_then_fail_clearly():
    old = build("set", "old")
    planned = old.join(old)
    Path("set/notes.txt").write_text("the user's own")
    with pytest.raises(FileExistsError, match="force=True"):
        twolayer.dask.build("set", "new.parquet")
    assert len(planned.compute()) == 2
    build("set", "new")
    assert (ids("set"), kinds("set")) == ([10, 11], [".lock", "data", "notes.txt", "twolayer.json"])
    with pytest.raises(FileNotFoundError, match="replaced since it was opened"):
        planned.compute()


def test_a_failed_build_publishes_nothing_and_leaves_only_the_lock():
    with pytest.raises(ValueError, match="no column"):
        twolayer.dask.build("set", "old.parquet", "absent")
    assert kinds("set") == [".lock"]
    with pytest.raises(FileNotFoundError, match="no data set is here"):
        twolayer.dask.open("set")


def test_one_build_at_a_time():
    with drafting(Path("set"), force=False) as draft:
        with pytest.raises(BlockingIOError, match="another build"):
            build("set", "old")
        assert draft.work.exists()


def intercept(monkeypatch, before):
    """Call `before(name, first argument)` ahead of each sync, rename and removal of a folder."""

    def watched(name, original):
        def call(first, *arguments, **options):
            before(name, first)
            return original(first, *arguments, **options)

        return call

    for owner, name in [(os, "fsync"), (Path, "rename"), (Path, "replace"), (shutil, "rmtree")]:
        monkeypatch.setattr(owner, name, watched(name, getattr(owner, name)))


def test_a_failure_or_a_kill_at_any_step_leaves_one_whole_version(monkeypatch):
    build("before", "old")
    outcomes = []
    for fatal in count():
        shutil.copytree("before", f"failed{fatal}")
        steps = count()

        def fail(*_, fatal=fatal, steps=steps):
            if next(steps) == fatal:
                shutil.copytree(f"failed{fatal}", f"killed{fatal}")
                raise OSError(errno.EIO, "simulated")

        with monkeypatch.context() as patch:
            intercept(patch, fail)
            try:
                build(f"failed{fatal}", "new")
                assert ids(f"failed{fatal}") == [10, 11]
            except OSError:
                assert kinds(f"failed{fatal}") == [".lock", "data", "twolayer.json"]
        if not os.path.exists(f"killed{fatal}"):
            break
        outcomes.append(ids(f"killed{fatal}"))
        assert ids(f"failed{fatal}") == outcomes[-1]
        with drafting(Path(f"killed{fatal}"), force=True):
            assert kinds(f"killed{fatal}") == [".lock", "data", "twolayer.json", "work"]
        assert ids(f"killed{fatal}") == outcomes[-1]
    assert outcomes == sorted(outcomes) and set(map(tuple, outcomes)) == {(0, 1), (10, 11)}


def test_data_is_synced_then_the_manifest_then_old_data_is_removed(monkeypatch):
    build("set", "old")
    [old], events = Path("set").absolute().glob("data-*"), []
    intercept(monkeypatch, lambda name, it: events.append(os.fstat(it).st_ino if name == "fsync" else it))
    build("set", "new")
    [new] = Path("set").glob("data-*")
    names = [getattr(event, "name", None) for event in events]
    moved, published, removed = (names.index(name) for name in [new.name, "twolayer.json", old.name])
    assert {new.stat().st_ino, os.stat("set/twolayer.json").st_ino} <= set(events[:published])
    assert os.stat("set").st_ino in events[moved:published]
    assert os.stat("set").st_ino in events[published:removed]


def test_a_manifest_that_cannot_be_read_keeps_its_data_until_it_is_replaced():
    build("set", "old")
    Path("set/twolayer.json").write_bytes(edited('"version": 1', '"version": 2'))
    with pytest.raises(ValueError, match="no column"):
        twolayer.dask.build("set", "new.parquet", "absent", force=True)
    assert kinds("set") == [".lock", "data", "twolayer.json"]
    build("set", "new")
    assert (ids("set"), kinds("set")) == ([10, 11], [".lock", "data", "twolayer.json"])


def test_a_changed_or_missing_file_is_an_error():
    [file] = build("set", "old").path.glob("data-*/0-0-A.tl")
    twolayer.build(file, [(1, 1)], force=True)
    with pytest.raises(twolayer.BadIndexError, match="0-0-A.tl: it holds 1 objects"):
        ids("set")
    file.unlink()
    with pytest.raises(FileNotFoundError, match="is missing.*0-0-A.tl"):
        ids("set")


def test_an_index_is_not_taken_for_a_data_set():
    twolayer.build("one.tl", [(1, 1)])
    for refused in [lambda: twolayer.dask.open("one.tl"), lambda: build("one.tl", "old")]:
        with pytest.raises(NotADirectoryError, match="a data set is a folder.*one.tl"):
            refused()
