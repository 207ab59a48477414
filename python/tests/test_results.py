"""`twolayer.Results`: its consumers, the types of its columns, and how it streams, stops and fails."""

import datetime
import decimal
import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import duckdb
import geopandas
import numpy as np
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
import shapely
from programs import run_program

import twolayer

pytestmark = pytest.mark.usefixtures("local")
EVERYWHERE = [(0, 0, 2, 2)]
CHUNK = pyarrow.record_batch({"x": np.ones(100_000), "y": np.ones(100_000)})
# The number of chunks that is more than the join reads ahead.
MANY = 12


def stream_of(batches):
    return pyarrow.RecordBatchReader.from_batches(CHUNK.schema, batches)


def reader_of(results):
    return pyarrow.RecordBatchReader.from_stream(results)


def test_pyarrow_polars_and_duckdb_each_take_the_same_results():
    stops = geopandas.GeoDataFrame(
        {"n": [5, 6, 7]}, geometry=shapely.points([(1, 1), (9, 9), (2, 0)]), crs=4326
    )
    results = twolayer.join(stops, EVERYWHERE, columns=["n", "left.geometry"])
    expected = [(0, 0, 5), (2, 0, 7)]
    assert sorted(polars.DataFrame(results).select("left", "right", "n").rows()) == expected
    assert duckdb.sql('SELECT "left", "right", n FROM results ORDER BY 1').fetchall() == expected
    twice = 'SELECT count(*) FROM results a, results b WHERE a."left" <= b."left"'
    assert duckdb.sql(twice).fetchall() == [(3,)]
    assert duckdb.sql("SELECT left_geometry::text FROM results WHERE n = 7").fetchall() == [("POINT (2 0)",)]
    metadata = pyarrow.table(results).field("left_geometry").metadata
    assert metadata[b"ARROW:extension:name"] == b"geoarrow.wkb"
    assert json.loads(metadata[b"ARROW:extension:metadata"]) == {
        "crs": "EPSG:4326",
        "crs_type": "authority_code",
    }
    for frame in (geopandas.GeoDataFrame.from_arrow(results), results.to_geopandas()):
        assert (frame.crs, frame.geometry.name) == (stops.crs, "left_geometry")
        assert frame.sort_values("left").geometry.tolist() == stops.geometry[::2].tolist()


def test_a_crs_with_no_code_survives():
    stops = geopandas.GeoSeries(shapely.points([(1, 1)]), crs="+proj=laea +lat_0=12.5 +lon_0=7 +datum=WGS84")
    assert twolayer.join(stops, EVERYWHERE).to_geopandas().crs.equals(stops.crs)


def test_no_pairs_still_give_typed_columns():
    table = pandas.DataFrame({"x": [1.0], "y": [1.0], "n": [3], "text": ["a"]})
    results = twolayer.join(table, EVERYWHERE, "touches", columns=["n", "text"])
    assert pyarrow.table(results).schema.types == ["uint64", "uint64", "int64", "string"]
    assert results.to_pandas().dtypes.tolist()[:3] == ["uint64", "uint64", "int64"]
    assert results.to_geopandas().shape == (0, 5)


COLUMNS = {
    "flag": pyarrow.array([True, None]),
    "whole": pyarrow.array([2**62 + 1, None]),
    "single": pyarrow.array([0.1, None], pyarrow.float32()),
    "text": pyarrow.array(["007", None]),
    "day": pyarrow.array([datetime.date(2020, 2, 29), None]),
    "moment": pyarrow.array([1_600_000_000_123_456_789, None], pyarrow.timestamp("ns", "UTC")),
    "local": pyarrow.array([1_600_000_000_123, None], pyarrow.timestamp("ms")),
    "hour": pyarrow.array([datetime.time(1, 2, 3), None]),
    "price": pyarrow.array([decimal.Decimal("1.50"), None]),
    "blob": pyarrow.array([b"\0\xff", None]),
}


def test_every_type_keeps_its_values_from_a_table_and_from_a_file():
    table = pyarrow.table({"x": [1, 1], "y": [1, 1], **COLUMNS})
    pyarrow.parquet.write_table(table, "table.parquet")
    texts = []
    for side in (table, "table.parquet"):
        for sides, own in (((side, EVERYWHERE), "left"), ((EVERYWHERE + [(2, 2, 3, 3)] * 5, side), "right")):
            results = twolayer.join(*sides, columns=list(COLUMNS))
            found = pyarrow.table(results).sort_by(own)
            # A file's columns have the types of attributes, among which a time of day is text.
            as_text = {"hour": pyarrow.array(["01:02:03", None])} if isinstance(side, str) else {}
            for name, column in (COLUMNS | as_text).items():
                assert found[name].cast(column.type).combine_chunks() == column
            frame = results.to_pandas().set_index(own).drop(columns=["left", "right"], errors="ignore")
            assert frame.loc[1].isna().all()
            assert (frame["whole"][0], frame["moment"][0].value) == (2**62 + 1, 1_600_000_000_123_456_789)
            assert (frame["day"][0], frame["price"][0]) == (
                pandas.Timestamp(2020, 2, 29),
                decimal.Decimal("1.5"),
            )
        twolayer.join(side, EVERYWHERE, columns=list(COLUMNS)).write("out.csv")
        texts.append(sorted(Path("out.csv").read_text().splitlines()))
    assert texts[0] == texts[1]


