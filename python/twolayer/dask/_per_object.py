"""Runs the joins whose rows are the objects of one side: aggregates, and semi, anti and left joins.

An object is stored in every tile that its box intersects, so its matches can be spread over several cells.
Such a join therefore has two rounds of tasks. The first joins each index file of that side in each cell,
and returns partial aggregates for the objects that matched there. The second has a task for each class A
file. Those files contain every object exactly once, so the task can make its objects' final rows from the
partial aggregates of the files that may have copies of them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, partial
from pathlib import Path

import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.compute as pc  # type: ignore[import-untyped]
from dask.delayed import Delayed

from twolayer.dask._aggregates import combine, partial_specs
from twolayer.dask._join import Question, are_near
from twolayer.dask._parts import Part, Parts, open_file
from twolayer.dask._tables import task
from twolayer.dask._tiling import Class, Slot


def plan_objects(
    question: Question, cells: Iterable[list[tuple[Part, Part]]], parts: Parts, other_empty: Path
) -> list[Delayed]:
    """Return the tasks of the second round. For a left join, they make only the rows that have no match.

    `parts` are the files of the side whose objects are the rows, and `other_empty` is the other side's
    empty index.
    """
    side = question.per or "left"
    specs = partial_specs(question.aggregate)
    partial_question = question._replace(how="inner", columns=[], per=side, aggregate=specs)
    slots = {part: slot for slot, part in parts.items()}
    originals = {slot: part for slot, part in parts.items() if slot.kind is Class.A}
    sources_of = cache(lambda part: list(_sources(slots[part], part, originals)))
    inputs = defaultdict(list)
    for cell in cells:
        pairs_by_part = defaultdict(list)
        for left, right in cell:
            pairs_by_part[left if side == "left" else right].append((left, right))
        for part, pairs in pairs_by_part.items():
            partials = task("twolayer-aggregate", partial(_aggregate, partial_question, pairs))
            for source in sources_of(part):
                inputs[source].append(partials)
    return [
        task("twolayer-combine", partial(_finish, question, part, other_empty), inputs[slot])
        for slot, part in originals.items()
    ]


def _sources(slot: Slot, part: Part, originals: Parts) -> Iterator[Slot]:
    """Yield the class A slots that may contain the same objects as the file `part` in `slot`."""
    if slot.kind is Class.A:
        yield slot
        return
    for source, original in originals.items():
        # A copy's box starts in an earlier tile.
        if source[:2] < slot[:2] and are_near(original.contents.extent, part.contents.extent, 0):
            yield source


def _aggregate(question: Question, pairs: list[tuple[Part, Part]]) -> pa.Table:
    """Return the id and the partial aggregates of each object that has a match, for each pair of files."""
    return pa.concat_tables(table.filter(pc.greater(table[1], 0)) for table in question.ask_each(pairs))


def _finish(question: Question, part: Part, other_empty: Path, *partials: pa.Table) -> pa.Table:
    """Return the rows for the objects of one class A file."""
    # A join with nothing gives a row for each object that passes its condition, as if it had no match.
    sides = [part.open(), open_file(other_empty)]
    unmatched = question._replace(how="anti") if question.how == "semi" else question
    rows = unmatched.ask(*(reversed(sides) if question.per == "right" else sides))
    if not partials:
        return rows.slice(0, 0) if question.how == "semi" else rows
    found = pa.concat_tables(partials)
    if question.per is not None:
        return combine(rows, found, question.aggregate)
    is_matched = pc.is_in(rows[0], found[0])
    return rows.filter(is_matched if question.how == "semi" else pc.invert(is_matched))
