"""The attributes of a data set, and its conditions, columns and aggregates, compared with a single index."""

import decimal
import random
from pathlib import Path

import dask_geopandas
import geopandas
import numpy as np
import pandas
import pyarrow
import pyarrow.parquet
import pytest
import shapely
import spec_reader
from samples import shapes
from typed_samples import COLUMNS, TYPES, random_condition, sorted_rows, typed_table

import twolayer
import twolayer.dask

pytestmark = pytest.mark.usefixtures("local")
EXTREMES = [f"{function}({name})" for function in ("min", "max") for name in COLUMNS]
AGGREGATES = ["count", "sum(whole)", "mean(whole)", "count(word)", "sum(price)", "mean(price)", *EXTREMES]


def build_both(name, table, **options):
    """Return a data set and a single index of the same table."""
    pyarrow.parquet.write_table(table, f"{name}.parquet", row_group_size=50)
    shared = {"ids": "id", "geometry": "geometry", "attributes": True}
    return twolayer.dask.build(name, f"{name}.parquet", **shared, **options), twolayer.build(
        None, table, **shared
    )


def build_sides(is_tiled_alike):
    """Return both forms of a left and a right side, each of which has objects that cross all the tiles."""
    large = [shapely.box(1, 1, 39, 30), shapely.LineString([(0, 40), (40, 0)])]
    left = build_both("left", typed_table([*shapes(150, 1, False), *large], 1), partitions=6)
    tiles = {"like": left[0]} if is_tiled_alike else {"partitions": 4}
    far = [shapely.Point(90, 90), shapely.Point(-50, 20)]
    right = build_both("right", typed_table([*shapes(60, 2, False), *large, *far], 2, 1000), **tiles)
    assert all((dataset.tiles.sum() > 0).all() for dataset, _ in (left, right))
    return zip(left, right, strict=True)


def assert_same(frame, expected):
    """Assert that a Dask frame has the types that it declares, and the rows of an Arrow table."""
    found = frame.compute()
    assert found.dtypes.to_dict() == frame.dtypes.to_dict() and list(found) == expected.schema.names
    found = pyarrow.Table.from_pandas(found, preserve_index=False)
    assert found.schema.types == [
        pyarrow.large_string() if it == pyarrow.string() else it for it in expected.schema.types
    ]
    floats = [it.name for it in expected.schema if it.type == pyarrow.float64()]
    assert sorted_rows(found.drop(floats)) == sorted_rows(expected.drop(floats))
    keys = [(name, "ascending") for name in ("query", "id", "left", "right") if name in found.schema.names]
    for name in floats:
        # A mean of large integers of both signs has the rounding error of those integers.
        margin = 4 if name == "mean_whole" else 0
        columns = (table.sort_by(keys)[name].to_numpy() for table in (found, expected))
        np.testing.assert_allclose(*columns, rtol=1e-12, atol=margin, err_msg=name)


def test_queries_agree_with_a_single_index():
    (dataset, _), (index, _) = build_sides(True)
    assert dataset.attributes == twolayer.dask.open("left").attributes == TYPES
    dice = random.Random(1)
    for geometry in ((5, 5, 35, 35), shapes(20, 3), (-9, -9, -8, -8)):
        for where in (None, *(random_condition(dice) for _ in range(4))):
            expected = pyarrow.table(index.read(geometry, where=where))
            assert_same(dataset.query(geometry, where=where, columns=[*COLUMNS, "geometry"]), expected)
            assert_same(dataset.query(geometry, where=where), expected.drop([*COLUMNS, "geometry"]))


@pytest.mark.parametrize("is_tiled_alike", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {"columns": ["whole", "left.price", "right.blob", "right.geometry"]},
        {"how": "left", "columns": ["flag", "right.date", "right.time"], "predicate": "within"},
        {"how": "left", "distance": 0.5},
        {"how": "semi", "columns": ["word"], "predicate": "touches"},
        {"how": "anti", "predicate": "within"},
        {"per": "left"},
        {"per": "left", "aggregate": ["mean(real)", "sum(real)", "max(real)"], "predicate": "contains"},
        {"per": "right", "aggregate": AGGREGATES, "columns": ["right.word"]},
        {"per": "right", "aggregate": "MEAN( distance ),max(distance)", "distance": 3},
    ],
    ids=lambda options: options.get("how") or options.get("per") or "inner",
)
def test_joins_agree_with_a_single_index(options, is_tiled_alike):
    (left, right), indexes = build_sides(is_tiled_alike)
    for where in (
        {},
        {"left_where": "whole <> 7 OR flag IS NULL", "right_where": "word <> 'a' AND id <> 1060"},
    ):
        expected = pyarrow.table(twolayer.join(*indexes, **options, **where))
        assert len(expected) > 0
        expected = expected.drop([it for it in expected.schema.names if it == "distance"])
        assert_same(left.join(right, **options, **where), expected)


def test_a_data_set_joins_with_itself_and_with_nothing():
    dataset, index = build_both("some", typed_table(shapes(80, 1, False), 1), partitions=4)
    with pytest.warns(UserWarning, match="skipped"):
        nothing, empty = build_both("none", typed_table([shapely.Point()], 1))
    assert nothing.attributes == TYPES
    for options in ({"per": "right", "aggregate": ["count", "max(word)"]}, {"how": "semi"}, {"how": "left"}):
        assert_same(dataset.join(dataset, **options), pyarrow.table(twolayer.join(index, index, **options)))
        assert_same(dataset.join(nothing, **options), pyarrow.table(twolayer.join(index, empty, **options)))
        assert_same(nothing.join(dataset, **options), pyarrow.table(twolayer.join(empty, index, **options)))


