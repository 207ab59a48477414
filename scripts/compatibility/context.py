"""What every part of the check starts from."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from compatibility.builds import (
    Build,
    Installation,
    Release,
    cache_folder,
    cargo_metadata,
    python_for_tests,
    target_folder,
)
from compatibility.exclusions import Exclusions
from compatibility.running import ROOT


@dataclass(frozen=True)
class Context:
    release: Release
    exclusions: Exclusions
    # The working tree, compiled and installed.
    build: Build
    installation: Installation
    # An interpreter that has the test requirements.
    python: Path

    @staticmethod
    def prepare(release: Release) -> Context:
        """Reads the exclusions and builds the working tree. Raises Failure if either goes wrong."""
        exclusions = Exclusions.read()
        # The release's tests need the dev-dependencies, which cargo builds only along with a test or an
        # example. One test of the commands brings in theirs. The features are those of scripts/test.
        tools = next(crate for crate in cargo_metadata(ROOT)["packages"] if crate["name"] == "twolayer-tools")
        test = next(target["name"] for target in tools["targets"] if target["kind"] == ["test"])
        targets = ["--workspace", "--lib", "--bins", "--examples", "--test", test]
        build = Build.make(ROOT, target_folder(), targets)
        installation = build.install(ROOT, cache_folder() / "working-tree")
        return Context(release, exclusions, build, installation, python_for_tests())
