"""Gives the chunks of a table the values that a build or an insert stores as attributes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice

from twolayer._core import AttributeChoice, AttributeReader, Values
from twolayer._pandas_columns import to_values
from twolayer._read.source import Chunk, Source, Table


def choose_attributes(
    attributes: Sequence[str] | Mapping[str, str] | str | bool | None,
) -> AttributeChoice | None:
    """Convert the argument of `build`. Commas separate the specs in one string, but not in a list."""
    if attributes is True:
        return AttributeChoice.all()
    if attributes is None or attributes is False:
        return None
    if isinstance(attributes, Mapping):
        attributes = [
            '"{}":{}'.format(str(name).replace('"', '""'), kind) for name, kind in attributes.items()
        ]
    specs = [attributes] if isinstance(attributes, str) else list(attributes)
    if not all(isinstance(spec, str) for spec in specs):
        raise TypeError("attributes must be True, or a list of names such as ['fare', 'zone:text']")
    return AttributeChoice.named(specs, isinstance(attributes, str)) if len(attributes) else None


def with_attributes(source: Source, choice: AttributeChoice) -> tuple[Source, AttributeReader]:
    """Settle the types of the chosen columns, and return a source whose chunks have their values.

    A row with a value that does not fit its type is invalid. Data that is no table has no columns.
    """
    names, reserved, frame = source.table or Table([], [])
    positions = choice.columns(names, reserved)
    # Arrow data shows its columns one chunk at a time, so the first chunk is needed for the types.
    first = list(islice(source.chunks, 1))

    def latest() -> list[Values]:
        columns = source.reader.columns() if source.reader else []
        return [columns[position] for position in positions]

    whole = None if frame is None else [to_values(names[it], frame.iloc[:, it]) for it in positions]
    reader = AttributeReader(choice, latest() if whole is None else whole)

    def chunks() -> Iterator[Chunk]:
        end = 0
        for column, ids in chain(first, source.chunks):
            start, end = end, end + len(column)
            reader.fill(column, latest() if whole is None else [it.slice(start, end) for it in whole])
            yield column, ids

    return source._replace(chunks=chunks()), reader
