"""Make the golden files that have required features: python format/golden/make_features.py NEW-FOLDER

It uses the installed package, and pyarrow. As in make.py, the expected contents of each index are recorded
from its input.
"""

import random
import sys
from decimal import Decimal
from math import inf, nan
from pathlib import Path

import pyarrow as pa
from make import boxes

import twolayer

LONGEST_DECIMAL = 10**38 - 1
# For each attribute: its type as the library displays it, its type in Arrow, and the values to choose from.
# A date, a timestamp or a decimal is the integer that is stored.
ATTRIBUTES = {
    "bool": ("bool", pa.bool_(), [0, 1]),
    "int": ("int", pa.int64(), [-(2**63), 2**63 - 1, *range(-200, 200)]),
    "float": ("float", pa.float64(), [nan, inf, -inf, -0.0, 5e-324, *(n / 3 for n in range(-50, 50))]),
    "narrow": ("text", pa.string(), ["", "card", "cash", "Zürich"]),
    "wide": ("text", pa.string(), [f"place {n}" for n in range(400)]),
    "plain": ("text", pa.string(), ["", *(f"é{n}" for n in range(100_000))]),
    "coded bytes": ("bytes", pa.binary(), [b"", b"\x00", b"\x7f", b"\xff\x00"]),
    "plain bytes": ("bytes", pa.binary(), [n.to_bytes(3, "little") for n in range(100_000)]),
    "date": ("date", pa.date32(), range(-30_000, 30_000)),
    "s": ("timestamp(s)", pa.timestamp("s"), range(-(10**9), 10**9)),
    "ms": ("timestamp(ms, UTC)", pa.timestamp("ms", "UTC"), range(10**12)),
    "µs": ("timestamp(us, Europe/Paris)", pa.timestamp("us", "Europe/Paris"), range(10**15)),
    "ns": ("timestamp(ns, +02:00)", pa.timestamp("ns", "+02:00"), range(10**18)),
    "decimal": ("decimal(38, 2)", pa.decimal128(38, 2), [-LONGEST_DECIMAL, -1, 0, 150, LONGEST_DECIMAL]),
    "only nulls": ("text", pa.string(), [None]),
    "no nulls": ("int", pa.int64(), range(1000)),
}


def with_values(objects, seed):
    """Map each id of make.py's `objects` to its box and random values, about a tenth of which are null."""
    draw = random.Random(seed).random

    def value(name, choices):
        return None if name != "no nulls" and draw() < 0.1 else choices[int(len(choices) * draw())]

    return {
        id: (box, {name: value(name, choices) for name, (*_, choices) in ATTRIBUTES.items()})
        for id, (box, *_) in objects.items()
    }


def array(values, type):
    """Return an Arrow array of values that are given as in `ATTRIBUTES`."""
    if pa.types.is_decimal(type):
        values = [None if digits is None else Decimal(f"{digits}e-{type.scale}") for digits in values]
    elif pa.types.is_boolean(type):
        values = [None if number is None else bool(number) for number in values]
    return pa.array(values, type)


def table(objects, names):
    """Return the boxes of the objects, and their values for the attributes in `names`, as an Arrow table."""
    columns = {
        name: pa.array([box[side] for box, _ in objects.values()], pa.float64())
        for side, name in enumerate(["xmin", "ymin", "xmax", "ymax"])
    }
    for name in names:
        columns[name] = array([values[name] for _, values in objects.values()], ATTRIBUTES[name][1])
    return pa.table(columns)


def cell(value):
    if value is None:
        return r"\N"
    return value.hex() if isinstance(value, bytes) else str(value)


class Case:
    """A golden index, and a dict of its expected objects. Every change is applied to both."""

    def __init__(self, path, objects, names=()):
        self.path, self.objects, self.names = path, dict(objects), list(names)
        twolayer.build(path, table(objects, names), list(objects), attributes=self.names or None)

    def commit(self, objects, names=(), deleted=()):
        """Insert objects with their values for `names` only, and then delete ids, in one log frame."""
        with twolayer.open(self.path).batch() as batch:
            batch.insert(list(objects), table(objects, names))
            batch.delete(list(deleted))
        for id, (box, values) in objects.items():
            self.objects[id] = box, {name: values[name] for name in names}
        self.objects = {id: item for id, item in self.objects.items() if id not in deleted}

    def describe(self):
        """Write the expected contents to NAME.tsv, in the layout that README.md describes."""
        lines = [["names", *self.names], ["types", *(ATTRIBUTES[name][0] for name in self.names)]]
        for id, (box, values) in sorted(self.objects.items()):
            lines.append([str(id), " ".join(map(str, box)), *(cell(values.get(name)) for name in self.names)])
        self.path.with_suffix(".tsv").write_bytes("".join("\t".join(line) + "\n" for line in lines).encode())


def cases(folder):
    """Create each golden index in `folder`, and yield it. README.md says what each one covers."""
    case = Case(folder / "attributes.tl", with_values(boxes(range(600), 1), 2), ATTRIBUTES)
    case.commit(with_values(boxes(range(590, 610), 3), 4), ATTRIBUTES, deleted=[7, 605])
    case.commit(with_values(boxes([8, 700], 5), 6), ["int", "plain"])
    case.commit(with_values(boxes([9, 701], 7), 8))
    yield case

    case = Case(folder / "attributes-in-log.tl", {}, ["float", "narrow"])
    case.commit(with_values(boxes(range(5), 9), 10), case.names)
    yield case

    case = Case(folder / "points.tl", with_values(boxes(range(600), 11, width=0, height=0), 12))
    case.commit(with_values(boxes([3, 600], 13), 14), deleted=[4])
    yield case


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        (folder := Path(sys.argv[1])).mkdir()
    except FileExistsError:
        sys.exit(f"{folder} exists, and golden files are never overwritten; name a new folder")
    for case in cases(folder):
        case.describe()
