"""Builds the working tree and a release, and compiles single programs against either.

The working tree is built in cargo's usual target folder, so it shares its work with scripts/test. A
release needs a target folder of its own: cargo would take its crates for those of the working tree,
because they have the same names, versions and relative paths.
"""

from __future__ import annotations

import json
import os
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from compatibility.running import ROOT, Failure, Log, Variables, run

RELEASED_COMMIT = "eb5722f"
# With these, the Python module links to no libpython and builds without running an interpreter.
PYO3_VARIABLES = {"PYO3_BUILD_EXTENSION_MODULE": "1", "PYO3_NO_PYTHON": "1"}


def target_folder() -> Path:
    return ROOT / os.environ.get("CARGO_TARGET_DIR", "target")


def cache_folder() -> Path:
    return (target_folder() / "compatibility").resolve()


def python_for_tests() -> Path:
    """Returns the interpreter that has the test requirements, installing them if necessary."""
    return Path(run([ROOT / "scripts/python-environment"]).strip()) / "bin/python"


@cache
def cargo_metadata(source: Path) -> dict[str, Any]:
    host = run(["rustc", "--print", "host-tuple"]).strip()
    command = ["cargo", "metadata", "--locked", "--format-version", "1", "--filter-platform", host]
    metadata: dict[str, Any] = json.loads(run(command, source))
    return metadata


@dataclass(frozen=True)
class Build:
    """The files that one `cargo build` produced."""

    # The folder with all the compiled crates.
    dependencies: Path
    # The workspace's libraries and their direct dependencies, by the name that Rust code calls them.
    libraries: dict[str, Path]
    commands: dict[str, Path]

    @staticmethod
    def make(source: Path, target: Path, arguments: Sequence[str]) -> Build:
        """Runs `cargo build` with `arguments` on the workspace at `source`."""
        metadata = cargo_metadata(source)
        members = set(metadata["workspace_members"])
        nodes = [node for node in metadata["resolve"]["nodes"] if node["id"] in members]
        wanted = members.union(*(node["dependencies"] for node in nodes))

        command = ["cargo", "build", "--locked", "--message-format=json-render-diagnostics", *arguments]
        output = run(command, source, {**PYO3_VARIABLES, "CARGO_TARGET_DIR": target})
        libraries, commands = {}, {}
        for message in map(json.loads, output.splitlines()):
            if message["reason"] == "compiler-artifact" and message["package_id"] in wanted:
                name, kinds = message["target"]["name"], message["target"]["kind"]
                if kinds == ["bin"] and not message["profile"]["test"]:
                    commands[name] = Path(message["executable"])
                elif {"lib", "rlib", "cdylib"} & set(kinds) and not message["profile"]["test"]:
                    libraries[name] = Path(message["filenames"][0])
        # Cargo reports in no fixed order, and `compile` compares the order between runs.
        libraries, commands = dict(sorted(libraries.items())), dict(sorted(commands.items()))
        return Build(commands["twolayer"].parent / "deps", libraries, commands)

    def compiler_flags(self) -> list[str]:
        """Returns the flags with which rustc or rustdoc finds this build's libraries."""
        externs = [
            f"--extern={name}={file}" for name, file in self.libraries.items() if file.suffix == ".rlib"
        ]
        return ["--edition=2024", f"-Ldependency={self.dependencies}", *externs]

    def compile(
        self, source: Path, output: Path, flags: Sequence[str], log: Log, variables: Variables | None = None
    ) -> None:
        """Compiles the program at `source` against this build, unless `output` is up to date.

        Calling rustc directly uses the libraries exactly as they are. A cargo project would choose its own
        features and profile, and so compile them again. The program counts as changed if a
        library has, or a Rust file in or below the folder of `source`.
        """
        command = ["rustc", str(source), "-o", str(output), "--cap-lints=allow", *flags]
        command += [*self.compiler_flags(), *os.environ.get("RUSTFLAGS", "").split()]
        watched = [*sorted(source.parent.rglob("*.rs")), *self.libraries.values()]
        times = [file.stat().st_mtime_ns for file in watched]
        stamp, inputs = output.with_suffix(".stamp"), repr((command, variables, times))
        if output.exists() and stamp.exists() and stamp.read_text() == inputs:
            return
        output.parent.mkdir(parents=True, exist_ok=True)
        stamp.unlink(missing_ok=True)
        log.run(command, variables=variables)
        stamp.write_text(inputs)

    def install(self, source: Path, folder: Path) -> Installation:
        """Copies the commands, and the Python package of the workspace at `source`, into `folder`."""
        shutil.rmtree(folder, ignore_errors=True)
        package = folder / "python/twolayer"
        left_out = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
        shutil.copytree(source / "python/twolayer", package, ignore=left_out)
        shutil.copy(self.libraries["twolayer_python"], package / "_core.abi3.so")
        (folder / "bin").mkdir()
        for command in self.commands.values():
            shutil.copy(command, folder / "bin")
        return Installation(folder / "bin", folder / "python")


@dataclass(frozen=True)
class Installation:
    """One side's commands and Python package."""

    commands: Path
    # The folder to put in PYTHONPATH.
    python_path: Path


@dataclass(frozen=True)
class Release:
    """A released commit, with a folder in the cache for its sources and builds."""

    folder: Path

    @staticmethod
    def check_out(commit: str) -> Release:
        """Extracts the commit's files from git, unless they are in the cache."""
        try:
            full_hash = run(["git", "rev-parse", "--verify", "--quiet", f"{commit}^{{commit}}"]).strip()
        except Failure:
            raise Failure(f"this clone has no commit {commit}") from None
        release = Release(cache_folder() / full_hash)
        if not release.source.exists():
            release.folder.mkdir(parents=True, exist_ok=True)
            # Extracting under another name keeps an interrupted run from leaving half of the sources.
            partial = Path(tempfile.mkdtemp(dir=release.folder))
            run(["git", "archive", "--output", partial / "source.tar", full_hash])
            run(["tar", "-xf", "source.tar"], partial)
            (partial / "source.tar").unlink()
            partial.rename(release.source)
        return release

    @property
    def source(self) -> Path:
        return self.folder / "source"

    @property
    def target(self) -> Path:
        return self.folder / "target"

    def installation(self) -> Installation:
        """Returns the release's commands and Python package, building them the first time."""
        installed = self.folder / "installed"
        if not installed.exists():
            copy_dependencies(target_folder() / "debug", self.target / "debug")
            # Building examples turns on the features that tests need, as in the working tree's build.
            # The copied dependencies then fit.
            build = Build.make(self.source, self.target, ["--workspace", "--lib", "--bins", "--examples"])
            build.install(self.source, self.folder / "installing")
            (self.folder / "installing").rename(installed)
            shutil.rmtree(self.target / "debug")
        return Installation(installed / "bin", installed / "python")


def copy_dependencies(source: Path, destination: Path) -> None:
    """Starts a new profile folder, such as target/debug, with the third-party crates compiled in another.

    Cargo reuses the copies that fit and compiles the rest. An existing folder is left as it is.
    """
    if destination.exists():
        return

    def left_out(folder: str, names: list[str]) -> list[str]:
        if Path(folder).parent != source:
            return []
        is_deps = Path(folder).name == "deps"
        # The files without an extension in deps/ are test programs.
        return [name for name in names if "twolayer" in name or (is_deps and "." not in name)]

    for name in ("deps", "build", ".fingerprint"):
        if (source / name).exists():
            shutil.copytree(source / name, destination / name, symlinks=True, ignore=left_out)
