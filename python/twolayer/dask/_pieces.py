"""Judges the staged pieces of a build as one input: their CRS, their reprojection and their warnings."""

from collections.abc import Sequence

import numpy as np

from twolayer import _core, _crs
from twolayer._report import counted
from twolayer.dask._dataset import Dataset
from twolayer.dask._staging import Piece


def common_crs(pieces: Sequence[Piece], like: Dataset | None) -> str | None:
    """Return the CRS of the pieces that have one, or `None`.

    Raises `ValueError` if they disagree with each other or with `like`, or if none could be reprojected.
    """
    if (filled := [piece for piece in pieces if piece.objects]) and all(piece.refusal for piece in filled):
        raise ValueError(f"{filled[0].origin.name}: {filled[0].refusal}")
    owners = {piece.crs: piece.origin.name for piece in reversed(pieces) if piece.crs}
    crs = next((piece.crs for piece in pieces if piece.crs), None)
    if crs is None:
        return None
    advice = "reproject with to_crs=, or if they agree, pass crs="
    for other, name in owners.items():
        _crs.check_same(owners[crs], crs, name, other, advice)
    if like is not None:
        _crs.check_same(like.path, like.crs, "the input", crs, advice)
    return crs


def warnings_about(pieces: Sequence[Piece], crs: str | None) -> list[str | None]:
    """Return the warnings of the first piece that has any, and one if the coordinates do not fit `crs`."""
    doubtful = [piece for piece in pieces if piece.warnings]
    lines: list[str | None] = [f"{it.origin.name}: {line}" for it in doubtful[:1] for line in it.warnings]
    if others := {piece.origin.name for piece in doubtful} - {piece.origin.name for piece in doubtful[:1]}:
        lines.append(f"there are also warnings about {counted(len(others), 'other part')} of the input")
    extents = np.array([piece.extent for piece in pieces if piece.extent], np.float64).reshape(-1, 4)
    return [*lines, _core.Footprint("the input", crs, extents).check_crs("dask")]
