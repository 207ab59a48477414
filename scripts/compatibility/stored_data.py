"""Checks that files written by the release work with the working tree, and give the same answers.

The release writes indexes, logs and a Dask data set. Each side then takes a copy through the same
stages: reading it as it is, changing it, and compacting it. After each stage, both sides answer the same
queries on their own copies, and the answers must be equal.
"""

import json
import random
import shlex
import shutil
import tempfile
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from compatibility.builds import Installation
from compatibility.context import Context
from compatibility.running import Failure, Log

# An id that needs more than 32 bits, which makes an index store 8-byte ids.
LARGE_ID = 1 << 40

# `shapes` has shapes, fields, a CRS and a log. `boxes` has large ids, a fixed grid, and a log that follows
# a compaction. `plain` has no log. `torn` has a log that `check` cuts short, as a crash would.
WRITE = """
    twolayer-build shapes-0.csv -o shapes.tl --keep name,size --crs EPSG:4326
    twolayer insert shapes.tl shapes-1.csv --replace --batch 70 --no-compact
    twolayer delete shapes.tl 3 4 5 2900 3100 --no-compact
    twolayer-build boxes-0.csv -o boxes.tl --grid 9x7
    twolayer delete boxes.tl --ids boxes-1.csv
    twolayer compact boxes.tl
    twolayer insert boxes.tl boxes-1.csv --batch 150 --no-compact
    twolayer-build boxes-0.csv -o plain.tl
    twolayer insert torn.tl shapes-1.csv --create --keep name --batch 100 --no-compact
"""
INDEXES = ["shapes", "boxes", "plain", "torn"]
# The commands that each side runs before each round of queries.
STAGES = {
    "as the release wrote it": "",
    "after changes": f"""
        twolayer insert shapes.tl shapes-2.csv --replace --batch 90 --no-compact
        twolayer delete shapes.tl 5 6 7 2950 3150 3400 --no-compact
        twolayer insert boxes.tl boxes-2.csv --replace --no-compact
        twolayer delete boxes.tl {LARGE_ID} {LARGE_ID + 2900} --no-compact
        twolayer insert plain.tl boxes-2.csv --number --no-compact
        twolayer insert torn.tl shapes-2.csv --replace --no-compact
    """,
    "after compaction": "\n".join(f"twolayer compact {name}.tl" for name in INDEXES),
}
QUERIES = """
    twolayer query shapes.tl --window -inf,-inf,inf,inf --with name,size,wkt
    twolayer query torn.tl --window -inf,-inf,inf,inf --with name,wkt
    twolayer query boxes.tl --window -inf,-inf,inf,inf --with wkt
    twolayer query plain.tl --window -inf,-inf,inf,inf --with wkt
    twolayer query shapes.tl --window 5,45,9,48 --output-format geojson --with name
    twolayer query shapes.tl --disk 10,50,200000 --metres
    twolayer query shapes.tl --shape "POLYGON((2 42,15 44,8 55,2 42))" --predicate contains
    twolayer query boxes.tl --queries shapes-2.csv --count
    twolayer query plain.tl --queries boxes-1.csv
    twolayer nearest shapes.tl --point 10,50 -k 25 --metres --with name
    twolayer nearest boxes.tl --queries shapes-1.csv -k 3
    twolayer join shapes.tl
    twolayer join shapes.tl boxes.tl --predicate within
    twolayer join boxes.tl plain.tl
    twolayer join torn.tl shapes.tl --within-distance 0.1
"""
# The members of `twolayer-inspect --json` that describe the contents. The layout is free to change.
INSPECTED = ["verified", "objects", "extent", "crs", "tiling", "has_shapes", "fields"]

# The lines of each answer, by the query that gave it.
Answers = dict[str, list[str]]


@dataclass(frozen=True)
class Side:
    """The release or the working tree, with the folder that it works in."""

    installation: Installation
    folder: Path
    python: Path
    log: Log

    def command(self, line: str) -> str:
        name, *arguments = shlex.split(line)
        return self.log.capture([self.installation.commands / name, *arguments], self.folder)

    def commands(self, script: str) -> Answers:
        """Runs each line of `script`. The output is sorted, because most results come in no fixed order."""
        lines = [line.strip() for line in script.splitlines() if line.strip()]
        # A comma ends every GeoJSON feature but the last.
        return {line: sorted(row.rstrip(",") for row in self.command(line).splitlines()) for line in lines}

    def answers(self) -> Answers:
        answers = self.commands(QUERIES)
        for name in INDEXES:
            line = f"twolayer-inspect {name}.tl --verify --json"
            report = json.loads(self.command(line))
            answers[line] = [f"{member}: {report.get(member, 'missing')}" for member in INSPECTED]
        return answers

    def python_step(self, step: str) -> Answers:
        """Runs one step of stored_data_steps.py with this side's package."""
        command: list[str | Path] = [
            self.python,
            "-P",
            Path(__file__).with_name("stored_data_steps.py"),
            step,
        ]
        variables = {"PYTHONPATH": self.installation.python_path}
        answers: Answers = json.loads(self.log.capture(command, self.folder, variables))
        return answers


