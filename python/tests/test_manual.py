"""Runs the examples in the docstrings, docs/python.md and the README, and checks the Python reference."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import dask
import geopandas
import pytest
import shapely

import twolayer

ROOT = Path(__file__).parents[2]
REFERENCE = runpy.run_path(str(ROOT / "scripts/python-reference"))
PUBLIC_ITEMS = dict(REFERENCE["public_items"]())


def run_examples(name, text):
    """Run the doctest examples in a text, assert that they pass, and return how many there were."""
    examples = doctest.DocTestParser().get_doctest(text, {"twolayer": twolayer}, name, name, 0)
    with dask.config.set(scheduler="sync"):
        failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert failed == 0
    return attempted


def test_the_examples_in_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert run_examples("python.md", manual.replace("```", "")) > 0


@pytest.mark.parametrize("name", PUBLIC_ITEMS)
def test_each_public_item_is_documented_and_its_examples_pass(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    item = PUBLIC_ITEMS[name]
    docstring = inspect.getdoc(item)
    assert docstring
    examples = run_examples(name, docstring)
    if inspect.isfunction(item):
        assert examples > 0
        documented = ", ".join(re.findall(r"^    ([\w, ]+): ", docstring, re.M)).split(", ")
        assert set(inspect.signature(item).parameters) - {"self"} <= set(documented)


def test_the_reference_is_up_to_date():
    page = REFERENCE["PAGE"].read_text(encoding="utf-8")
    assert page == REFERENCE["render_page"](), "run scripts/python-reference"


def test_the_readme_finds_a_stop_and_its_zone(tmp_path, monkeypatch):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    names = {
        "stops_frame": geopandas.GeoDataFrame(
            {"riders": [250, 40]}, geometry=shapely.points([(2.3, 48.9), (13.4, 52.5)])
        ),
        "zones_frame": geopandas.GeoDataFrame({"zone": ["Berlin"]}, geometry=[shapely.box(13, 52, 14, 53)]),
    }
    monkeypatch.chdir(tmp_path)
    exec(example, names)
    assert names["ids"].tolist() == [1]
    assert names["joined"]["zone"].to_dict() == {1: "Berlin"}
    assert names["pairs"].values.tolist() == [[1, 0, "Berlin"]]
    assert names["busy"]["id"].tolist() == [0]
    assert names["totals"].values.tolist() == [[0, 40]]
