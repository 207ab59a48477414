"""An id such as `007` is the number 7, and a build keeps its text as a field."""

import subprocess
import sys

import numpy as np
import pandas
import pyarrow as pa
import pytest

import twolayer

pytestmark = pytest.mark.usefixtures("local")

POINTS = [(1, 1), (2, 2)]


def stored(field):
    """Return the lines that the command prints for the objects of a.tl near the origin."""
    code = "from twolayer._commands import twolayer; twolayer()"
    command = [sys.executable, "-c", code, "query", "a.tl", "--window=0,0,3,3", "--with", field]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return sorted(line for line in lines if line[0].isdigit())


@pytest.mark.parametrize("convert", [pandas.DataFrame, pa.table])
@pytest.mark.parametrize("between", [0, 70_000])
def test_a_column_is_kept_wherever_its_first_padded_id_is(convert, between):
    xs = [1, *[9] * between, 2]
    table = convert({"key": ["8", *map(str, range(10, 10 + between)), "007"], "x": xs, "y": xs})
    with pytest.warns(UserWarning, match='"007" is 7; the text is kept as the field key$'):
        assert len(twolayer.build("a.tl", table, "key")) == between + 2
    assert stored("key") == ["7,007", "8,8"]


def test_a_stream_is_kept_from_its_first_padded_id():
    batches = [pa.record_batch({"key": [key], "x": [1], "y": [1]}) for key in ("8", "007", "9")]
    with pytest.warns(UserWarning, match="except in earlier batches"):
        twolayer.build("a.tl", pa.RecordBatchReader.from_batches(batches[0].schema, batches), "key")
    assert stored("key") == ["7,007", "8,", "9,9"]


@pytest.mark.parametrize("convert", [list, np.array, pandas.Series])
def test_a_list_of_ids_may_be_text(convert):
    with pytest.warns(UserWarning, match="the text is kept as the field id"):
        twolayer.build("a.tl", POINTS, convert(["007", "8"]))
    assert stored("id") == ["7,007", "8,8"]


def test_plain_text_needs_no_field_and_an_insert_has_none():
    index = twolayer.build("a.tl", POINTS, ["7", "8"])
    with index.batch() as batch:
        with pytest.warns(UserWarning, match='"009" is 9; its text is not stored$'):
            batch.insert(["009"], [(3, 3)])
        batch.delete(["007"])
    assert sorted(index.ids().tolist()) == [8, 9]
    with pytest.raises(TypeError, match=r'whole numbers.*row 1.*"12N"'):
        twolayer.build(None, POINTS, ["7", "12N"])
