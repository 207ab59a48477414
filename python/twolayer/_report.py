"""Tells the user what a call noticed: doubts as one warning, and the reprojection in the log."""

import logging
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from types import FrameType

_LOGGER = logging.getLogger("twolayer")
_IS_SILENCED = ContextVar("is_silenced", default=False)


def warn(lines: Iterable[str | None], category: type[Warning] = UserWarning) -> None:
    """Issue one warning with all the lines that are not `None`, if any, at the user's own line of code."""
    if not (given := list(filter(None, lines))) or _IS_SILENCED.get():
        return
    text = given[0]
    for previous, line in pairwise(given):
        # The counts of skipped rows are one list, whose text released programs match.
        is_list = previous.startswith("skipped ") and line.startswith("skipped ")
        text += ("\n" if is_list or line.startswith(" ") else ".\n") + line
    frame: FrameType | None = sys._getframe()
    level = 1
    # A `with` block calls its context manager through contextlib.
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("twolayer", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


@contextmanager
def silenced() -> Iterator[None]:
    """Make `warn` do nothing in this thread. Python's own filters would affect all threads."""
    token = _IS_SILENCED.set(True)
    try:
        yield
    finally:
        _IS_SILENCED.reset(token)


def log(lines: Iterable[str]) -> None:
    """Log each line at the level INFO."""
    for line in lines:
        _LOGGER.info("%s", line)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 tile" or "2,000 tiles"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
