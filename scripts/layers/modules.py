"""Reads the module tree of a Rust crate, and finds which module uses which.

A module uses another if it names an item that the other defines, in a `use` declaration or in a path
within its code. Re-exports are followed to the definition. There is no type checking, so calling a
method does not count as using the module that contains the method's `impl` block.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from layers.tokens import CLOSING, OPENING, Token, end_of_group, tokenize

# The segments of a Rust path, such as ("crate", "wal", "Log").
RustPath = tuple[str, ...]
# The names that are being looked up, each with its module. This stops circular imports from recursing.
Lookups = frozenset[tuple["Module", str]]

DEFINING_KEYWORDS = {"const", "enum", "fn", "static", "struct", "trait", "type", "union"}


@dataclass(eq=False)
class Module:
    """A module, whether it is a file of its own or an inline `mod` block."""

    # The path from the crate's root, which itself has the empty path.
    path: RustPath
    file: Path
    parent: Module | None
    children: dict[str, Module] = field(default_factory=dict)
    definitions: set[str] = field(default_factory=set)
    # The path that each imported name stands for, and the paths that are imported with `*`.
    imports: dict[str, RustPath] = field(default_factory=dict)
    globs: list[RustPath] = field(default_factory=list)
    # Every path and lone identifier in the module, with the line where it first appears.
    mentions: dict[RustPath, int] = field(default_factory=dict)

    def walk(self) -> Iterator[Module]:
        """Yields this module and all the modules inside it."""
        yield self
        for child in self.children.values():
            yield from child.walk()


class Use(NamedTuple):
    """One place where `user` names an item of `used`."""

    user: Module
    used: Module
    path: RustPath
    line: int


def read_crate(root_file: Path) -> Module:
    """Reads the crate that starts at `root_file`. Raises OSError if a module's file is missing."""
    root = Module((), root_file, None)
    parse(root, tokenize(root_file.read_text(encoding="utf-8")), root_file.parent)
    return root


def uses(root: Module) -> Iterator[Use]:
    """Yields every use of one of the crate's modules by another."""
    for module in root.walk():
        for path, line in module.mentions.items():
            used = resolve(module, path, frozenset())
            if used and used is not module:
                yield Use(module, used, path, line)


def parse(module: Module, tokens: list[Token], folder: Path) -> None:
    """Fills in `module` from its tokens, and reads its child modules from `folder`."""
    words = [token.text for token in tokens] + ["", ""]
    at = depth = 0
    while at < len(tokens):
        word, following, line = words[at], words[at + 1], tokens[at].line
        if word == "mod":
            at = parse_child(module, tokens, at + 1, folder)
        elif word == "use" and following != "<":
            at = parse_use_tree(module, words, at + 1, (), line)
        elif word.isidentifier() and words[at - 1] not in ("::", "."):
            if depth == 0 and word in DEFINING_KEYWORDS:
                module.definitions.add(following)
            path, at = parse_path(words, at)
            # A lone `crate` or `super` is a visibility, as in `pub(super)`.
            if path not in (("crate",), ("super",)):
                module.mentions.setdefault(path, line)
        else:
            depth += (word in OPENING) - (word in CLOSING)
            at += 1


def parse_child(module: Module, tokens: list[Token], at: int, folder: Path) -> int:
    """Reads the child module whose name is at `at`. Returns the index after its declaration."""
    name = tokens[at].text
    if tokens[at + 1].text == "{":
        end = end_of_group(tokens, at + 1)
        file, body = module.file, tokens[at + 2 : end - 1]
    else:
        end = at + 2
        file = folder / name / "mod.rs"
        if not file.exists():
            file = folder / f"{name}.rs"
        body = tokenize(file.read_text(encoding="utf-8"))
    child = module.children.setdefault(name, Module((*module.path, name), file, module))
    parse(child, body, folder / name)
    return end


def parse_path(words: list[str], at: int) -> tuple[RustPath, int]:
    """Returns the path that starts at `at`, and the index after its last identifier."""
    end = at + 1
    while words[end] == "::" and words[end + 1].isidentifier():
        end += 2
    return tuple(words[at:end:2]), end


def parse_use_tree(module: Module, words: list[str], at: int, prefix: RustPath, line: int) -> int:
    """Records the imports of the `use` tree at `at`, below `prefix`. Returns the index after the tree."""
    if words[at] == "::":
        return parse_use_tree(module, words, at + 1, prefix or ("::",), line)
    if words[at] == "*":
        module.globs.append((*prefix, "self"))
        return at + 1
    if words[at] == "{":
        at += 1
        while words[at] not in ("}", ""):
            at = parse_use_tree(module, words, at, prefix, line)
            at += words[at] == ","
        return at + 1
    rest, at = parse_path(words, at)
    path = prefix + rest
    if words[at] == "::":
        return parse_use_tree(module, words, at + 1, path, line)
    name = path[-2] if path[-1] == "self" else path[-1]
    if words[at] == "as":
        name, at = words[at + 1], at + 2
    module.imports[name] = path
    module.mentions.setdefault(path, line)
    return at


def resolve(module: Module, path: RustPath, pending: Lookups) -> Module | None:
    """Returns the module that `path` names, or that defines the item it names.

    Returns None if the path, as written in `module`, leads out of the crate or is a local name.
    """
    for position, name in enumerate(path):
        is_last = position == len(path) - 1
        if name == "crate":
            while module.parent:
                module = module.parent
        elif name == "super":
            module = module.parent or module
        elif name != "self":
            found = look_up(module, name, pending, modules_first=not is_last)
            if found is None:
                # An unknown item of a known module was defined there by a macro.
                return module if position > 0 and name not in module.imports else None
            module, is_module = found
            if not is_module:
                break
    return module


def look_up(module: Module, name: str, pending: Lookups, modules_first: bool) -> tuple[Module, bool] | None:
    """Finds `name` in `module`. Returns the module that is or defines it, and whether it is a module.

    A module and a function may share a name. `modules_first` says which of the two to prefer.
    """
    if modules_first and name in module.children:
        return module.children[name], True
    if name in module.definitions and not (modules_first and name in module.imports):
        return module, False
    if (module, name) in pending:
        return None
    pending |= {(module, name)}
    if path := module.imports.get(name):
        found = resolve(module, (*path, "self") if modules_first else path, pending)
        last = path[-2] if path[-1] == "self" else path[-1]
        return (found, last in ("crate", "super") or found.path[-1:] == (last,)) if found else None
    if name in module.children:
        return module.children[name], True
    for glob in module.globs:
        source = resolve(module, glob, pending)
        # A lone identifier that matches a module's name is only a variable.
        if source and (modules_first or name not in source.children):
            if item := look_up(source, name, pending, modules_first):
                return item
    return None
