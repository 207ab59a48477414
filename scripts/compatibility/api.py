"""Checks that the Rust crates still offer every public item of the release."""

import shutil
from pathlib import Path

from compatibility.builds import cache_folder
from compatibility.context import Context
from compatibility.running import Log

SEMVER_CHECKS_VERSION = "0.51"
CRATES = ["twolayer", "twolayer-format"]


def check(context: Context, log: Log) -> str:
    # cargo-semver-checks ignores twolayer-tools, because the whole crate is `#![doc(hidden)]`.
    program = Path(__file__).with_name("tools_api.rs")
    output = context.release.folder / "programs/tools_api.rmeta"
    context.build.compile(program, output, ["--crate-type=lib", "--emit=metadata"], log)

    # Under Cargo's rules the version number could allow breaking changes, so name the kind of release.
    command: list[str | Path] = [semver_checks(log), "semver-checks", "--release-type", "minor"]
    command += ["--baseline-root", context.release.source, *(f"--package={name}" for name in CRATES)]
    log.run(command, variables={"CARGO_TARGET_DIR": cache_folder() / "rustdoc"})
    return f"no breaking change in {', '.join(CRATES)} or twolayer-tools"


def semver_checks(log: Log) -> Path:
    """Returns the path of cargo-semver-checks, installing it in the cache the first time."""
    root = cache_folder() / f"semver-checks-{SEMVER_CHECKS_VERSION}"
    program = root / "bin/cargo-semver-checks"
    if not program.exists():
        print("Installing cargo-semver-checks, which takes several minutes.", flush=True)
        command: list[str | Path] = ["cargo", "install", "cargo-semver-checks", "--locked", "--debug"]
        command += ["--version", f"~{SEMVER_CHECKS_VERSION}", "--root", root, "--target-dir", root / "build"]
        # Optimising the tool would take far longer than it saves on crates of this size.
        for setting in ('package."*".opt-level=0', 'package."*".debug-assertions=false', "debug=false"):
            command += ["--config", f"profile.dev.{setting}"]
        log.run(command, variables={"CARGO_INCREMENTAL": "0"})
        shutil.rmtree(root / "build")
    return program
