"""Gives each attribute of a build one type, although every piece of the input is converted by itself."""

from collections.abc import Sequence

import pyarrow as pa  # type: ignore[import-untyped]

from twolayer.dask._staging import ATTRIBUTE_PREFIX, Piece, prefix_errors


def settle_attributes(pieces: Sequence[Piece]) -> pa.Schema:
    """Return the attributes of the data set. Raise `ValueError` if the pieces have no types in common."""
    if not pieces:
        return pa.schema([])
    first, *others = [piece for piece in pieces if piece.rows] or pieces[:1]
    for piece in others:
        if differing := set(piece.attributes.names) ^ set(first.attributes.names):
            names = f"{first.origin.name} and {piece.origin.name}"
            raise ValueError(f"only one of {names} has the column {min(differing)}")
    return pa.schema((name, _settle(name, [first, *others])) for name in first.attributes.names)


def attributes_of(piece: Piece, staged: pa.RecordBatch, attributes: pa.Schema) -> list[pa.Array]:
    """Return a piece's columns in the settled types. Raise `ValueError` if a value would change."""
    columns = []
    for field in attributes:
        if field.name not in piece.has_values:
            columns.append(pa.nulls(len(staged), field.type))
            continue
        with prefix_errors(f"{piece.origin.name}: the column {field.name} is {field.type} in other inputs"):
            columns.append(staged[ATTRIBUTE_PREFIX + field.name].cast(field.type))
    return columns


def _settle(name: str, pieces: Sequence[Piece]) -> pa.DataType:
    # A column that has only nulls is often given an arbitrary type.
    first, *others = [piece for piece in pieces if name in piece.has_values] or pieces[:1]
    settled = first.attributes.field(name).type
    for piece in others:
        own = piece.attributes.field(name).type
        if (common := _common_type(settled, own)) is None:
            raise ValueError(
                f"{piece.origin.name}: the column {name} is {own}, but is {settled} from {first.origin.name} "
                f'on; choose its type, as in attributes=["{name}:text"]'
            )
        settled = common
    return settled


def _common_type(a: pa.DataType, b: pa.DataType) -> pa.DataType | None:
    """Return the type of an attribute that holds the values of both types, if there is one."""
    try:
        common = pa.unify_schemas([pa.schema({"": a}), pa.schema({"": b})], promote_options="permissive")[
            0
        ].type
    except (pa.ArrowTypeError, pa.ArrowInvalid):
        return None
    # Arrow would round decimals to floats, or give them more digits than an attribute can have.
    has_decimal = pa.types.is_decimal(a) or pa.types.is_decimal(b)
    return None if has_decimal and not pa.types.is_decimal128(common) else common
