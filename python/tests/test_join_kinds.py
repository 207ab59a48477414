"""The conditions, kinds and aggregates of `twolayer.join`, compared with SQL over shapely's pairs."""

import datetime
import decimal
import random
from pathlib import Path

import duckdb
import geopandas
import numpy as np
import pandas
import pyarrow
import pyarrow.parquet
import pytest
import shapely
from test_manual import ROOT, run_examples

import twolayer

pytestmark = pytest.mark.usefixtures("local")
RANDOM = np.random.default_rng(16)
ATTRIBUTES = ["seats", "fare", "paid", "time", "price"]


def table_of(shapes):
    """Return a table of the shapes, with columns of several types that all have nulls."""

    def column(values, kind=None):
        return pyarrow.array([None if RANDOM.random() < 0.2 else it for it in values], kind)

    numbers = RANDOM.integers(0, 9, (len(ATTRIBUTES), len(shapes))).tolist()
    return pyarrow.table(
        {
            "seats": column(numbers[0]),
            "fare": column(it * 1.25 for it in numbers[1]),
            "paid": column(["card", "cash", "it's free"][it % 3] for it in numbers[2]),
            "time": column(datetime.datetime(2020, 1, 1 + it, 12) for it in numbers[3]),
            "price": column((decimal.Decimal(it) / 4 for it in numbers[4]), pyarrow.decimal128(6, 2)),
            "geometry": shapely.to_wkb(shapes),
        }
    )


POINTS = shapely.points(RANDOM.integers(0, 24, (200, 2)))
# The corners are not whole numbers, so that the only distances that tie are 0.
TRIANGLES = shapely.polygons(RANDOM.uniform(0, 20, (30, 1, 2)) + np.array([[0, 0], [4, 0], [0, 4]]))
TRIPS, ZONES = table_of(POINTS), table_of(TRIANGLES)
DISTANCES = shapely.distance(POINTS[:, None], TRIANGLES)


def as_file(table, name):
    pyarrow.parquet.write_table(table, f"{name}.parquet")
    return f"{name}.parquet"


FORMS = {
    "table": lambda table, _: table,
    "stream": lambda table, _: table.to_reader(17),
    "frame": lambda table, _: table.to_pandas(types_mapper=pandas.ArrowDtype),
    "file": as_file,
    "index": lambda table, name: twolayer.build(None, as_file(table, name), attributes=ATTRIBUTES),
}
CONDITIONS = [
    None,
    "seats >= 3",
    "fare BETWEEN 2 AND 8.75 OR paid = 'it''s free'",
    "NOT (paid LIKE 'ca%' AND seats IN (1, 2, 3))",
    "time < '2020-01-05' OR time IS NULL",
    "price > 0.5 AND id < 150",
]
# The arguments of a join, and the SQL that selects its pairs from all those that pass the conditions.
MATCHES = [
    ({}, "WHERE distance = 0"),
    ({"predicate": "within"}, "WHERE is_within"),
    ({"distance": 1.2}, "WHERE distance <= 1.2"),
    ({"nearest": 2, "ties": True}, "QUALIFY rank() OVER (PARTITION BY l ORDER BY distance) <= 2"),
]
AGGREGATES = ["count(*)", "count(paid)", "sum(seats)", "mean(fare)", "min(paid)", "max(time)", "sum(price)"]
# The arguments for each kind of result, and its SQL.
KINDS = [
    ({"columns": ["right.paid"]}, "SELECT l, r, paid FROM pairs JOIN b ON r = id"),
    (
        {"how": "left", "columns": ["left.time", "right.seats"]},
        "SELECT a.id, r, a.time, b.seats FROM a LEFT JOIN pairs ON l = a.id LEFT JOIN b ON r = b.id",
    ),
    ({"how": "semi", "columns": "fare"}, "SELECT id, fare FROM a SEMI JOIN pairs ON l = id"),
    ({"how": "anti"}, "SELECT id FROM a ANTI JOIN pairs ON l = id"),
    *(
        (
            {"per": per, "columns": ["price"], "aggregate": AGGREGATES},
            f"""SELECT own.id, own.price, count(other.id), {", ".join(AGGREGATES[1:]).replace("(", "(other.")}
            FROM {own} own LEFT JOIN pairs ON {ids[0]} = own.id LEFT JOIN {other} other ON {ids[1]} = other.id
            GROUP BY ALL""",
        )
        for per, own, other, ids in [("left", "a", "b", "lr"), ("right", "b", "a", "rl")]
    ),
]


@pytest.fixture(scope="module")
def database():
    connection = duckdb.connect()
    left, right = np.indices(DISTANCES.shape).reshape(2, -1)
    is_within = shapely.within(POINTS[:, None], TRIANGLES).ravel()
    candidates = {"l": left, "r": right, "distance": DISTANCES.ravel(), "is_within": is_within}
    connection.register("candidates", pyarrow.table(candidates))
    for name, table in (("trips", TRIPS), ("zones", ZONES)):
        connection.register(name, table.append_column("id", [np.arange(len(table))]))
    return connection


def in_order(rows):
    rounded = (tuple(round(it, 9) if isinstance(it, float) else it for it in row) for row in rows)
    return sorted(rounded, key=lambda row: [(it is None, it or 0) for it in row[:2]])


