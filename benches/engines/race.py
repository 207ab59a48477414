"""Times contestants in turn, each in its own process, with limits on threads, memory and time."""

import math
import multiprocessing
import os
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sized
from contextlib import ExitStack
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from engines.contestants import THREADS, Work

MAX_BYTES = 16 << 30
# Once a contestant has run for this long in total, it skips the remaining rounds.
TIME_BUDGET_SECONDS = 10
# The limit for the untimed part of a round.
MAX_PREPARING_SECONDS = 300

# Takes a folder for temporary files, and returns the work of one round.
Prepare = Callable[[Path], Work | None]


@dataclass
class Outcome:
    """One contestant's times and answers, or the reason why it has none."""

    times: list[float] = field(default_factory=list)
    answers: list[float] = field(default_factory=list)
    failure: str | None = None
    timed_out: bool = False

    @property
    def seconds(self) -> float | None:
        """The median time, if every round ended with an answer."""
        return None if self.failure else statistics.median(self.times)

    @property
    def text(self) -> str:
        """The median time or the failure, for a table."""
        return self.failure or f"{self.seconds:#.3g}"

    def other_answer(self, expected: float) -> float | None:
        """Return the first answer that differs from `expected` by more than a sum's rounding error."""
        return next((it for it in self.answers if not math.isclose(it, expected, rel_tol=1e-10)), None)


def limit_this_process() -> None:
    """Apply the limits on memory and threads, which child processes inherit."""
    resource.setrlimit(resource.RLIMIT_AS, (MAX_BYTES, MAX_BYTES))
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:THREADS])
    os.environ.update(RAYON_NUM_THREADS=str(THREADS), POLARS_MAX_THREADS=str(THREADS))


def race(contestants: Mapping[str, Prepare], rounds: int, max_seconds: float) -> dict[str, Outcome]:
    """Let the contestants take turns. One that fails or exceeds `max_seconds` is stopped for good."""
    with ExitStack() as stack:
        runners = {name: _Runner(prepare, stack) for name, prepare in contestants.items()}
        for _ in range(rounds):
            for runner in runners.values():
                if not runner.outcome.failure and sum(runner.outcome.times) < TIME_BUDGET_SECONDS:
                    runner.run_round(max_seconds)
        return {name: runner.outcome for name, runner in runners.items()}


class _Runner:
    """The process of one contestant, which waits between its rounds."""

    def __init__(self, prepare: Prepare, stack: ExitStack) -> None:
        self.outcome = Outcome()
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        context = multiprocessing.get_context("spawn")
        self.pipe, other_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(prepare, scratch, other_end))
        self.process.start()
        other_end.close()
        stack.callback(self.stop)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()

    def run_round(self, max_seconds: float) -> None:
        outcome = self.outcome
        try:
            if not self.ask(MAX_PREPARING_SECONDS):
                outcome.failure = "no such join"
                return
            seconds, answer = self.ask(max_seconds)
        except TimeoutError as limit:
            outcome.failure, outcome.timed_out = f"over {limit} s", True
            self.stop()
        except (EOFError, ConnectionError):
            self.process.join()
            outcome.failure = "failed"
            print(f"A contestant ended with the status {self.process.exitcode}.", file=sys.stderr)
        else:
            outcome.times.append(seconds)
            outcome.answers.append(answer)

    def ask(self, max_seconds: float) -> Any:
        """Tell the process to take its next step, and return the reply."""
        self.pipe.send(None)
        if not self.pipe.poll(max_seconds):
            raise TimeoutError(f"{max_seconds:g}")
        return self.pipe.recv()


def _serve(prepare: Prepare, scratch: Path, pipe: Connection) -> None:
    """Alternately prepare a round and time it, each when the parent asks."""
    while True:
        pipe.recv()
        work = prepare(scratch)
        pipe.send(work is not None)
        if work is None:
            return
        pipe.recv()
        start = time.perf_counter()
        result = work()
        seconds = time.perf_counter() - start
        answer = result() if callable(result) else len(result) if isinstance(result, Sized) else result
        # Free everything before the next contestant's turn.
        del work, result
        pipe.send((seconds, answer))
