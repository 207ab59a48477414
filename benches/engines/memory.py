"""Measures how the time and the peak memory of `twolayer join` grow with its larger input."""

import math
import multiprocessing
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from engines.joins import JOINS

# The larger input has this many copies of each point.
COPIES = 10


class Usage(NamedTuple):
    pairs: int
    seconds: float
    peak_mib: float


def measure(command: Path, data: Path, rounds: int, max_seconds: float) -> tuple[Usage, Usage]:
    """Join the points with the counties, and then their copies. Return the median time and highest peak."""
    points, counties = JOINS["counties"].files(data)
    with tempfile.TemporaryDirectory() as scratch:
        copies = Path(scratch, "copies.parquet")
        # A child's peak memory starts at its parent's, so the file is not written by this process.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            process.submit(_write_copies, points, copies).result()
        runs = [
            [
                _run(command, file, counties, max_seconds * scale)
                for file, scale in ((points, 1), (copies, COPIES))
            ]
            for _ in range(rounds)
        ]
    if any((small.pairs, large.pairs) != (runs[0][0].pairs, COPIES * small.pairs) for small, large in runs):
        sys.exit(f"the numbers of pairs disagree: {runs}")
    small, large = (
        Usage(own[0].pairs, statistics.median(it.seconds for it in own), max(it.peak_mib for it in own))
        for own in zip(*runs, strict=True)
    )
    return small, large


def _write_copies(source: Path, target: Path) -> None:
    import pyarrow.parquet  # type: ignore[import-untyped]

    file = pyarrow.parquet.ParquetFile(source)
    table = file.read()
    with pyarrow.parquet.ParquetWriter(target, table.schema) as writer:
        for _ in range(COPIES):
            writer.write_table(table, row_group_size=file.metadata.row_group(0).num_rows)
    # Otherwise the kernel would write the file out during the measurement.
    os.sync()


def _run(command: Path, left: Path, right: Path, max_seconds: float) -> Usage:
    """Run the command, and count the rows that it prints."""
    line = [str(command), "join", str(left), str(right), "--predicate", "within", "--quiet"]
    start = time.perf_counter()
    with subprocess.Popen(
        line, bufsize=0, stdout=subprocess.PIPE, preexec_fn=lambda: signal.alarm(math.ceil(max_seconds))
    ) as process:
        assert (output := process.stdout)
        lines = sum(block.count(b"\n") for block in iter(lambda: output.read(1 << 20), b""))
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(line)} ended with the status {process.returncode}")
    return Usage(lines - 1, time.perf_counter() - start, usage.ru_maxrss / 1024)
