"""Reads exclusions.toml, the list of the release's tests that are not run against the working tree."""

from __future__ import annotations

import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from compatibility.running import Failure

FILE = Path(__file__).with_name("exclusions.toml")
# The only grounds for leaving a test out. The file's header explains each.
KINDS = ("private-name", "message-wording", "refusal", "compaction-timing", "extended-list")
# The folders of the three test suites. A test's name starts with its suite.
LIBRARY_SUITE, COMMAND_SUITE, PYTHON_SUITE = SUITES = ("tests/", "tools/tests/", "python/tests/")


@dataclass(frozen=True)
class Exclusions:
    names: tuple[str, ...]

    @staticmethod
    def read(file: Path = FILE) -> Exclusions:
        """Raises Failure if an entry lacks an accepted kind or a reason, or names a test of no suite."""
        names: list[str] = []
        entries = tomllib.loads(file.read_text(encoding="utf-8")).get("exclude", [])
        for number, entry in enumerate(entries, 1):
            place = f"{file.name}, entry {number}"
            if entry.get("kind") not in KINDS:
                raise Failure(f"{place}: the kind must be one of {', '.join(KINDS)}")
            if not entry.get("reason") or not entry.get("tests"):
                raise Failure(f"{place}: expected a reason and a list of tests")
            for name in entry["tests"]:
                if not name.startswith(SUITES):
                    raise Failure(f"{place}: {name} is in none of {', '.join(SUITES)}")
                names.append(name)
        return Exclusions(tuple(names))

    def select(self, suite: str, tests: Collection[str]) -> set[str]:
        """Returns the excluded tests among `tests`, which must be all the tests of `suite`.

        Raises Failure if one of the suite's exclusions matches no test.
        """
        excluded = set()
        for name in self.names:
            # A pytest name without parameters stands for the test with any parameters.
            matches = {test for test in tests if name in (test, test.partition("[")[0])}
            if name.startswith(suite) and not matches:
                raise Failure(f"{FILE.name} excludes {name}, but the release has no such test")
            excluded |= matches
        return excluded
