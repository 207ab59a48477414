"""Prepares what the comparison needs: both sides' programs, and the input files."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from compatibility.builds import (
    Build,
    Release,
    cache_folder,
    copy_dependencies,
    python_for_tests,
    target_folder,
)
from compatibility.running import ROOT, Failure, Log, run

DRIVER = ROOT / "benches/examples/side_by_side/main.rs"


@dataclass(frozen=True)
class Side:
    """The optimised programs of the release or of the working tree."""

    driver: Path
    commands: dict[str, Path]


def build_sides(release: Release) -> tuple[Side, Side]:
    """Returns the release's side and the working tree's. Each reuses the other's compiled dependencies."""
    copy_dependencies(target_folder() / "release", release.target / "release")
    old = build_side(release.source, release.target)
    copy_dependencies(release.target / "release", target_folder() / "release")
    return old, build_side(ROOT, target_folder())


def build_side(source: Path, target: Path) -> Side:
    build = Build.make(source, target, ["--release", "--package", "twolayer-tools", "--bins"])
    driver, log = target / "release/side_by_side", Log(cache_folder() / "logs/side_by_side.log")
    try:
        build.compile(DRIVER, driver, ["-Copt-level=3"], log)
    except Failure as failure:
        raise Failure(f"the driver does not compile against {source}:\n{log.text()}") from failure
    return Side(driver, build.commands)


def input_files(boxes: int) -> Path:
    """Returns the folder of input files for a run of this size, generating them the first time."""
    writer = Path(__file__).with_name("write_inputs.py")
    folder = cache_folder() / f"inputs-{boxes}"
    # The folder keeps a copy of the program that filled it, which shows that it is complete and current.
    copy = folder / writer.name
    if not copy.exists() or copy.read_bytes() != writer.read_bytes():
        folder.mkdir(parents=True, exist_ok=True)
        run([python_for_tests(), "-P", writer, str(boxes)], folder)
        shutil.copy(writer, copy)
    return folder
