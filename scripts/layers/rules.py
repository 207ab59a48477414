"""The intended layers, and the checks of a workspace against them. ARCHITECTURE.md gives the reasons."""

import tomllib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from layers.modules import RustPath, Use, read_crate, uses
from layers.tokens import tokenize

# The workspace's crates, from the lowest layer up. A crate may depend only on crates of earlier layers.
CRATE_LAYERS = [
    {"twolayer-format", "twolayer-crs"},
    {"twolayer"},
    {"twolayer-io"},
    {"twolayer-tools"},
    {"twolayer-python"},
    {"twolayer-benches", "twolayer-fuzz"},
]
# The I/O crate is a library, so it has plain option types and typed errors.
FORBIDDEN_DEPENDENCIES = {"twolayer-io": {"anyhow", "clap"}}
# The Python module needs the commands' crate only to offer the commands, which this file does.
PYTHON_COMMANDS_FILE = "python/src/commands.rs"
# The top-level modules of src/, from the lowest layer up. A module may use only the modules before it.
ENGINE_LAYERS = [
    "error",
    "sort",
    "geometry",
    "attribute",
    "simd",
    "condition",
    "storage",
    "segment",
    "wal",
    "exec",
]
# The crates in which sibling modules must not form a cycle.
ACYCLIC_CRATES = {"twolayer-format", "twolayer-crs", "twolayer", "twolayer-io", "twolayer-tools"}

Manifest = dict[str, Any]


def violations(root: Path) -> Iterator[str]:
    """Yields a description of each broken rule in the workspace at `root`."""
    workspace = read_manifest(root)["workspace"]
    for member in [".", *workspace["members"]]:
        manifest = read_manifest(root / member)
        yield from crate_violations(manifest, workspace)
        name = manifest["package"]["name"]
        if name in ACYCLIC_CRATES:
            crate = read_crate(root / member / "src/lib.rs")
            found = list(uses(crate))
            if name == "twolayer":
                # Without this, renaming a module would silently move it to the top layer.
                if [child for child in crate.children if child in ENGINE_LAYERS] != ENGINE_LAYERS:
                    yield f"src/lib.rs must declare these modules in order: {', '.join(ENGINE_LAYERS)}"
                yield from engine_order_violations(found, root)
            yield from cycles(name, found, root)
    yield from python_violations(root)


def read_manifest(folder: Path) -> Manifest:
    return tomllib.loads((folder / "Cargo.toml").read_text(encoding="utf-8"))


def dependencies(manifest: Manifest, workspace: Manifest, kind: str) -> Iterator[str]:
    """Yields the package names in a manifest's tables of one kind, for all platforms."""
    for table in [manifest, *manifest.get("target", {}).values()]:
        for key, entry in table.get(kind, {}).items():
            if isinstance(entry, dict) and entry.get("workspace"):
                entry = workspace["dependencies"][key]
            yield entry.get("package", key) if isinstance(entry, dict) else key


def crate_violations(manifest: Manifest, workspace: Manifest) -> Iterator[str]:
    layer_of = {crate: layer for layer, crates in enumerate(CRATE_LAYERS) for crate in crates}
    name = manifest["package"]["name"]
    if name not in layer_of:
        yield f"the crate {name} has no layer; add it to CRATE_LAYERS in scripts/layers/rules.py"
        return
    for kind in ("dependencies", "build-dependencies", "dev-dependencies"):
        for dependency in dependencies(manifest, workspace, kind):
            if layer_of.get(dependency, -1) >= layer_of[name]:
                yield f"the crate {name} depends on {dependency}, which is not in a lower layer"
            if kind != "dev-dependencies" and dependency in FORBIDDEN_DEPENDENCIES.get(name, ()):
                yield f"the crate {name} must not depend on {dependency}"


def python_violations(root: Path) -> Iterator[str]:
    for file in sorted((root / "python/src").rglob("*.rs")):
        tokens = tokenize(file.read_text(encoding="utf-8"))
        lines = [token.line for token in tokens if token.text == "twolayer_tools"]
        if lines and file != root / PYTHON_COMMANDS_FILE:
            yield f"{file.relative_to(root)}:{lines[0]}: only {PYTHON_COMMANDS_FILE} may use twolayer_tools"


def engine_order_violations(found: list[Use], root: Path) -> Iterator[str]:
    """Checks the engine against ENGINE_LAYERS. Unlisted modules are the public API, in the top layer."""
    layer_of = defaultdict(lambda: len(ENGINE_LAYERS), {name: n for n, name in enumerate(ENGINE_LAYERS)})
    # One example is enough for each pair of files.
    examples: dict[tuple[str, str], dict[tuple[Path, Path], str]] = defaultdict(dict)
    for use in found:
        user, used = ((*module.path, "lib.rs")[0] for module in (use.user, use.used))
        if layer_of[user] < layer_of[used]:
            examples[user, used].setdefault((use.user.file, use.used.file), describe(use, root))
    for (user, used), places in examples.items():
        yield "\n  ".join([f"in twolayer, {user} uses {used}, which is in a higher layer:", *places.values()])


def cycles(crate: str, found: list[Use], root: Path) -> Iterator[str]:
    """Yields each group of sibling modules that use each other, directly or through other siblings.

    A use inside a submodule counts for all of its ancestors. A module and its own descendants may use
    each other freely.
    """
    graph: dict[RustPath, dict[RustPath, Use]] = defaultdict(dict)
    for use in found:
        user, used = use.user.path, use.used.path
        depth = next((n + 1 for n, (a, b) in enumerate(zip(user, used)) if a != b), None)
        if depth:
            graph[user[:depth]].setdefault(used[:depth], use)
    reachable = {module: reachable_from(module, graph) for module in list(graph)}
    groups = {
        tuple(sorted(other for other in others if module in reachable.get(other, ())))
        for module, others in reachable.items()
        if module in others
    }
    for group in sorted(groups):
        lines = [f"in {crate}, these modules form a cycle: {', '.join('::'.join(path) for path in group)}"]
        for module in group:
            edges = [(other, use) for other, use in sorted(graph[module].items()) if other in group]
            lines += [f"{module[-1]} -> {other[-1]}: {describe(use, root)}" for other, use in edges]
        yield "\n  ".join(lines)


def reachable_from(start: RustPath, graph: dict[RustPath, dict[RustPath, Use]]) -> set[RustPath]:
    """Returns the modules that `start` uses, directly or not, with itself if it is in a cycle."""
    reached: set[RustPath] = set()
    waiting = [start]
    while waiting:
        new = graph.get(waiting.pop(), {}).keys() - reached
        reached |= new
        waiting += new
    return reached


def describe(use: Use, root: Path) -> str:
    return f"{use.user.file.relative_to(root)}:{use.line} names {'::'.join(use.path)}"
