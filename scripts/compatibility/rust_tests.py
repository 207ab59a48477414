"""Compiles the release's examples and integration tests, unedited, against the working tree, and runs them.

The release's unit tests are not run, because they are part of the private modules that they test.
"""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from compatibility.builds import cargo_metadata
from compatibility.context import Context
from compatibility.exclusions import COMMAND_SUITE, LIBRARY_SUITE
from compatibility.running import Failure, Log

# A fenced block in a doc comment, and the marker that starts each of its lines.
DOC_EXAMPLE = re.compile(r"^ *//[/!] ```.*\n(?: *//[/!].*\n)*? *//[/!] ```$", re.MULTILINE)
DOC_MARKER = re.compile(r"^ *//[/!] ?", re.MULTILINE)


def check_library(context: Context, log: Log) -> str:
    # These tests compare with brute force, which takes too long without optimisation.
    return run_suite(context, log, "twolayer", LIBRARY_SUITE, opt_level=1)


def check_commands(context: Context, log: Log) -> str:
    return run_suite(context, log, "twolayer-tools", COMMAND_SUITE, opt_level=0)


def check_examples(context: Context, log: Log) -> str:
    """Runs the programs in examples/, and the examples in the library's doc comments."""
    release = context.release
    programs = list(targets(context, "twolayer", "example"))
    sources = [file.read_text(encoding="utf-8") for file in sorted(release.source.glob("src/**/*.rs"))]
    blocks = [DOC_MARKER.sub("", block) for source in sources for block in DOC_EXAMPLE.findall(source)]
    if not programs or not blocks:
        raise Failure("found no examples in the release")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for source, program in programs:
            context.build.compile(source, program, [], log)
            log.run([program], folder)
        (folder / "examples.md").write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
        command = ["rustdoc", "--test", str(folder / "examples.md"), *context.build.compiler_flags()]
        log.run(command)
    return f"{len(programs)} programs and {len(blocks)} doc examples"


def targets(context: Context, package: str, kind: str) -> Iterator[tuple[Path, Path]]:
    """Yields the main file of each test or example of a released package, and where to compile it to."""
    crates = cargo_metadata(context.release.source)["packages"]
    for target in next(crate for crate in crates if crate["name"] == package)["targets"]:
        if target["kind"] == [kind]:
            yield Path(target["src_path"]), context.release.folder / "programs" / package / target["name"]


def run_suite(context: Context, log: Log, package: str, suite: str, opt_level: int) -> str:
    """Runs a package's integration tests, which are in the folder `suite`, except the excluded ones."""
    package_folder = (context.release.source / suite).parent
    # Cargo would set these. They lead the tests to the release's fixtures and to the new commands.
    variables: dict[str, str | Path] = {"CARGO_MANIFEST_DIR": package_folder, "CARGO_PKG_NAME": package}
    for name in context.build.commands:
        variables[f"CARGO_BIN_EXE_{name}"] = context.installation.commands / name
    flags = ["--test", f"-Copt-level={opt_level}", "-Coverflow-checks=on", "-Cdebug-assertions=off"]

    # The tests of each program, from the name that exclusions use to the program's own name for the test.
    programs: dict[Path, dict[str, str]] = {}
    for source, program in targets(context, package, "test"):
        context.build.compile(source, program, flags, log, variables)
        names = re.findall(r"^(.+): test$", log.capture([program, "--list"]), re.MULTILINE)
        programs[program] = {f"{source.relative_to(context.release.source)}::{name}": name for name in names}
    all_tests = [test for tests in programs.values() for test in tests]
    if not all_tests:
        raise Failure(f"found no tests in the release's {suite}")
    excluded = context.exclusions.select(suite, all_tests)

    # Every program runs even if one fails, so that one run reports all the failures.
    failed = []
    for program, tests in programs.items():
        skips = [f"--skip={name}" for test, name in tests.items() if test in excluded]
        start = len(log.text())
        try:
            log.run([program, "--exact", *skips], package_folder, variables)
        except Failure as failure:
            output = log.text()[start:]
            failed += [test for test, name in tests.items() if f"---- {name} stdout" in output] or [
                str(failure)
            ]
    if failed:
        raise Failure("\n    ".join(["these tests did not pass:", *failed]))
    return f"{len(all_tests) - len(excluded)} tests, with {len(excluded)} more excluded"