@pytest.mark.parametrize("value", [2**62, decimal.Decimal(6 * 10**37)])
def test_a_sum_that_overflows_only_across_tiles_is_an_error(value):
    points = shapely.to_wkb(shapely.points([(0, 0), (9, 9)]))
    table = pyarrow.table({"id": [0, 1], "n": [value] * 2, "geometry": points})
    points, _ = build_both("points", table, partitions=2)
    zones, _ = build_both("zones", pyarrow.table({"id": [0], "geometry": [shapely.box(0, 0, 9, 9).wkb]}))
    assert points.tiles["A"].tolist() == [1, 1]
    with pytest.raises(ValueError, match="sum_n overflows"):
        points.join(zones, per="right", aggregate=["sum(n)"]).compute()
    assert points.join(zones, per="right", aggregate=["mean(n)"]).compute()["mean_n"].item() == float(value)


def test_bad_arguments_fail_before_any_task_runs():
    dataset, _ = build_both("some", typed_table(shapes(5, 1, False), 1))
    for options in ({"where": "absent = 1"}, {"columns": ["absent"]}):
        with pytest.raises(ValueError, match="absent"):
            dataset.query((0, 0, 1, 1), **options)
    for name, value in {
        "left_where": "absent = 1",
        "columns": ["absent"],
        "how": "absent",
        "per": "absent",
    }.items():
        with pytest.raises(ValueError, match="absent"):
            dataset.join(dataset, **{name: value})
    with pytest.raises(ValueError, match="word"):
        dataset.join(dataset, per="left", aggregate=["sum(word)"])


def write_parts(*columns):
    """Write a folder with a file for each list of values, which become its column `n`."""
    Path("parts").mkdir()
    for number, values in enumerate(columns):
        table = pyarrow.table({"x": [number] * len(values), "y": range(len(values)), "n": values})
        pyarrow.parquet.write_table(table, f"parts/{number}.parquet")


def values_of(dataset):
    found = dataset.query((-9, -9, 99, 99), columns=["n"]).compute().sort_values("id")["n"]
    return [None if pandas.isna(it) else it for it in found.tolist()]


@pytest.mark.parametrize(
    ("columns", "kind"),
    [
        ([[None], pyarrow.array([1], pyarrow.int8()), [2**60]], "int"),
        ([[1], [0.5]], "float"),
        ([[decimal.Decimal("123")], [decimal.Decimal("0.25")]], "decimal(5, 2)"),
        ([pyarrow.array(["a"]).dictionary_encode(), [None], ["b"]], "text"),
    ],
)
def test_all_partitions_get_one_type(columns, kind):
    write_parts(*columns)
    dataset = twolayer.dask.build("set", "parts", geometry=["x", "y"], attributes=True, partitions=3)
    assert dataset.attributes == {"n": kind}
    assert all(twolayer.open(file).attributes == {"n": kind} for file in Path("set").glob("*/*.tl"))
    assert values_of(dataset) == [it for column in columns for it in pyarrow.array(column).to_pylist()]


def test_types_that_disagree_are_an_error_unless_one_is_given():
    write_parts([7, 8], ["9", "ten"])
    options = {"geometry": ["x", "y"]}
    with pytest.raises(ValueError, match=r"1\.parquet.* n .*0\.parquet"):
        twolayer.dask.build("set", "parts", attributes=["n"], **options)
    with pytest.raises(ValueError, match=r"1\.parquet: row 1: .*\bn\b"):
        twolayer.dask.build("set", "parts", attributes=["n:int"], **options)
    with pytest.raises(ValueError, match=r"\.parquet: .*absent"):
        twolayer.dask.build("set", "parts", attributes=["absent"], **options)
    assert [it.name for it in Path("set").iterdir()] == [".lock"]
    assert values_of(twolayer.dask.build("set", "parts", attributes=["n:text"], **options)) == [
        "7",
        "8",
        "9",
        "ten",
    ]


@pytest.mark.parametrize("attributes", [True, ["n"]])
def test_a_frame_keeps_its_columns_beside_rows_that_are_skipped(attributes):
    columns = {"key": range(10, 16), "n": pandas.array([1, 2, None, None, 5, 6], "Int64")}
    points = [None if number == 1 else shapely.Point(number, 0) for number in range(6)]
    frame = dask_geopandas.from_geopandas(geopandas.GeoDataFrame(columns, geometry=points), npartitions=3)
    with pytest.warns(UserWarning, match="skipped 1 of 6"):
        dataset = twolayer.dask.build("set", frame, "key", attributes=attributes, partitions=2)
    assert (dataset.attributes, values_of(dataset)) == ({"n": "int"}, [1, None, None, 5, 6])


def test_an_exported_index_becomes_a_data_set_that_older_releases_refuse():
    index = twolayer.build(None, typed_table(shapes(20, 1, False), 1), "id", attributes=True, crs=4326)
    index.read().write("exported.parquet")
    assert twolayer.dask.build("set", "exported.parquet", "id", attributes=True).attributes == TYPES
    # A release opens this file before every query and join, and refuses a feature that it does not know.
    (empty,) = Path("set").glob("*/empty.tl")
    assert int.from_bytes(empty.read_bytes()[16:24], "little") & spec_reader.HAS_ATTRIBUTES
