"""scripts/check-layers, on small workspaces that keep or break each rule."""

from pathlib import Path

import pytest
from layers.rules import ENGINE_LAYERS, violations

ENGINE = "".join(f"mod {name} {{}}\n" for name in ENGINE_LAYERS)


def check(root: Path, files: dict[str, str], io_dependencies: str = "") -> list[str]:
    """Writes a workspace with the crates twolayer and twolayer-io, and returns each violation's heading."""
    workspace = {
        "Cargo.toml": '[workspace]\nmembers = ["io"]\n[package]\nname = "twolayer"',
        "src/lib.rs": ENGINE,
        "io/Cargo.toml": f'[package]\nname = "twolayer-io"\n[dependencies]\n{io_dependencies}',
        "io/src/lib.rs": "",
    }
    for name, text in (workspace | files).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
    return [violation.splitlines()[0] for violation in violations(root)]


def check_siblings(root: Path, code: str) -> list[str]:
    """Checks a crate in which `outer::b` uses `outer::a`, and `outer::a` contains `code`."""
    files = {
        "io/src/lib.rs": "mod outer; pub use outer::{Renamed, Unrelated};",
        "io/src/outer/mod.rs": """
            mod a; mod b; mod c;
            pub use b::B as Renamed;
            pub use c::*;
            pub struct Parent(a::A);""",
        "io/src/outer/a.rs": f"pub struct A;\n{code}",
        "io/src/outer/b.rs": "pub struct B(super::a::A); pub fn make() {}",
        "io/src/outer/c.rs": "pub struct Unrelated;",
    }
    return check(root, files)


@pytest.mark.parametrize(
    "code",
    [
        "use super::b::B;",
        "use crate::{outer::{c::Unrelated, b::{self, B}}};",
        "use crate::Renamed;",
        "use super::*; fn f(_: Renamed) {}",
        "use super::b::*; fn f() { make() }",
        "use crate::outer as up; fn f(_: up::Renamed) {}",
        "fn f() { self::super::b::make() }",
        "fn f<'a>(_: &'a str) { let _ = ('\"', crate::outer::b::make(), '\"'); }",
        "mod inner { use super::super::b::B; }",
        "#[cfg(not(test))] use super::b::B;",
        "#[cfg(test)] mod tests {} use super::b::B;",
        "struct S { #[cfg(test)] x: u8, y: super::b::B }",
    ],
)
def test_a_cycle_is_found_however_the_item_is_named(tmp_path: Path, code: str) -> None:
    expected = "in twolayer-io, these modules form a cycle: outer::a, outer::b"
    assert check_siblings(tmp_path, code) == [expected]


@pytest.mark.parametrize(
    "code",
    [
        "use super::Parent; use crate::Unrelated; pub(super) fn f() {}",
        "use super::*; fn f(b: Parent) {}",
        "/// See [`super::b::B`].\n/* /* nested */ super::b::B */ fn f() {}",
        'const TEXT: [&str; 2] = ["\\" super::b::B", r#"" super::b::B"#];',
        "#[cfg(test)] mod tests { use crate::Renamed; }",
        "#[cfg(test)] mod in_a_file_that_is_not_read;",
        "#[cfg(all(test, unix))] #[inline] fn f<T, U>(_: super::b::B) {}",
        "use other_crate::b::B;",
    ],
)
def test_parents_comments_strings_and_tests_make_no_cycle(tmp_path: Path, code: str) -> None:
    assert check_siblings(tmp_path, code) == []


def test_a_cycle_may_pass_through_submodules_and_other_siblings(tmp_path: Path) -> None:
    source = """
        mod a { pub struct A; mod deep { use crate::b::B; } }
        mod b { pub struct B(crate::c::C); }
        mod c { pub struct C(crate::a::A); }
        mod d { use crate::a::A; }"""
    assert check(tmp_path, {"io/src/lib.rs": source}) == [
        "in twolayer-io, these modules form a cycle: a, b, c"
    ]


def test_the_engine_uses_only_lower_layers(tmp_path: Path) -> None:
    source = ENGINE.replace("mod storage {}", "mod storage { use crate::{Log, geometry::Rect}; }")
    source += "pub use wal::Log;"
    assert check(tmp_path, {"src/lib.rs": source}) == [
        "in twolayer, storage uses wal, which is in a higher layer:"
    ]


def test_a_layer_that_is_renamed_does_not_escape_the_check(tmp_path: Path) -> None:
    (violation,) = check(tmp_path, {"src/lib.rs": ENGINE.replace("storage", "files")})
    assert violation.startswith("src/lib.rs must declare these modules in order")


def test_crates_depend_only_on_lower_layers(tmp_path: Path) -> None:
    dependencies = 'twolayer = "1"\ntwolayer-tools = "1"\nflags = { package = "clap" }'
    assert check(tmp_path, {}, dependencies) == [
        "the crate twolayer-io depends on twolayer-tools, which is not in a lower layer",
        "the crate twolayer-io must not depend on clap",
    ]


def test_python_uses_the_commands_crate_in_one_file(tmp_path: Path) -> None:
    files = dict.fromkeys(["python/src/commands.rs", "python/src/lib.rs"], "use twolayer_tools::build;")
    assert check(tmp_path, files) == [
        "python/src/lib.rs:1: only python/src/commands.rs may use twolayer_tools"
    ]
