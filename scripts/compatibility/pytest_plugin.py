"""A pytest plugin for running the release's tests: it leaves out the excluded ones.

Some test files import private names at the top, for the sake of a few tests. If the working tree lacks such
a name, the import would fail and take all the file's tests with it. The plugin therefore supplies a
placeholder, so that only the tests that use the name fail and need an exclusion.
"""

import ast
import importlib
import os
import sys
from pathlib import Path
from types import ModuleType
from typing import NoReturn

import pytest

from compatibility.exclusions import PYTHON_SUITE, Exclusions
from compatibility.running import Failure


class MissingName:
    """Stands in for a private name that the working tree lacks, and fails any test that uses it."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self, *_: object, **__: object) -> NoReturn:
        pytest.fail(f"the private name {self._name} does not exist in the working tree")

    def __getattr__(self, attribute: str) -> NoReturn:
        # pytest probes every global of a test file for attributes such as `__test__`.
        if attribute.startswith(("_", "pytest")):
            raise AttributeError(attribute)
        self()


def pytest_sessionstart(session: pytest.Session) -> None:
    package = Path(str(importlib.import_module("twolayer").__file__)).parent
    if package != Path(os.environ["TWOLAYER_EXPECTED_PACKAGE"]):
        raise pytest.UsageError(f"Python imported twolayer from {package}, not from the working tree")
    for file in (session.config.rootpath / PYTHON_SUITE).glob("*.py"):
        for statement in ast.parse(file.read_text(encoding="utf-8")).body:
            if isinstance(statement, ast.ImportFrom) and str(statement.module).startswith("twolayer"):
                for alias in statement.names:
                    supply_if_private(str(statement.module), alias.name)


def supply_if_private(module_name: str, name: str) -> None:
    """Makes `from module_name import name` succeed, if that names something private."""
    if "._" not in f"{module_name}.{name}":
        return
    try:
        # Unlike `import_module`, this also imports `name` if it is a submodule.
        module = __import__(module_name, fromlist=[name])
    except ModuleNotFoundError as error:
        if error.name != module_name or "._" not in module_name:
            raise
        module = sys.modules[module_name] = ModuleType(module_name)
    if not hasattr(module, name):
        setattr(module, name, MissingName(f"{module_name}.{name}"))


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    try:
        excluded = Exclusions.read().select(PYTHON_SUITE, [item.nodeid for item in items])
    except Failure as failure:
        raise pytest.UsageError(str(failure)) from failure
    config.hook.pytest_deselected(items=[item for item in items if item.nodeid in excluded])
    items[:] = [item for item in items if item.nodeid not in excluded]
