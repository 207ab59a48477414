"""Runs the release's Python tests, unedited, against the working tree's package."""

import os

from compatibility.context import Context
from compatibility.running import ROOT, Log


def check(context: Context, log: Log) -> str:
    package_path = context.installation.python_path
    variables = {
        "PYTHONPATH": os.pathsep.join([str(package_path), str(ROOT / "scripts")]),
        "TWOLAYER_EXPECTED_PACKAGE": str(package_path / "twolayer"),
    }
    # Running in the release's folder gives the tests its fixtures, its manual and its pytest settings.
    options = ["-p", "compatibility.pytest_plugin", "-p", "no:cacheprovider", "--quiet", "--tb=short"]
    log.run([context.python, "-m", "pytest", *options, "python/tests"], context.release.source, variables)
    return log.text().splitlines()[-1]
