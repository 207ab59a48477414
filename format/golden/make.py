"""Make golden files with the installed package: python format/golden/make.py NEW-FOLDER [--no-dask]

The expected contents of each index are recorded from its input, and never by reading the index back.
"""

import csv
import random
import re
import shutil
import struct
import sys
import tempfile
import zlib
from pathlib import Path

import twolayer
from twolayer import _core

FIELDS = ["name", "note"]
# The smallest id that does not fit in 4 bytes.
WIDE = 2**32

# WKT templates. `shapes` replaces each `@` with a Z or M tag, and extends each vertex to match.
SHAPES = [
    "POINT@ (3 4)",
    "LINESTRING@ (0 0, 4 2.5, 9 1)",
    "POLYGON@ ((0 0, 12 0, 6 9, 0 0), (5 2, 7 2, 6 4, 5 2))",
    "MULTIPOINT@ ((1 8), (7 2))",
    "MULTILINESTRING@ ((0 1, 5 6), (2 9, 8 9, 8 3))",
    "MULTIPOLYGON@ (((0 0, 3 0, 0 3, 0 0)), ((5 5, 11 5, 11 9, 5 5)))",
    "GEOMETRYCOLLECTION@ (POINT@ (1 1), GEOMETRYCOLLECTION@ (LINESTRING@ (2 7, 6 3), POINT@ EMPTY))",
]