def check(context: Context, log: Log) -> str:
    released = context.release.installation()
    with tempfile.TemporaryDirectory() as name:
        writer = Side(released, Path(name, "written"), context.python, log)
        write_inputs(writer.folder)
        writer.commands(WRITE)
        writer.python_step("write")
        torn_log = writer.folder / "torn.tl.wal"
        torn_log.write_bytes(torn_log.read_bytes().rstrip(b"\0")[:-20])
        for logged in ("shapes", "boxes", "torn"):
            if not json.loads(writer.command(f"twolayer-inspect {logged}.tl --log --json"))["log"]["frames"]:
                raise Failure(f"the release left no commits in the log of {logged}.tl")

        old = Side(released, Path(name, "release"), context.python, log)
        new = Side(context.installation, Path(name, "working-tree"), context.python, log)
        for side in (old, new):
            shutil.copytree(writer.folder, side.folder)
        compared = 0
        for stage, script in STAGES.items():
            compared += compare(stage, old.commands(script), new.commands(script))
            expected = old.answers()
            if empty := [query for query, lines in expected.items() if len(lines) < 2]:
                raise Failure(f"{stage}, `{empty[0]}` finds nothing, so it checks nothing")
            compared += compare(stage, expected, new.answers())
        compared += compare("in Python", old.python_step("use"), new.python_step("use"))
    return f"{compared:,} lines of answers equal the release's"


def compare(stage: str, expected: Answers, found: Answers) -> int:
    """Returns the number of lines compared. Raises Failure at the first difference."""
    for query, lines in expected.items():
        for old, new in zip_longest(lines, found[query]):
            if old != new:
                raise Failure(f"{stage}, `{query}` gives {new!r} where the release gives {old!r}")
    return sum(map(len, expected.values()))


def write_inputs(folder: Path) -> None:
    """Writes three files of shapes and three of boxes. Each file repeats some ids of the one before."""
    folder.mkdir()
    numbers = random.Random(1)
    for part, ids in enumerate([range(3000), range(2800, 3300), range(3200, 3600)]):
        shapes, boxes = ["id,name,size,wkt"], ["id,xmin,ymin,xmax,ymax"]
        for id in ids:
            name = "" if id % 11 == 0 else f"Straße {id}, part {part}"
            shapes.append(f'{id},"{name}",{numbers.randrange(1000)},"{random_shape(numbers)}"')
            x, y, size = numbers.uniform(0, 20), numbers.uniform(40, 60), numbers.expovariate(3)
            boxes.append(f"{LARGE_ID + id},{x},{y},{x + size},{y + size / 2}")
        (folder / f"shapes-{part}.csv").write_text("\n".join(shapes) + "\n", encoding="utf-8")
        (folder / f"boxes-{part}.csv").write_text("\n".join(boxes) + "\n", encoding="utf-8")


def random_shape(numbers: random.Random) -> str:
    """Returns the WKT of a shape of any type, in Europe."""
    x, y, size = numbers.uniform(0, 20), numbers.uniform(40, 60), numbers.uniform(0.01, 0.1)

    def path(*points: tuple[int, int]) -> str:
        return "(" + ",".join(f"{x + dx * size} {y + dy * size}" for dx, dy in points) + ")"

    shell, hole = path((0, 0), (6, 0), (0, 6), (0, 0)), path((1, 1), (1, 2), (2, 1), (1, 1))
    line, point = path((0, 0), (2, 5), (4, 1)), path((7, 7))
    return numbers.choice(
        [
            f"POINT{point}",
            f"LINESTRING{line}",
            f"POLYGON({shell},{hole})",
            f"POLYGON({path((0, 0), (3, 0), (3, 2), (0, 2), (0, 0))})",
            f"MULTIPOINT({point},{path((0, 1))})",
            f"MULTILINESTRING({line},{hole})",
            f"MULTIPOLYGON(({shell}),({path((7, 7), (8, 7), (7, 9), (7, 7))}))",
            f"GEOMETRYCOLLECTION(POINT{point},LINESTRING{line})",
        ]
    )
