"""Follows docs/tutorial.md from top to bottom, and checks its tables against GeoPandas."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import geopandas
import pandas
import pytest

TUTORIAL = Path(__file__).parents[2] / "docs/tutorial.md"
ENTRY_POINTS = {"twolayer": "twolayer", "twolayer-build": "build"}


def run_command(text):
    """Run the command of a `console` block, and assert that it prints the lines after it."""
    line, _, expected = text.removeprefix("$ ").replace("\\\n", "").partition("\n")
    name, *arguments = shlex.split(line)
    program = f"from twolayer import _commands; raise SystemExit(_commands.{ENTRY_POINTS[name]}())"
    ended = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (0, expected), ended.stderr
    assert "warning" not in ended.stderr


@pytest.mark.usefixtures("local")
def test_the_tutorial_leads_to_the_right_table_and_a_map(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.DOTALL):
        if kind == "python":
            exec(text, names)
        elif kind == "console":
            run_command(text)
        elif kind == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, TUTORIAL.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
            assert runner.run(examples, clear_globs=False).failed == 0
            names = examples.globs

    trips = pandas.read_csv("trips.csv")
    trips = geopandas.GeoDataFrame(trips, geometry=geopandas.points_from_xy(trips.lon, trips.lat), crs=4326)
    pairs = geopandas.sjoin(trips, geopandas.read_file("zones.geojson"), predicate="within")
    expected = pairs.groupby("name")["fare"].agg(count="size", mean_fare="mean")
    for table in (names["zones"], pandas.read_csv("summary.csv"), geopandas.read_file("summary.gpkg")):
        pandas.testing.assert_frame_equal(
            pandas.DataFrame(table.set_index("name")[list(expected)].sort_index()),
            expected,
            check_dtype=False,
        )
    one_day = pairs[pairs["time"].str.startswith("2024-03-08")].groupby("name").size()
    assert pandas.read_csv("one-day.csv", index_col="name")["count"].to_dict() == one_day.to_dict()
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    assert len(geopandas.read_parquet("trips.parquet")) == len(trips)
