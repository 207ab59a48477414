"""Checks that format/SPEC.md is enough to read files that have attributes or store points as points.

As in test_spec.py, `spec_reader` reads the stored golden files, and the same files as the current code
writes them.
"""

import subprocess
import sys

import pytest
import spec_reader
from test_spec import GOLDEN, assert_answers_windows

NAMES = sorted(path.stem for path in (GOLDEN / "features").glob("*.tsv"))


@pytest.fixture(scope="module", params=["stored", "fresh"])
def folder(request, tmp_path_factory):
    if request.param == "stored":
        return GOLDEN / "features"
    folder = tmp_path_factory.mktemp("golden") / "fresh"
    subprocess.run([sys.executable, "-B", GOLDEN / "make_features.py", folder], timeout=120, check=True)
    return folder


def type_name(attribute):
    """Return the type as a listing gives it."""
    first, second = attribute.parameters
    if attribute.type == "timestamp":
        return "timestamp({})".format(
            ", ".join(filter(None, [["s", "ms", "us", "ns"][first], attribute.zone]))
        )
    return f"decimal({first}, {second})" if attribute.type == "decimal" else attribute.type


def cell(value):
    """Return a value as a listing gives it."""
    return r"\N" if value is None else value.hex() if isinstance(value, bytes) else str(value)


@pytest.mark.parametrize("name", NAMES)
def test_an_index_contains_its_input(folder, name):
    index = spec_reader.Index(folder / f"{name}.tl")
    text = (folder / f"{name}.tsv").read_text(encoding="utf-8")
    names, types, *lines = (line.split("\t") for line in text.splitlines())
    assert [attribute.name for attribute in index.file.attributes] == names[1:]
    assert list(map(type_name, index.file.attributes)) == types[1:]

    found = sorted(index.live.values())
    expected = [(int(id), tuple(map(float, box.split())), cells) for id, box, *cells in lines]
    assert [(item.id, item.box, list(map(cell, item.values))) for item in found] == expected
    assert_answers_windows(index, {item.id: item.box for item in found})


def test_the_golden_files_cover_the_features(folder):
    indexes = {name: spec_reader.Index(folder / f"{name}.tl") for name in NAMES}
    attributes = {attribute.name: attribute for attribute in indexes["attributes"].file.attributes}
    assert {it.type for it in attributes.values()} == {name for name, _ in spec_reader.TYPES.values()}
    assert {it.parameters[0] for it in attributes.values() if it.type == "timestamp"} == {0, 1, 2, 3}
    assert {it.has_nulls for it in attributes.values()} == {False, True}
    names = ["narrow", "coded bytes", "only nulls", "plain", "plain bytes"]
    assert [attributes[name].dictionary_len for name in names] == [4, 4, 0, None, None]
    assert attributes["wide"].dictionary_len > 256
    assert any(5 in groups for groups in indexes["attributes"].frames)
    assert not indexes["attributes-in-log"].file.objects
    assert len(indexes["points"].file.sections["boxes"]) == 16 * len(indexes["points"].file.objects)


def test_a_tuple_is_as_in_the_example():
    types = [("text", None), ("date", 4), ("text", None)]
    attributes = [spec_reader.Attribute("", *type, (0, 0), None, True, None, 0) for type in types]
    example = bytes.fromhex("05 02 00 00 00 00 00 00 00 03 00 00 00 C3 A9 61")
    assert spec_reader.read_tuple(attributes, example) == ("é", None, "a")
