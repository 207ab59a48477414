"""`build` and `insert` store the columns of frames, Arrow data and files as typed attributes."""

import datetime
import decimal
import uuid

import geopandas
import numpy as np
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from programs import run_program

import twolayer

pytestmark = pytest.mark.usefixtures("local")


def stored(index):
    """Return the attributes of every object as an Arrow table, in order of id."""
    return pyarrow.table(index.read(geometry=False)).sort_by("id").drop_columns("id")


def points(**columns):
    return pandas.DataFrame({"x": 1.0, "y": 2.0, **columns})


def test_a_frame_that_is_built_and_read_is_unchanged():
    times = pandas.to_datetime(["2024-03-31 01:30:00.25", None, "1969-12-31 00:00:00.00"])
    columns = {
        "whole": [2**62 + 1, -1, 0],
        "maybe": pandas.array([7, None, 9], "Int64"),
        "share": [0.1, np.nan, -np.inf],
        "flag": [True, False, True],
        "text": ["Zürich", None, ""],
        "blob": [b"\0", b"", None],
        "price": [decimal.Decimal("1.50"), None, decimal.Decimal("-12.00")],
        "local": times.as_unit("ns"),
        "paris": times.as_unit("ms").tz_localize("Europe/Paris"),
        "offset": times.as_unit("us").tz_localize(datetime.timezone(-datetime.timedelta(hours=3.5))),
    }
    shapes = shapely.from_wkt(["POINT Z (1 2 3)", "LINESTRING (0 0, 4 4)", "POLYGON ((0 0, 0 3, 3 0, 0 0))"])
    frame = geopandas.GeoDataFrame(columns, geometry=shapes, crs=2263)
    found = twolayer.build("a.tl", frame, attributes=True).read().to_geopandas()
    assert_geodataframe_equal(found.sort_values("id", ignore_index=True).drop(columns="id"), frame)


# The values of a column, its type, and the type and the values that are stored.
WIDENED = {
    "small": ([-128, None], pyarrow.int8(), "int", [-128, None]),
    "unsigned": ([2**32 - 1, 0], pyarrow.uint32(), "int", [2**32 - 1, 0]),
    "cell": ([2**63 - 1, 0], pyarrow.uint64(), "int", [2**63 - 1, 0]),
    "hash": ([2**64 - 1, 0], pyarrow.uint64(), "decimal(38, 0)", [2**64 - 1, 0]),
    "single": ([0.1, None], pyarrow.float32(), "float", [float(np.float32(0.1)), None]),
    "kind": (["a", None], pyarrow.dictionary(pyarrow.int8(), pyarrow.string()), "text", ["a", None]),
    "opens": ([61_500, None], pyarrow.time32("ms"), "text", ["00:01:01.500", None]),
    "wait": ([90, None], pyarrow.duration("s"), "int", [90, None]),
    "long": ([10**39, None], pyarrow.decimal256(40, 0), "text", [str(10**39), None]),
    "price": ([-5, None], pyarrow.decimal128(20, 2), "decimal(20, 2)", [-5, None]),
    "day": ([2, None], pyarrow.date32(), "date", [datetime.date(1970, 1, 3), None]),
    "key": ([bytes(range(16)), None], pyarrow.uuid(), "text", [str(uuid.UUID(bytes=bytes(range(16)))), None]),
    "time": ([None, None], pyarrow.timestamp("ns", "Asia/Tokyo"), "timestamp(ns, Asia/Tokyo)", [None, None]),
    "none": ([None, None], pyarrow.null(), "text", [None, None]),
}


@pytest.mark.parametrize("is_file", [False, True])
def test_arrow_and_parquet_are_widened_alike(is_file):
    columns = {name: pyarrow.array(values, kind) for name, (values, kind, *_) in WIDENED.items()}
    table = pyarrow.table({"x": [0, 1], "y": [0, 1], "list": [[1], []], "struct": [{"a": 1}] * 2, **columns})
    pyarrow.parquet.write_table(table, "a.parquet")
    with pytest.warns(UserWarning, match="passed over 2 nested columns.*: list, struct"):
        index = twolayer.build(None, "a.parquet" if is_file else table, attributes=True)
    assert index.attributes == {name: case[2] for name, case in WIDENED.items()}
    assert stored(index).to_pydict() == {name: case[3] for name, case in WIDENED.items()}
    with pytest.raises(ValueError, match="the column list is nested"):
        twolayer.build(None, "a.parquet" if is_file else table, attributes=["list"])