def test_encoded_and_nested_columns():
    table = pyarrow.table(
        {
            "x": [1, 1],
            "y": [1, 1],
            "kind": pyarrow.array(["a", None]).dictionary_encode(),
            "code": pyarrow.array([4, 4]).dictionary_encode(),
            "view": pyarrow.array(["b", "c"], pyarrow.string_view()),
            "tags": [[1, 2], []],
        }
    )
    results = twolayer.join(table, EVERYWHERE, columns=table.schema.names[2:])
    found = pyarrow.table(results).sort_by("left").drop(["left", "right"])
    assert found.schema.types == ["string", "int64", "string", table["tags"].type]
    assert found.to_pydict() == table.drop(["x", "y"]).to_pydict()
    with pytest.raises(TypeError, match="cannot be written as text"):
        results.write("out.csv")
    assert os.listdir() == []


def test_parts_that_disagree_about_a_type_give_text():
    os.mkdir("parts")
    for number, code in enumerate([7, "007"]):
        pyarrow.parquet.write_table(
            pyarrow.table({"x": [1], "y": [1], "code": [code]}), f"parts/{number}.parquet"
        )
    found = twolayer.join("parts", EVERYWHERE, columns="code").to_pandas()
    assert found.sort_values("left")["code"].tolist() == ["7", "007"]


def test_a_type_that_changes_late_makes_the_whole_column_text():
    os.mkdir("parts")
    first = pyarrow.table(
        {"x": np.arange(1.0, 1_200_001), "y": np.ones(1_200_000), "code": np.full(1_200_000, 7)}
    )
    pyarrow.parquet.write_table(first, "parts/0.parquet")
    pyarrow.parquet.write_table(pyarrow.table({"x": [1.0], "y": [1.0], "code": ["007"]}), "parts/1.parquet")
    results = twolayer.join("parts", EVERYWHERE, "within", columns="code")
    assert results.to_pandas().sort_values("left")["code"].tolist() == ["7", "007"]
    results.write("out.csv")
    assert Path("out.csv").read_text().split() == ["left,right,code", "0,0,7", "1200000,0,007"]


def test_pandas_columns_with_no_plain_arrow_type_become_text():
    columns = {
        "mixed": [1, "a"],
        "month": pandas.PeriodIndex(["2020-01", None], freq="M"),
        "huge": [2**70, 1],
    }
    frame = pandas.DataFrame({"x": 1, "y": 1, **columns})
    found = pyarrow.table(twolayer.join(frame, EVERYWHERE, columns=list(columns))).sort_by("left")
    assert [it.to_pylist() for it in found.columns[2:]] == [["1", "a"], ["2020-01", None], [str(2**70), "1"]]


def test_frames_go_in_and_out_without_pyarrow():
    output = run_program("""
        import sys
        sys.modules.update(pyarrow=None, polars=None, duckdb=None)
        import decimal, geopandas, pandas, shapely, twolayer
        columns = {
            "whole": pandas.array([2**62 + 1, None], "Int64"),
            "flag": [True, False],
            "maybe": pandas.array([True, None], "boolean"),
            "share": [0.5, float("nan")],
            "text": ["a", None],
            "blob": [b"a", None],
            "time": pandas.to_datetime(["2020-01-01 12:00", None]).tz_localize("Europe/Berlin"),
        }
        stops = geopandas.GeoDataFrame(columns, geometry=shapely.points([(1, 1), (2, 2)]), crs=4326)
        found = twolayer.join(stops, [(0, 0, 3, 3)], columns=list(columns)).to_geopandas()
        pandas.testing.assert_frame_equal(found.sort_values("left", ignore_index=True).iloc[:, 2:], stops)
        try:
            twolayer.join(stops.assign(price=decimal.Decimal(1)), [(0, 0, 3, 3)], columns="price")
        except ImportError as error:
            print(error)
    """)
    assert output.startswith("the type of the column price needs pyarrow")


def test_batches_are_large_but_bounded():
    sizes = [len(it) for it in reader_of(twolayer.join(stream_of([CHUNK] * 4), EVERYWHERE))]
    assert sum(sizes) == 400_000 and len(sizes) <= 4 and max(sizes) < 200_000
    circle = shapely.Point(1, 1).buffer(1, quad_segs=16_000)
    results = twolayer.join(np.ones((100, 2)), [circle], columns="right.geometry")
    batches = [(len(it), it.nbytes) for it in reader_of(results)]
    assert sum(rows for rows, _ in batches) == 100 and max(size for _, size in batches) < 25 << 20


