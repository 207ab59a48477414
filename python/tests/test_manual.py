"""The examples of the README, of the manual and of the package's docstring."""

import doctest
import re
from pathlib import Path

import geopandas
import shapely

import twolayer

ROOT = Path(__file__).parents[2]


def test_the_examples_give_what_they_show(tmp_path, monkeypatch):
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for name, text in [("python.md", manual.replace("```", "")), ("twolayer", twolayer.__doc__)]:
        examples = doctest.DocTestParser().get_doctest(text, {"twolayer": twolayer}, name, name, 0)
        failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
        assert failed == 0 < attempted


def test_the_readme_finds_a_stop_and_its_zone(tmp_path, monkeypatch):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    names = {
        "stops_frame": geopandas.GeoDataFrame(geometry=shapely.points([(2.3, 48.9), (13.4, 52.5)])),
        "zones_frame": geopandas.GeoDataFrame({"zone": ["Berlin"]}, geometry=[shapely.box(13, 52, 14, 53)]),
    }
    monkeypatch.chdir(tmp_path)
    exec(example, names)
    assert names["ids"].tolist() == [1]
    assert names["joined"]["zone"].to_dict() == {1: "Berlin"}
