"""`JoinRuns`, which runs a `twolayer.join` each time that its `Results` are used."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from twolayer import _core, _report
from twolayer._sides import DataSide, FileSide, Question, Side, is_pipe
from twolayer._types import StrPath


class JoinRuns:
    """The `BatchSource` of a join. It reuses one prepared join, and prepares another if two uses overlap."""

    def __init__(self, sides: list[Side], is_on_both_sides: bool, question: Question) -> None:
        self._sides, self._is_on_both_sides, self._question = sides, is_on_both_sides, question
        self._reported: set[tuple[str, ...]] = set()
        join = self._prepare(typed=True)
        self._report_notices(join)
        self._empty = {has_geometry: join.empty_batch(has_geometry) for has_geometry in (False, True)}
        # The joins that are not running.
        self._idle = [join]

    def empty_batch(self, with_geometry: bool) -> _core.Batch:
        return self._empty[with_geometry]

    def batches(self, with_geometry: bool) -> Iterator[_core.Batch]:
        with self._borrow() as join:
            join.start(with_geometry)
            yield from iter(join.next_batch, None)

    def stream(self) -> object:
        return self._empty[False].export(self.batches(with_geometry=False))

    def write(self, path: StrPath, format: str | None, inputs: Sequence[StrPath]) -> None:
        if self._can_keep_spelling() and _core.is_text_output(path, format):
            join = self._prepare(typed=False)
            join.write(path, format, inputs)
            self._report_notices(join)
        else:
            with self._borrow() as join:
                join.write(path, format, inputs)

    def _can_keep_spelling(self) -> bool:
        """Return whether a file's columns may be shown, and a join of its own can read them again as text."""
        has_file = any(isinstance(side, FileSide) for side in self._sides)
        has_stream = any(isinstance(side, DataSide) and side.is_stream for side in self._sides)
        return bool(self._question.columns) and has_file and not has_stream and self._pipe() is None

    def _pipe(self) -> StrPath | None:
        paths = (path for side in self._sides if isinstance(side, FileSide) for path in side.paths)
        return next(filter(is_pipe, paths), None)

    def _prepare(self, typed: bool) -> _core.PreparedJoin:
        left, right, *_ = *self._sides, None
        return _core.PreparedJoin(left, right, self._is_on_both_sides, self._question, typed)

    @contextmanager
    def _borrow(self) -> Iterator[_core.PreparedJoin]:
        """Provide a join that nobody else is running, and stop it afterwards."""
        try:
            join = self._idle.pop()
        except IndexError:
            join = None
        if join is None and (pipe := self._pipe()):
            raise ValueError(f"{pipe} is a pipe, so the results cannot be read twice at once")
        join = join or self._prepare(typed=True)
        try:
            yield join
        finally:
            # While Python shuts down, a thread that waits for the GIL never ends.
            if not sys.is_finalizing() and join.stop():
                self._idle = [join]
        self._report_notices(join)

    def _report_notices(self, join: _core.PreparedJoin) -> None:
        """Warn and log what is new. A join that was prepared again repeats the notices of the first."""
        for warning, operations in join.take_notices():
            if (key := (*warning, *operations)) not in self._reported:
                self._reported.add(key)
                _report.log(operations)
                _report.warn(warning)
