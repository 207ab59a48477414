"""`JoinRuns`, which runs a `twolayer.join` each time that its `Results` are used."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from twolayer import _core, _report
from twolayer._types import StrPath


class JoinRuns:
    """The `BatchSource` of a join. It reuses one prepared join, and prepares another if two uses overlap."""

    def __init__(self, prepare: Callable[[], _core.PreparedJoin]) -> None:
        self._prepare = prepare
        self._reported: set[tuple[str, ...]] = set()
        join = prepare()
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
        with self._borrow() as join:
            join.write(path, format, inputs)

    @contextmanager
    def _borrow(self) -> Iterator[_core.PreparedJoin]:
        """Provide a join that nobody else is running, and stop it afterwards."""
        try:
            join = self._idle.pop()
        except IndexError:
            join = None
        join = join or self._prepare()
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