def run(command, objects, *arguments):
    """Run a twolayer command, with the objects written to a CSV file as its last argument.

    Throughout this script, `objects` maps each id to a tuple of (box, WKT or "", field values).
    """
    if any(wkt for _, wkt, _ in objects.values()):
        rows = [["id", "wkt", *FIELDS], *([id, wkt, *values] for id, (_, wkt, values) in objects.items())]
    else:
        rows = [["id", "xmin", "ymin", "xmax", "ymax"], *([id, *box] for id, (box, *_) in objects.items())]
    # CSV cannot express a missing value, so we leave out any column that contains one.
    rows = zip(*(column for column in zip(*rows, strict=True) if None not in column), strict=True)
    with tempfile.TemporaryDirectory() as scratch:
        with open(source := Path(scratch) / "input.csv", "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
        line = [command, *map(str, arguments), "--id", "id", "--quiet", str(source)]
        if status := _core.run_command(command, line):
            sys.exit(status)


def boxes(ids, seed, width=12, height=12):
    """Return random boxes with integer coordinates, so that many touch, tie, or are segments or points."""
    draw = random.Random(seed).random
    corners = {id: (int(100 * draw()), int(100 * draw())) for id in ids}
    return {
        id: ((x, y, x + int(width * draw()), y + int(height * draw())), "", [])
        for id, (x, y) in corners.items()
    }


def shapes(first_id):
    """Return each geometry type in each of XY, Z, M and ZM, with empty, long and non-ASCII field values."""
    values = [["Zürich", "a, b"], ["", "no name"], ["no note", ""], ["", ""], ["long", "é" * 70]]
    objects = {}
    for row, (tag, extra) in enumerate([("", ""), (" Z", " -5"), (" M", " 0.25"), (" ZM", " -5 0.25")]):
        for column, template in enumerate(SHAPES):
            vertices = []

            def move(match, dx=11 * column, dy=8 * row, extra=extra, vertices=vertices):
                vertices.append((float(match[1]) + dx, float(match[2]) + dy))
                return "{:g} {:g}".format(*vertices[-1]) + extra

            wkt = re.sub(r"([\d.]+) ([\d.]+)", move, template).replace("@", tag)
            xs, ys = zip(*vertices, strict=True)
            box = min(xs), min(ys), max(xs), max(ys)
            objects[first_id + len(objects)] = box, wkt, values[len(objects) % len(values)]
    return objects


class Case:
    """A golden index, and a dict of its expected objects. Every change is applied to both."""

    def __init__(self, path, objects, *flags, crs="", fields=()):
        self.path, self.log = path, path.with_suffix(".tl.wal")
        self.objects, self.crs, self.fields, self.ever = dict(objects), crs, fields, set(objects)
        flags += ("--crs", crs) if crs else ()
        flags += ("--keep", ",".join(fields)) if fields else ()
        run("twolayer-build", objects, "-o", path, *flags)

    def insert(self, objects):
        run("twolayer", objects, "insert", self.path, "--replace")
        self.objects |= objects
        self.ever |= set(objects)

    def commit(self, objects, deleted=()):
        """Insert boxes and then delete ids, in one log frame."""
        with twolayer.open(self.path).batch() as batch:
            if objects:
                batch.insert(list(objects), [box for box, *_ in objects.values()])
            batch.delete(list(deleted))
        self.objects = {id: item for id, item in (self.objects | objects).items() if id not in deleted}
        self.ever |= set(objects)

    def compact(self):
        """Compact the index, and return the bytes of the log that the compaction removes."""
        log = self.log.read_bytes()
        twolayer.open(self.path).compact()
        return log

    def describe(self):
        """Write the expected contents to NAME.txt, in the layout that README.md describes."""
        lines = [
            ["crs", *self.crs.split()],
            ["fields", *self.fields],
            ["greatest-id", *sorted(self.ever)[-1:]],
        ]
        for id, (box, wkt, values) in sorted(self.objects.items()):
            cells = [wkt, *(r"\N" if value is None else value for value in values)] if wkt else []
            lines.append([id, " ".join(map(str, box)), *cells])
        text = "".join("\t".join(map(str, line)) + "\n" for line in lines)
        self.path.with_suffix(".txt").write_bytes(text.encode())


def extend(path):
    """Rewrite a file as a later release might, with additions that a reader must ignore."""
    data = path.read_bytes()
    table = struct.iter_unpack("<3Q", data[256 : 256 + 24 * struct.unpack_from("<I", data, 140)[0]])
    sections = {kind: data[offset : offset + length] for kind, offset, length in table if kind != 10}
    metadata = [b"never-defined", b"\xff\x00", b"tiling", b"never-defined"]
    sections[1] = b"".join(struct.pack("<Q", len(part)) + part for part in metadata)
    sections[2**64 - 1] = b"never defined"
    file, table = bytearray(data[:256].ljust(4096, b"\0")), []
    for kind in [*reversed(sections), 10]:
        file += bytes(-len(file) % (4096 if kind == 10 else 64))
        if kind == 10:
            pages = (file[at : at + 4096] for at in range(4096, len(file), 4096))
            sections[10] = b"".join(struct.pack("<I", zlib.crc32(page)) for page in pages)
        table += kind, len(file), len(sections[kind])
        file += sections[kind]
    struct.pack_into("<Q", file, 24, 1 << 63)
    struct.pack_into("<Q", file, 72, len(file))
    struct.pack_into("<I", file, 140, len(sections))
    struct.pack_into(f"<{len(table)}Q", file, 256, *table)
    struct.pack_into("<I", file, 4092, zlib.crc32(file[:4092]))
    path.write_bytes(file)


def cases(folder):
    """Create each golden index in `folder`, and yield it. README.md says what each one covers."""
    yield Case(folder / "empty.tl", {})

    ids = [0, *range(WIDE, WIDE + 90), 2**64 - 1]
    yield Case(folder / "even.tl", boxes(ids, 2, 40, 40), "--grid", "4x3", crs="EPSG:3857")

    odd = [(-0.0, -0.0, 0.0, 0.0), (5e-324, 0.1, 1 / 3, 0.1), (-1e100, 5, 1e100, 6), (1, -1e39, 2, 1e-300)]
    objects = {id: (box, "", []) for id, box in enumerate(odd)}
    yield Case(folder / "fixed.tl", objects | boxes([4, 5, 6, WIDE - 1], 3), "--like", folder / "even.tl")

    # Enough long line segments that the builder puts horizontal and vertical ones in separate grids.
    corners = {id: box[:2] for id, (box, *_) in boxes(range(4000), 4).items()}
    crossed = {id: (x, y, x + id % 2 * 99, y + ~id % 2 * 99) for id, (x, y) in corners.items()}
    yield Case(folder / "grids.tl", {id: (box, "", []) for id, box in crossed.items()})

    yield Case(folder / "shapes.tl", shapes(1), "--grid", "3x2", crs="EPSG:4326", fields=FIELDS)

    case = Case(folder / "extended.tl", shapes(1), "--grid", "2x2", fields=FIELDS)
    extend(case.path)
    case.fields = ()
    yield case

    case = Case(folder / "logged.tl", shapes(1), fields=FIELDS)
    case.insert(shapes(20))
    case.insert({60: ((1, 2, 3, 4), "LINESTRING (1 2, 3 4)", [None, "the name is missing"])})
    case.commit(boxes([2, 21, WIDE, WIDE + 1], 6), deleted=[3, 22, WIDE + 1])
    case.commit({}, deleted=[4, 23])
    whole = case.log.stat().st_size
    with twolayer.open(case.path).batch() as batch:
        batch.insert([5, 2 * WIDE], [(0, 0, 1, 1)] * 2)
    case.log.write_bytes(case.log.read_bytes()[: whole + 101])
    yield case

    case = Case(folder / "continued.tl", boxes(range(20), 7))
    case.commit(boxes([20, 99], 8), deleted=[0, 99])
    case.compact()
    case.commit(boxes([1, 21], 9), deleted=[20])
    yield case

    for name, compactions in [("obsolete", 1), ("long-obsolete", 2)]:
        case, logs = Case(folder / f"{name}.tl", boxes(range(10), 10)), []
        for step in range(compactions):
            case.commit(boxes([1, 50 + step], 11 + step), deleted=[2 + step])
            logs.append(case.compact())
        case.log.write_bytes(logs[0])
        yield case

    case = Case(folder / "superseded.tl", boxes(range(10), 13))
    case.commit(boxes([50], 14), deleted=[2])
    log = case.log.read_bytes()
    case = Case(case.path, boxes(range(5), 15), "--force")
    case.log.write_bytes(log)
    yield case


def partitioned(path):
    """Create the golden Dask data set, and the list of its objects."""
    import dask
    import geopandas
    import shapely

    import twolayer.dask

    spread = [shapely.box(x, y, x + 6, y + 4) for (x, y, *_), *_ in boxes(range(200), 16).values()]
    # Objects start in only two of the four tiles, which covers every class with few files.
    kept = [box for box in spread if max(box.bounds) < 35 or min(box.bounds) > 65]
    objects = dict(enumerate([shapely.box(20, 20, 80, 80), shapely.LineString([(1, 1), (9, 3)]), *kept], 100))
    with tempfile.TemporaryDirectory() as name, dask.config.set(scheduler="sync"):
        scratch = Path(name)
        geopandas.GeoDataFrame(geometry=spread).to_parquet(scratch / "spread.parquet")
        tiles = twolayer.dask.build(scratch / "tiles", scratch / "spread.parquet", partitions=4)
        frame = geopandas.GeoDataFrame({"key": list(objects)}, geometry=list(objects.values()), crs=3857)
        frame.to_parquet(scratch / "kept.parquet")
        twolayer.dask.build(path, scratch / "kept.parquet", "key", like=tiles)
    (path / ".lock").unlink()
    lines = (f"{id}\t{shape.wkt}\n" for id, shape in objects.items())
    path.with_suffix(".wkt").write_bytes("".join(lines).encode())


def make(folder, with_dask):
    """Create a golden set. Raise `FileExistsError` if `folder` exists, so that none is overwritten."""
    folder.mkdir()
    try:
        for case in cases(folder):
            case.describe()
        if with_dask:
            partitioned(folder / "partitioned")
    except BaseException:
        shutil.rmtree(folder)
        raise


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["--no-dask"]):
        sys.exit(__doc__)
    try:
        make(Path(sys.argv[1]), with_dask=not sys.argv[2:])
    except FileExistsError as error:
        sys.exit(f"{error.filename} exists, and golden files are never overwritten; name a new folder")