@pytest.mark.parametrize("convert", [pandas.DataFrame, pyarrow.Table.from_pandas, polars.from_pandas])
def test_values_stay_with_their_rows_across_chunks_and_skipped_rows(convert):
    numbers = np.arange(70_000)
    frame = points(x=np.where(numbers % 1000 == 1, np.nan, 1), key=numbers + 5, n=numbers, other=0)
    frame["y"] = frame["x"]
    frame["code"] = np.where(numbers == 66_000, "?", numbers.astype(str))
    with pytest.raises(ValueError, match=r'row 66000: "\?" in the column code does not fit the type int'):
        twolayer.build("a.tl", convert(frame), "key", attributes="N,code:int")
    with pytest.warns(UserWarning, match="skipped 70 of"):
        index = twolayer.build("a.tl", convert(frame), "key", attributes="N,code:int", skip_invalid=True)
    expected = numbers[(numbers % 1000 != 1) & (numbers != 66_000)].tolist()
    assert stored(index).to_pydict() == {"n": expected, "code": expected}


def test_a_list_has_one_spec_in_each_item():
    frame = points(**{"a,b": [0.25], "id": ["A7"]})
    index = twolayer.build(None, frame, attributes=["a,b:decimal", "id"])
    assert index.attributes == {"a,b": "decimal(38, 2)", "id": "text"}
    assert stored(index).to_pydict() == {"a,b": [decimal.Decimal("0.25")], "id_kept": ["A7"]}
    for attributes, error, text in [
        (["tip"], ValueError, "no column is called tip, as attributes= asks"),
        (["id:decimal(39)"], ValueError, "a precision from 1 to 38"),
        ([1], TypeError, "attributes must be True, or a list"),
    ]:
        with pytest.raises(error, match=text):
            twolayer.build(None, frame, attributes=attributes)
    assert twolayer.build(None, [(1, 2)], attributes=True).attributes == {}


@pytest.mark.parametrize("convert", [pandas.DataFrame, pyarrow.Table.from_pandas])
def test_an_insert_fills_the_attributes_from_the_columns_of_their_names(convert):
    noon = pandas.to_datetime(["2024-01-01 12:00"], utc=True)
    empty = convert(points(fare=[1.5], name=["a"], time=noon.as_unit("ms")))[:0]
    index = twolayer.build("a.tl", empty, attributes=True)
    tokyo = noon.as_unit("ns").tz_convert("Asia/Tokyo")
    refused = [
        ({"fare": [1]}, "the column fare has the type int, but the index has it as float$"),
        ({"time": noon.tz_localize(None)}, "the column time has the type timestamp"),
        ({"time": tokyo + pandas.Timedelta(1)}, "row 0: .* in the column time does not fit"),
        ({"name": [["a"]]}, "the column name is nested"),
    ]
    with index.batch() as batch:
        batch.insert([1], convert(points(Time=tokyo, other=[0], fare=np.float32(2.5), name=np.nan)))
        batch.insert(2, (1, 2))
        for columns, text in refused:
            with pytest.raises(ValueError, match=text):
                batch.insert([3], convert(points(**columns)))
    assert stored(index).to_pydict() == {"fare": [2.5, None], "name": [None, None], "time": [noon[0], None]}


def test_frames_are_stored_without_pyarrow():
    output = run_program("""
        import sys
        sys.modules.update(pyarrow=None)
        import pandas, twolayer
        frame = pandas.DataFrame({"x": 1, "y": 1, "n": [1, 2], "kind": pandas.Categorical(["a", None])})
        index = twolayer.build(None, frame, attributes=True)
        print(index.attributes, index.query((1, 1), where="kind IS NULL"))
    """)
    assert output.strip() == "{'n': 'int', 'kind': 'text'} [1]"


def test_the_rows_and_the_types_of_an_index_can_be_given_back_to_it():
    frame = pandas.DataFrame({"x": [1.0], "y": [2.0], "day": [datetime.date(2024, 1, 1)], 'a "b"': [3]})
    types = {"day": "date", 'a "b"': "float"}
    index = twolayer.build("a.tl", frame, attributes=types)
    assert index.attributes == types
    rows = index.read().to_geopandas()
    with index.batch() as batch:
        batch.insert([5], rows)
    assert index.count((0, 0, 9, 9), where="day = '2024-01-01'") == 2
    with pytest.raises(ValueError, match="does not fit the type date"), index.batch() as batch:
        batch.insert([6], rows.assign(day=rows["day"] + pandas.Timedelta(hours=1)))
