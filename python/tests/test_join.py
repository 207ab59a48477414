"""`twolayer.join` on every kind of side, compared with brute force and with the command."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas
import polars
import pyarrow
import pytest
import shapely

import twolayer

pytestmark = pytest.mark.usefixtures("local")
RANDOM = np.random.default_rng(15)
# Whole coordinates put many points on vertices and edges.
STOPS = geopandas.GeoDataFrame(
    {"name": [f"stop {n}" for n in range(150)], "riders": RANDOM.integers(0, 99, 150)},
    geometry=shapely.points(RANDOM.integers(0, 20, (150, 2))),
    crs=32633,
)
CORNERS = RANDOM.integers(0, 14, (25, 1, 2)) + np.array([[0, 0], [6, 0], [0, 6]])
ZONES = geopandas.GeoDataFrame(
    {"name": [f"zone {n}" for n in range(25)], "rate": RANDOM.random(25)},
    geometry=shapely.polygons(CORNERS),
    crs=32633,
)
DISTANCES = shapely.distance(np.asarray(STOPS.geometry)[:, None], np.asarray(ZONES.geometry))


def as_file(frame, name):
    frame.to_parquet(f"{name}.parquet")
    return f"{name}.parquet"


def as_folder(frame, name):
    Path(name).mkdir()
    for number, start in enumerate(range(0, len(frame), 20)):
        frame[start : start + 20].to_parquet(f"{name}/part-{number}.parquet", index=False)
    return Path(name)


def as_index_path(frame, name):
    twolayer.build(f"{name}.tl", as_file(frame, name), keep="name", sync=False).close()
    return f"{name}.tl"


FORMS = {
    "frame": lambda frame, _: frame,
    "shapely": lambda frame, _: np.asarray(frame.geometry),
    "wkt": lambda frame, _: frame.geometry.to_wkt().tolist(),
    "table": lambda frame, _: pyarrow.table(frame.to_arrow()),
    "polars": lambda frame, _: polars.DataFrame(pyarrow.table(frame.to_wkb())),
    "stream": lambda frame, _: pyarrow.table(frame.to_arrow()).to_reader(7),
    "file": as_file,
    "folder": as_folder,
    "index": lambda frame, _: twolayer.build(None, frame),
    "index path": as_index_path,
}
TABLES = ["frame", "table", "polars", "stream", "file", "folder"]


def rows(results):
    return sorted(tuple(row.values()) for row in pyarrow.table(results).to_pylist())


def pairs_where(matrix):
    return list(map(tuple, np.argwhere(matrix).tolist()))


def command(*line):
    program = "from twolayer._commands import twolayer; raise SystemExit(twolayer())"
    subprocess.run([sys.executable, "-c", program, *line, "--quiet"], check=True)


@pytest.mark.parametrize(("left", "right"), list(itertools.product(FORMS, repeat=2)))
def test_any_two_kinds_of_side_give_the_same_pairs(left, right):
    results = twolayer.join(FORMS[left](STOPS, "stops"), FORMS[right](ZONES, "zones"))
    assert rows(results) == pairs_where(DISTANCES == 0) != []


@pytest.mark.parametrize("predicate", [it for it in twolayer._options.PREDICATES if it != "dwithin"])
def test_each_predicate_agrees_with_shapely(predicate):
    lines = shapely.linestrings(np.random.default_rng(1).integers(0, 20, (30, 2, 2)) + [[0, 0], [0.5, 0]])
    mixed = np.concatenate([STOPS.geometry, lines, ZONES.geometry, ZONES.buffer(1.3)])
    expected = pairs_where(getattr(shapely, predicate)(mixed[:, None], np.asarray(ZONES.geometry)))
    assert rows(twolayer.join(mixed, ZONES, predicate)) == expected != []


def test_distances_and_neighbours_agree_with_shapely():
    def check(is_expected, **options):
        found = rows(twolayer.join(STOPS, as_file(ZONES, "zones"), **options))
        assert [row[:2] for row in found] == pairs_where(is_expected)
        assert [row[2] for row in found] == pytest.approx(DISTANCES[is_expected])

    check(DISTANCES <= 1.7, distance=1.7)
    check(DISTANCES <= DISTANCES.min(axis=1, keepdims=True) + 1e-9, nearest=1, ties=True)
    nearest = twolayer.join(STOPS, ZONES, nearest=3).to_pandas().sort_values(["left", "distance"])
    assert nearest["distance"].tolist() == pytest.approx(np.sort(DISTANCES)[:, :3].ravel())


def test_boxes_replace_shapes():
    expected = shapely.intersects(np.asarray(STOPS.geometry)[:, None], np.asarray(ZONES.envelope))
    assert (
        rows(twolayer.join(STOPS, ZONES, boxes=True)) == pairs_where(expected) != pairs_where(DISTANCES == 0)
    )


@pytest.mark.parametrize("form", FORMS)
def test_a_side_is_joined_with_itself(form):
    shapes = np.asarray(ZONES.geometry)
    touching = shapely.intersects(shapes[:, None], shapes)
    assert rows(twolayer.join(FORMS[form](ZONES, "a"))) == pairs_where(np.triu(touching, 1))
    side = FORMS[form](ZONES, "b")
    assert rows(twolayer.join(side, side)) == pairs_where(touching)


@pytest.mark.parametrize("form", TABLES)
def test_columns_keep_their_types_and_values(form):
    left, right = FORMS[form](STOPS, "stops"), FORMS[form](ZONES, "zones")
    results = twolayer.join(left, right, columns=["name", "riders", "rate", "right.geometry"])
    schema = pyarrow.table(results).schema
    assert dict(zip(schema.names, map(str, schema.types), strict=True)) == {
        "left": "uint64",
        "right": "uint64",
        "left_name": "string",
        "right_name": "string",
        "riders": "int64",
        "rate": "double",
        "right_geometry": "binary",
    }
    assert rows(results) == [
        (a, b, f"stop {a}", f"zone {b}", STOPS.riders[a], ZONES.rate[b], ZONES.geometry[b].wkb)
        for a, b in pairs_where(DISTANCES == 0)
    ]


@pytest.mark.parametrize("extension", ["csv", "jsonl", "geojson"])
@pytest.mark.parametrize("form", ["frame", "file"])
def test_write_gives_what_the_command_does(form, extension):
    zones = as_index_path(ZONES, "zones")
    flags = ["--within-distance", "1", "--with", "name,riders,right.wkt", "-o", f"theirs.{extension}"]
    command("join", as_file(STOPS, "stops"), zones, *flags)
    results = twolayer.join(FORMS[form](STOPS, "stops"), zones, distance=1, columns="name,riders,right.wkt")
    results.write(f"ours.{extension}")
    ours, theirs = (Path(f"{name}.{extension}").read_text().splitlines() for name in ("ours", "theirs"))
    assert sorted(it.strip(",") for it in ours) == sorted(it.strip(",") for it in theirs)
    assert len(ours) >= (DISTANCES <= 1).sum()
    if extension == "csv":
        assert pyarrow.table(results).schema.names == theirs[0].split(",")


def test_write_refuses_an_input_and_formats_that_are_not_written():
    Path("a.csv").write_text("x,y\n1,1\n")
    results = twolayer.join("a.csv", [(0, 0, 2, 2)])
    with pytest.raises(ValueError, match="the output is also an input"):
        results.write("a.csv")
    with pytest.raises(ValueError, match=r"not written as \.shp.*format="):
        results.write("b.shp")
    results.write("b.shp", format="jsonl")
    assert json.loads(Path("b.shp").read_text()) == {"left": 0, "right": 0}


@pytest.mark.parametrize("form", TABLES)
def test_ids_come_from_a_named_column_and_must_differ(form):
    stops = STOPS.assign(key=STOPS.index[::-1] * 10**15, twice=STOPS.index % 149)
    found = rows(twolayer.join(FORMS[form](stops, "a"), ZONES, left_id="key"))
    assert found == sorted(((149 - a) * 10**15, b) for a, b in pairs_where(DISTANCES == 0))
    with pytest.raises(ValueError, match="id 0 is repeated"):
        twolayer.join(FORMS[form](stops, "b"), ZONES, left_id="twice")


def test_rows_that_are_skipped_keep_the_numbers_and_the_columns_of_the_others():
    table = pandas.DataFrame({"e": [None, 1, np.inf, 2], "n": [None, 1, 1, 2], "tag": list("abcd")})
    options = {"left_geometry": ["e", "n"], "columns": "tag"}
    with pytest.raises(ValueError, match="left: row 2: .*skip_invalid=True"):
        twolayer.join(table, [(0, 0, 3, 3)], **options)
    with pytest.warns(UserWarning, match="no geometry.\nleft: skipped 1 invalid row:\n  row 2: "):
        results = twolayer.join(table, [(0, 0, 3, 3)], skip_invalid=True, **options)
    assert rows(results) == [(1, 0, "b"), (3, 0, "d")]


@pytest.mark.parametrize("form", ["frame", "file"])
def test_crss_are_compared_and_reprojected(form):
    stops = STOPS.set_geometry(STOPS.translate(500_000.25, 0.25))
    zones = ZONES.set_geometry(ZONES.translate(500_000, 0))
    degrees = FORMS[form](stops.to_crs(4326), "stops")
    with pytest.raises(ValueError, match=r"to_crs=.*assume_same_crs=True"):
        twolayer.join(degrees, zones)
    results = twolayer.join(degrees, zones, to_crs=32633)
    assert rows(results) == rows(twolayer.join(stops, zones)) != []
    assert results.to_geopandas().crs == 32633
    with pytest.warns(UserWarning):
        assert rows(twolayer.join(degrees, zones, assume_same_crs=True)) == []
    with pytest.raises(ValueError, match="metres=True works after to_crs="):
        twolayer.join(FORMS[form](stops, "projected"), zones, distance=1, metres=True)


def test_metres_need_degrees():
    places = pandas.DataFrame({"place": ["0, 1", "0, 3"]})
    found = rows(twolayer.join(places, [(0, 0)], distance=200_000, metres=True, left_lat_lon="place"))
    assert found == [(0, 0, pytest.approx(111_195, abs=1))]
    with pytest.raises(ValueError, match="right: row 1: metres=True needs longitude and latitude"):
        twolayer.join([(0, 0)], [(0, 1), (0, 100)], distance=1, metres=True)
    with pytest.raises(ValueError, match="right: .*right_crs="):
        twolayer.join([(0, 0)], [(0, 1)], left_crs=4326, to_crs=3857)


@pytest.mark.parametrize(
    ("left", "right", "options", "error", "message"),
    [
        (STOPS, None, {}, TypeError, "omit right for a self-join"),
        (STOPS, 7, {}, TypeError, "found int"),
        (STOPS, "missing.csv", {}, FileNotFoundError, "missing.csv"),
        (STOPS, "missing.tl", {}, FileNotFoundError, "missing.tl"),
        (STOPS, "bad.tl", {}, twolayer.BadIndexError, "bad.tl"),
        (STOPS, "bad.csv", {}, ValueError, "bad.csv: line 3"),
        (STOPS, "bad.csv", {"right_format": "x"}, ValueError, "invalid value 'x' for right_format="),
        (STOPS, ZONES, {"predicate": "near"}, ValueError, "predicate must be one of"),
        (STOPS, ZONES, {"predicate": "within", "nearest": 1}, ValueError, "cannot be used with distance="),
        (STOPS, ZONES, {"ties": True}, ValueError, "ties=True .* nearest="),
        (STOPS, ZONES, {"metres": True}, ValueError, "metres=True applies only to"),
        (STOPS, ZONES, {"distance": -1}, ValueError, "distance= must be"),
        (STOPS, ZONES, {"columns": ["fare"]}, ValueError, "no column fare; left has name, riders"),
        (STOPS, ZONES, {"right_layer": "a"}, TypeError, "right_layer does not apply"),
        (STOPS, ..., {"right_id": "a"}, TypeError, "right is omitted"),
        (STOPS, ZONES.drop(columns="geometry"), {}, ValueError, "right: .*right_geometry="),
    ],
)
def test_a_bad_argument_or_file_fails_at_once(left, right, options, error, message):
    Path("bad.tl").write_text("x,y\n1,1\n")
    Path("bad.csv").write_text("x,y\n1,1\n1,a\n")
    with pytest.raises(error, match=message):
        twolayer.join(left, right, **options)


def test_an_index_takes_no_options_for_reading():
    index = twolayer.build(None, ZONES)
    with pytest.raises(TypeError, match="left_crs does not apply, because left is an index"):
        twolayer.join(index, STOPS, left_crs=4326)
    with pytest.raises(TypeError, match="crs does not apply"):
        twolayer.join(index, crs=4326)


def test_a_star_import_leaves_join_out():
    assert "join" not in twolayer.__all__ and "Results" in twolayer.__all__