@pytest.mark.parametrize("right", FORMS)
@pytest.mark.parametrize("left", FORMS)
def test_every_kind_agrees_with_duckdb(database, left, right):
    choose = random.Random(left + right).choice
    for kind, select in KINDS:
        (matching, pairs), wheres = choose(MATCHES), [choose(CONDITIONS), choose(CONDITIONS)]
        expected = database.sql(f"""
            WITH a AS (FROM trips WHERE {wheres[0] or True}), b AS (FROM zones WHERE {wheres[1] or True}),
                passing AS (FROM candidates WHERE l IN (SELECT id FROM a) AND r IN (SELECT id FROM b)),
                pairs AS (FROM passing {pairs})
            {select}""").fetchall()
        sides = FORMS[left](TRIPS, "trips"), FORMS[right](ZONES, "zones")
        results = twolayer.join(*sides, **matching, **kind, left_where=wheres[0], right_where=wheres[1])
        found = (
            [it for name, it in row.items() if name != "distance"]
            for row in pyarrow.table(results).to_pylist()
        )
        assert in_order(found) == in_order(expected), (kind, matching, wheres)


def test_the_columns_of_a_result_have_names_types_and_nulls():
    def fields(**options):
        schema = pyarrow.table(twolayer.join(TRIPS, ZONES, distance=1, **options)).schema
        return [(it.name, str(it.type), it.nullable) for it in schema]

    assert fields(how="left") == [
        ("left", "uint64", False),
        ("right", "uint64", True),
        ("distance", "double", True),
    ]
    assert fields(per="right", aggregate="count,sum(seats),mean(seats),min(time),max(distance)") == [
        ("right", "uint64", False),
        ("count", "int64", False),
        ("sum_seats", "int64", True),
        ("mean_seats", "double", True),
        ("min_time", "timestamp[us]", True),
        ("max_distance", "double", True),
    ]


def test_a_row_for_each_object_becomes_a_frame_with_that_object_s_geometry():
    zones = geopandas.GeoDataFrame(geometry=TRIANGLES, crs=32633)
    frame = twolayer.join(POINTS, zones, per="right").to_geopandas()
    assert (frame.crs, frame.geometry.tolist()) == (zones.crs, list(TRIANGLES))
    assert frame["count"].tolist() == (DISTANCES == 0).sum(axis=0).tolist()

    frame = twolayer.join(
        [(9, 9)], zones, how="left", right_where="id > 99", columns="right.geometry"
    ).to_geopandas()
    assert frame.isna().values.tolist() == [[False, True, True]]


def test_results_with_aggregates_can_be_read_again_and_written():
    results = twolayer.join(as_file(TRIPS, "trips"), ZONES, per="right", aggregate=["count", "sum(seats)"])
    first = pyarrow.table(results)
    results.write("zones.parquet")
    assert first.to_pydict() == pyarrow.table(results).to_pydict()
    assert first.to_pydict() == pyarrow.parquet.read_table("zones.parquet").to_pydict()


def test_a_file_s_column_is_typed_in_a_table_and_keeps_its_spelling_in_text():
    Path("trips.csv").write_text("geometry,fare\nPOINT(1 1),12.50\n")
    results = twolayer.join("trips.csv", [(0, 0, 2, 2)], how="semi", columns=["fare", "geometry"])
    results.write("out.csv")
    assert Path("out.csv").read_text() == "left,fare,geometry\n0,12.50,POINT (1 1)\n"
    assert results.to_pandas()["fare"].tolist() == [12.5]


def test_a_row_with_no_geometry_is_in_no_result_and_a_warning_says_so():
    points = [shapely.Point(9, 1), None, shapely.Point(), shapely.Point(1, 1)]
    with pytest.warns(UserWarning) as caught:
        assert twolayer.join(points, [(0, 0, 2, 2)], how="anti").to_pandas()["left"].tolist() == [0]
    assert "left: the result leaves out 2 rows with no geometry" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"how": "outer"}, ValueError, "how= must be inner, left, semi or anti"),
        ({"how": "left", "per": "left"}, ValueError, 'how="left" cannot be used with per='),
        ({"per": "zone"}, ValueError, "per= must be left or right"),
        ({"aggregate": ["count"]}, ValueError, "aggregate= needs per="),
        ({"per": "left", "aggregate": ["mean"]}, ValueError, "is not an aggregate"),
        ({"per": "left", "aggregate": ["max(tip)"]}, ValueError, "there is no column tip; right has seats"),
        ({"left_where": "tip > 1"}, ValueError, "left_where=: there is no column tip; left has seats"),
        ({"right_where": "fare = 'high'"}, ValueError, "right_where=: "),
        ({"left_where": True}, TypeError, "left_where must be a str"),
    ],
)
def test_mistakes_are_raised_by_the_call(options, error, message):
    with pytest.raises(error, match=message):
        twolayer.join(TRIPS, ZONES, **options)


def test_the_examples_in_the_page_on_joins():
    page = (ROOT / "docs/joins.md").read_text(encoding="utf-8")
    assert run_examples("joins.md", page.replace("```", "")) > 0
