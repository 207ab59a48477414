"""Runs every case on both sides in alternation, and checks that their results are equal.

Where a process's memory and files happen to lie changes its speed by a few percent for its whole life.
The rounds are therefore spread over several sessions, each with new processes and new indexes.
"""

import hashlib
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from compatibility.running import Failure, run

from comparison.sides import Side

ROUNDS_PER_SESSION = 4
KEPT_COLUMNS = "name,people,area"
# The input file of each twolayer-build case, and whether the build keeps columns.
COMMAND_CASES = {
    f"builds: command, {file}{', --keep' * keeps}": (file, keeps)
    for file in ("points.csv", "points.parquet", "polygons.parquet", "polygons.shp", "polygons.geojson")
    for keeps in (False, True)
}


class Round(NamedTuple):
    """The seconds that each side took for one case."""

    release: float
    working_tree: float


class Session:
    """One side's running driver, and the folder for its files."""

    def __init__(self, side: Side, driver: "subprocess.Popen[str]", folder: Path, inputs: Path) -> None:
        self.side, self.driver, self.folder, self.inputs = side, driver, folder, inputs
        self.vector_level, *library_cases = iter(self.read_line, "")
        self.cases = [*library_cases, *COMMAND_CASES]

    def read_line(self) -> str:
        assert self.driver.stdout
        if not (line := self.driver.stdout.readline()):
            raise Failure(f"{self.side.driver} stopped with status {self.driver.wait()}")
        return line.strip()

    def run(self, case: str, is_checking: bool) -> tuple[float, str]:
        """Returns the seconds that a case takes, and a digest of its results."""
        if case in COMMAND_CASES:
            return self.run_command(*COMMAND_CASES[case], is_checking)
        print("check" if is_checking else "time", case, file=self.driver.stdin, flush=True)
        seconds, digest = self.read_line().split(" ", 1)
        return float(seconds), digest

    def run_command(self, file: str, keeps: bool, is_checking: bool) -> tuple[float, str]:
        commands, index = self.side.commands, self.folder / "command.tl"
        flags = ["--keep", KEPT_COLUMNS] * keeps
        start = time.perf_counter()
        run([commands["twolayer-build"], self.inputs / file, "--output", index, "--quiet", *flags])
        seconds = time.perf_counter() - start

        flags = ["--with", f"{KEPT_COLUMNS},wkt" if keeps else "wkt"] if is_checking else ["--count"]
        rows = run([commands["twolayer"], "query", index, "--window=-inf,-inf,inf,inf", "--quiet", *flags])
        index.unlink()
        return seconds, hashlib.sha256("\n".join(sorted(rows.splitlines())).encode()).hexdigest()


@contextmanager
def start_session(side: Side, inputs: Path, boxes: int) -> Iterator[Session]:
    with tempfile.TemporaryDirectory() as folder:
        command = [str(side.driver), folder, str(boxes)]
        # Leaving the block closes the driver's input, which makes it exit.
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as driver:
            yield Session(side, driver, Path(folder), inputs)


def measure(
    sides: tuple[Side, Side], inputs: Path, boxes: int, rounds: int, pattern: re.Pattern[str]
) -> tuple[str, dict[str, list[Round]]]:
    """Returns the vector level, and the rounds of each case that matches `pattern`.

    Raises Failure if the sides' results differ.
    """
    results: dict[str, list[Round]] = defaultdict(list)
    for first in range(0, rounds, ROUNDS_PER_SESSION):
        numbers = range(first, min(rounds, first + ROUNDS_PER_SESSION))
        print(f"Measuring rounds {first + 1} to {numbers.stop} of {rounds}", file=sys.stderr)
        with start_session(sides[0], inputs, boxes) as old, start_session(sides[1], inputs, boxes) as new:
            if old.vector_level != new.vector_level:
                raise Failure(f"the release uses {old.vector_level}, but the working tree {new.vector_level}")
            for case in filter(pattern.search, old.cases):
                # This untimed run compares the whole results. It also makes a new process build its
                # indexes and verify their pages. Commands start anew each time, so they need it once.
                if first == 0 or case not in COMMAND_CASES:
                    run_round(old, new, case, release_first=first // ROUNDS_PER_SESSION % 2 == 0, check=True)
                results[case] += [run_round(old, new, case, release_first=n % 2 == 0) for n in numbers]
    if not results:
        raise Failure(f"no case matches {pattern.pattern}")
    return old.vector_level, results


def run_round(old: Session, new: Session, case: str, release_first: bool, check: bool = False) -> Round:
    outcomes = {
        session: session.run(case, check) for session in ((old, new) if release_first else (new, old))
    }
    (old_seconds, old_digest), (new_seconds, new_digest) = outcomes[old], outcomes[new]
    if old_digest != new_digest:
        raise Failure(f"the results of '{case}' differ: {old_digest} in the release, but {new_digest} here")
    return Round(old_seconds, new_seconds)