def test_an_endless_side_is_read_only_as_far_as_needed_and_stops_with_its_consumer():
    made, threads = [], []

    def endless():
        while True:
            made.append(None)
            yield CHUNK

    results = twolayer.join(stream_of(endless()), EVERYWHERE)
    reader = reader_of(results)
    assert len(reader.read_next_batch()) > 0
    # Another join ends while this one waits for its consumer.
    assert len(twolayer.join(stream_of([CHUNK] * MANY), EVERYWHERE).to_pandas()) == MANY * len(CHUNK)
    assert len(made) <= MANY
    threads.append(thread_names())
    del reader
    threads.append(thread_names())
    if sys.platform == "linux":
        assert ["twolayer-join" in names for names in threads] == [True, False]


def thread_names():
    names = []
    for file in Path("/proc/self/task").glob("*/comm"):
        # A thread may end meanwhile.
        with suppress(OSError):
            names.append(file.read_text().strip())
    return names


@pytest.mark.parametrize("form", ["table", "file"])
def test_a_large_side_is_read_again_even_while_another_reader_waits(form):
    table = pyarrow.Table.from_batches([CHUNK] * MANY)
    pyarrow.parquet.write_table(table, "large.parquet")
    results = twolayer.join(table if form == "table" else "large.parquet", EVERYWHERE)
    waiting = reader_of(results)
    first = len(waiting.read_next_batch())
    assert np.array_equal(np.sort(results.to_pandas()["left"]), np.arange(len(table)))
    assert first + len(waiting.read_all()) == len(polars.DataFrame(results)) == len(table)


def test_a_large_stream_serves_one_query_and_then_fails_clearly():
    results = twolayer.join(stream_of(CHUNK for _ in range(MANY)), EVERYWHERE)
    assert duckdb.sql("SELECT count(*) FROM results").fetchall() == [(MANY * len(CHUNK),)]
    with pytest.raises(ValueError, match="left is a stream that has been read already"):
        results.to_pandas()


def test_a_late_error_reaches_each_consumer_in_full():
    bad = pyarrow.record_batch({"x": [np.inf], "y": [1.0]})
    results = twolayer.join(pyarrow.Table.from_batches([*[CHUNK] * MANY, bad]), EVERYWHERE)
    message = f"left: row {MANY * len(CHUNK)}: .*skip_invalid=True"
    with pytest.raises(ValueError, match=message):
        results.to_pandas()
    with pytest.raises(ValueError, match=message):
        results.write("out.csv")
    assert os.listdir() == []
    with pytest.raises(duckdb.Error, match=message):
        duckdb.sql("SELECT count(*) FROM results").fetchall()
    with pytest.raises(Exception, match=message):
        polars.DataFrame(results)
    reader = reader_of(results)
    for _ in range(2):
        with pytest.raises(pyarrow.ArrowInvalid, match=message):
            reader.read_all()


def test_a_late_warning_is_given_once():
    missing = pyarrow.record_batch({"x": [None], "y": [None]}, schema=CHUNK.schema)
    results = twolayer.join(pyarrow.Table.from_batches([*[CHUNK] * MANY, missing]), EVERYWHERE)
    with pytest.warns(UserWarning, match="left: skipped 1 row with no geometry") as caught:
        assert len(pyarrow.table(results)) == len(pyarrow.table(results))
    assert [it.filename for it in caught] == [__file__]


def test_a_name_that_arrow_cannot_hold_is_an_error():
    results = twolayer.join(pandas.DataFrame({"x": [1], "y": [1], "a\0b": [2]}), EVERYWHERE, columns=["a\0b"])
    with pytest.raises(ValueError, match="does not allow the column name"):
        pyarrow.table(results)


ENDLESS_JOIN = """
    import os, signal, numpy, pyarrow, twolayer
    chunk = pyarrow.record_batch({"x": numpy.ones(100_000), "y": numpy.ones(100_000)})
    def endless(signal_at):
        for number in range(10**9):
            if number == signal_at:
                os.kill(os.getpid(), signal.SIGINT)
            yield chunk
    def join(predicate, signal_at=None):
        stream = pyarrow.RecordBatchReader.from_batches(chunk.schema, endless(signal_at))
        return twolayer.join(stream, [(0, 0, 2, 2)], predicate)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
@pytest.mark.parametrize("use", ["results.to_pandas()", "results.write('out.csv')", "pyarrow.table(results)"])
def test_ctrl_c_ends_a_join_that_finds_nothing(use):
    output = run_program(f"""{ENDLESS_JOIN}
    signal.signal(signal.SIGINT, signal.default_int_handler)
    results = join("touches", signal_at={MANY + 1})
    try:
        try:
            {use}
        except pyarrow.ArrowException as error:
            print(error)
    except KeyboardInterrupt:
        print("interrupted")
    """)
    assert output.endswith("interrupted") and os.listdir() == []


def test_python_ends_while_a_stream_is_open():
    program = "reader = pyarrow.RecordBatchReader.from_stream(join('within')); print(len(next(reader)) > 0)"
    assert run_program(f"{ENDLESS_JOIN}\n    {program}") == "True"


def test_threads_share_one_result():
    results = twolayer.join(pyarrow.Table.from_batches([CHUNK]), EVERYWHERE)
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(lambda _: len(results.to_pandas()), range(3))) == [len(CHUNK)] * 3
