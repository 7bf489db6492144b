"""Imports point one way: between the folders of src/, and between the files of each."""

import graphlib
import re
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2] / "src"

# Each may import only from those before it. docs/architecture.md draws the same order.
ORDER = """error text expr wire saved trace random stats process models estimators config parallel input engines
    results rounds procedures study output checkpoint cli""".split()


def module_of(file):
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] == "mod" else parts


def without_tests_and_comments(file):
    code = re.sub(r"//.*", "", file.read_text())
    return re.split(r"#\[cfg\(test\)\]\s*mod tests \{", code)[0]


def paths_in(code):
    """Every path with two parts or more, with the braces of `use` multiplied out."""
    group = re.compile(r"((?:\w+::)+)\{([^{}]*)\}")
    while group.search(code):
        code = group.sub(lambda m: ", ".join(m[1] + name.strip() for name in m[2].split(",") if name.strip()), code)
    return [path.split("::") for path in re.findall(r"(?<![\w:])\w+(?:::\w+)+", code)]


def imported(module, path, modules):
    """The module whose file `path` leads into, if that is one of ours."""
    place = () if path[0] == "crate" else module
    for part in path:
        if part == "super":
            place = place[:-1]
        elif (*place, part) in modules:
            place = (*place, part)
        elif part != "crate":
            break
    return place if place in modules and place != module else None


@pytest.fixture(scope="module")
def imports():
    files = {module_of(file): file for file in SOURCE.rglob("*.rs") if file.stem not in ("tests", "testing")}
    found = {}
    for module, file in files.items():
        targets = (imported(module, path, files) for path in paths_in(without_tests_and_comments(file)))
        found[module] = {target for target in targets if target}
    return found


def test_the_imports_are_found(imports):
    assert {("rounds", "runner"), ("parallel",), ("error",)} <= imports[("rounds", "driver")]
    assert ("procedures", "problem") in imports[("procedures", "auto", "run")]


def test_no_files_import_each_other_in_a_circle(imports):
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)


def test_folders_import_only_leftward(imports):
    backward = [
        (module, target)
        for module, targets in imports.items()
        for target in targets
        if module[0] not in ("lib", "main") and ORDER.index(target[0]) > ORDER.index(module[0])
    ]
    assert backward == []


def test_procedures_touch_no_engine_thread_file_or_clock():
    forbidden = re.compile(r"\b(Engine|Ensemble|parallel|Instant|SystemTime)\b|std::(thread|fs|env|process)")
    for file in (SOURCE / "procedures").rglob("*.rs"):
        assert not forbidden.search(without_tests_and_comments(file)), file
