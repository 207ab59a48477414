"""Runs the comparisons with other engines on small files, and checks how they report wrong or broken peers."""

import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest

BENCHES = Path(__file__).parents[2] / "benches"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark needs Linux")


def test_twolayer_gives_the_answers_of_brute_force(tmp_path):
    # The contestants of the other test import this module, each in a new process.
    import geopandas
    import numpy as np
    import shapely

    random = np.random.default_rng(1)
    points = shapely.points(random.uniform(0, 1, (300, 2)))
    x, y = np.mgrid[0:4, 0:3].reshape(2, -1) / 4
    areas = shapely.box(x, y, x + 0.25, y + 0.25)
    rivers = shapely.linestrings(random.uniform(0, 1, (20, 2, 2)))
    files = dict.fromkeys(["trips", "trips1m", "points"], points) | {"rivers": rivers}
    for name, shapes in (files | dict.fromkeys(["buildings", "counties", "land"], areas)).items():
        geopandas.GeoDataFrame(geometry=shapes, crs=4326).to_parquet(tmp_path / f"{name}.parquet")
    command = tmp_path / "twolayer"
    command.write_text(f"#!{sys.executable}\nfrom twolayer._commands import twolayer\ntwolayer()\n")
    command.chmod(0o755)

    parts = ["distance", "nearest", "counties", "rivers", "touches", "indexed", "memory"]
    line = [
        sys.executable,
        BENCHES / "from_files.py",
        tmp_path,
        "--only",
        *parts,
        "--contestants",
        "twolayer",
    ]
    line += ["--rounds", "2", "--max-seconds", "300", "--command", command, "--chart", tmp_path / "chart.svg"]
    output = subprocess.run(line, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout

    distances = shapely.distance(points[:, None], areas)
    within = shapely.within(points[:, None], areas).sum()
    joins = [
        (distances <= 0.0045).sum(),
        np.sort(distances)[:, :5].sum(),
        within,
        shapely.intersects(rivers[:, None], areas).sum(),
        shapely.touches(areas[:, None], areas).sum(),
        within,
    ]
    answers = [row.split(" | ")[1] for row in output.splitlines() if row.startswith("| ")]
    expected = ["Answer", *(f"{it:,.0f}" for it in joins), "Pairs", f"{within}", f"{10 * within:,}", "10.00×"]
    assert answers == expected
    # There is a dot for each join, and the legend has two.
    assert len(ElementTree.parse(tmp_path / "chart.svg").findall("{*}circle")) == len(joins) + 2


def test_the_benchmark_of_attributes_measures_the_questions_that_it_states(tmp_path):
    import geopandas
    import numpy as np
    import shapely

    random = np.random.default_rng(1)
    points, fares = shapely.points(random.uniform(0, 1, (1000, 2))), np.arange(1000) / 1e5
    columns = {"fare": fares, "tip": fares / 10, "time": np.arange(1000).astype("datetime64[ms]")}
    geopandas.GeoDataFrame(columns, geometry=points).to_parquet(tmp_path / "trips.parquet")
    land = [shapely.box(0, 0, 0.5, 0.5), shapely.box(5, 5, 6, 6)]
    geopandas.GeoDataFrame({"key": [2, 3]}, geometry=land).to_parquet(tmp_path / "land.parquet")

    line = [sys.executable, BENCHES / "attributes.py", tmp_path, "--contestants", "twolayer"]
    line += ["--rounds", "1", "--max-seconds", "300", "--places", "100"]
    output = subprocess.run(line, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout

    inside = fares[shapely.within(points, land[0])]
    assert f"by land polygon | {3 * (len(inside) + 1e5 * inside.mean()):,.0f} |" in output
    assert "with fare > 0.00899 |" in output and "| fare > 0.00989, which keeps 1.00% |" in output
    assert (
        output.count("×") == 4
        and "geometry=False" in output
        and "failed" not in output
        and "answers" not in output
    )


def right(_):
    return lambda: 7


def wrong(_):
    return lambda: 8


def unable(_):
    return None


def broken(_):
    return lambda: 1 / 0


def endless(_):
    return lambda: time.sleep(3600)


def test_no_failure_or_wrong_answer_is_hidden(monkeypatch):
    monkeypatch.syspath_prepend(BENCHES)
    from engines.race import race
    from engines.tables import Row

    outcomes = race({"twolayer": right, "a": wrong, "b": unable, "c": broken}, rounds=2, max_seconds=300)
    outcomes |= race({"d": endless}, rounds=10_000, max_seconds=0.1)
    _, answer, ours, other, *failures, _ = Row("title", outcomes).cells()
    assert (answer, len(outcomes["twolayer"].times)) == ("7", 2)
    assert "answers" not in ours and other.endswith("(**answers 8**)")
    assert failures == ["no such join", "failed", "over 0.1 s"]
