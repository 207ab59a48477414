"""The examples of the manual and of the package's docstring."""

import doctest
from pathlib import Path

import twolayer


def test_the_examples_give_what_they_show(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for name, text in [("python.md", manual.replace("```", "")), ("twolayer", twolayer.__doc__)]:
        examples = doctest.DocTestParser().get_doctest(text, {"twolayer": twolayer}, name, name, 0)
        failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
        assert failed == 0 < attempted
