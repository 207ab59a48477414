"""Checks that format/SPEC.md is enough to read the files of this release and of earlier ones.

`spec_reader` is written from the specification alone. These tests run it on the stored golden files, and
on the same files as the current code writes them.
"""

import random
import shutil
import subprocess
import sys
from math import inf
from pathlib import Path

import pytest
import samples
import shapely
import spec_reader
from spec_reader import Refused

import twolayer

GOLDEN = Path(__file__).parents[2] / "format/golden"
NAMES = sorted(path.stem for path in (GOLDEN / "v1").glob("*.txt"))


def make(folder):
    """Run the script that writes the golden files."""
    line = [sys.executable, GOLDEN / "make.py", folder, "--no-dask"]
    return subprocess.run(line, capture_output=True, text=True, timeout=120, check=False)


@pytest.fixture(scope="module", params=["stored", "fresh"])
def folder(request, tmp_path_factory):
    if request.param == "stored":
        return GOLDEN / "v1"
    folder = tmp_path_factory.mktemp("golden") / "fresh"
    made = make(folder)
    assert made.returncode == 0, made.stderr
    return folder


def assert_answers_windows(index, boxes):
    """Compare window queries with brute force.

    The windows' edges lie on cuts and on the edges of objects, where the sketches alone cannot decide.
    """
    rows = [row for grid in index.file.grids for row in grid.rows]
    xs = [inf, *(cut for row in rows for cut in row.cuts), *(x for box in boxes.values() for x in box[::2])]
    ys = [inf, *(row.low for row in rows), *(y for box in boxes.values() for y in box[1::2])]
    pick = random.Random(1).choices
    windows = [(-inf, -inf, inf, inf)]
    for _ in range(15):
        (left, right), (low, high) = sorted(pick(xs, k=2)), sorted(pick(ys, k=2))
        windows += [(left, low, right, high), (left, low, left, low), (right - 3, high - 3, right, high)]
    for left, low, right, high in windows:
        hits = [
            id for id, b in boxes.items() if b[0] <= right and b[1] <= high and b[2] >= left and b[3] >= low
        ]
        assert index.search((left, low, right, high)) == sorted(hits)


@pytest.mark.parametrize("name", NAMES)
def test_an_index_contains_its_input(folder, name):
    index = spec_reader.Index(folder / f"{name}.tl")
    text = (folder / f"{name}.txt").read_text(encoding="utf-8")
    crs, fields, greatest, *lines = (line.split("\t") for line in text.splitlines())
    assert index.file.metadata.get(b"crs", b"").decode() == "".join(crs[1:])
    assert (index.file.fields or []) == fields[1:]
    assert index.greatest_id() == (int(greatest[1]) if greatest[1:] else None)

    found = sorted(index.live.values())
    assert [item.id for item in found] == [int(line[0]) for line in lines]
    for item, (_, box, *rest) in zip(found, lines, strict=True):
        assert list(map(repr, item.box)) == [repr(float(side)) for side in box.split()]
        assert spec_reader.read_list(item.payload) == [None if cell == r"\N" else cell for cell in rest[1:]]
        if rest and not rest[0].startswith("POINT ("):
            assert item.shape == shapely.to_wkb(shapely.from_wkt(rest[0]), byte_order=1, flavor="iso")
        else:
            assert item.shape == b""
    assert all(index.file.find(item.id) == home for home, item in enumerate(index.file.objects))
    assert index.file.find(2**63) is None
    assert_answers_windows(index, {item.id: item.box for item in found})


def test_the_golden_files_cover_the_format():
    indexes = {name: spec_reader.Index(GOLDEN / f"v1/{name}.tl") for name in NAMES}
    files = [index.file for index in indexes.values()]
    tiles = [tile for file in files for grid in file.grids for row in grid.rows for tile in row.tiles]
    codes = {spec_reader.read_shape(o.shape)[0] for file in files for o in file.objects if o.shape}
    assert {name for file in files for name in file.sections} == {
        spec_reader.KINDS[kind] for kind in range(1, 15)
    }
    assert {name for file in files for name in file.metadata} > {b"crs", b"tiling", b"greatest-id", b"fields"}
    assert {file.metadata[b"tiling"].split()[0] for file in files} > {b"auto", b"even", b"fixed"}
    assert {name for tile in tiles for name, run in tile.runs.items() if run} == set("ABCD")
    assert codes == {1000 * dimensions + kind for dimensions in range(4) for kind in range(1, 8)} - {1}
    assert {file.id_width for file in files} == {4, 8}
    assert {file.generation for file in files} == {1, 2, 3}
    assert len(indexes["grids"].file.grids) > 1 and not indexes["empty"].live
    assert {indexes[name].log for name in ["obsolete", "long-obsolete", "superseded"]} == {"obsolete"}
    logged = indexes["logged"]
    assert {tuple(groups) for groups in logged.frames} == {(), (1, 2), (2,), (1, 3, 4), (1, 2, 3, 4)}
    assert logged.torn_tail and logged.values(logged.live[logged.file.find(1)]) == ["Zürich", "a, b"]


def test_golden_files_are_not_overwritten(tmp_path):
    (tmp_path / "empty.tl").write_text("kept")
    assert "never overwritten" in make(tmp_path).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_an_index_of_many_tiles_reads_as_specified(build):
    boxes = samples.boxes(6000, 1, size=3)
    index = spec_reader.Index(build(boxes).path)
    assert len(index.file.grids[0].rows) > 1
    assert_answers_windows(index, dict(enumerate(boxes.tolist())))


def test_sketches_and_lists_are_as_in_the_examples():
    values = [-inf, 9, 10.125, 10.375, 10.7, 1e300]
    assert [spec_reader.sketch(value, 10, 4) for value in values] == [0, 0, 0, 2, 3, 65535]
    assert {spec_reader.sketch(value, 10, 0) for value in values} == {0}
    assert spec_reader.read_list(bytes.fromhex("03 C3 A9 00 01")) == ["é", None, ""]


@pytest.mark.parametrize(
    ("name", "offset"),
    [("logged.tl", at) for at in (8, 100, 4100, 20_000, -1)]
    + [("logged.tl.wal", at) for at in (30, 70, 200)],
)
def test_both_readers_refuse_a_changed_byte(tmp_path, name, offset):
    for path in GOLDEN.glob("v1/logged.tl*"):
        shutil.copyfile(path, tmp_path / path.name)
    data = bytearray((tmp_path / name).read_bytes())
    data[offset] ^= 1
    (tmp_path / name).write_bytes(data)
    with pytest.raises(Refused):
        spec_reader.Index(tmp_path / "logged.tl")
    with pytest.raises(twolayer.BadIndexError):
        twolayer.open(tmp_path / "logged.tl").verify()


def test_both_readers_refuse_the_log_of_another_file(tmp_path):
    shutil.copyfile(GOLDEN / "v1/empty.tl", tmp_path / "a.tl")
    shutil.copyfile(GOLDEN / "v1/logged.tl.wal", tmp_path / "a.tl.wal")
    with pytest.raises(Refused, match="another file's"):
        spec_reader.Index(tmp_path / "a.tl")
    with pytest.raises(OSError):
        twolayer.open(tmp_path / "a.tl")
