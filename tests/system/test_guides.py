"""What the developer's pages say of the code and its tests is so."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

from risk.kinds import KINDS
from risk.terms import FILTER, SMA

ROOT = Path(__file__).parents[2]
DEVELOPER = ROOT / "docs" / "developer"
ROWS = [line for line in (DEVELOPER / "guides.md").read_text().splitlines() if "`test_" in line]


def named_in(row):
    return re.findall(r"`(test_\w+)`", row)


def codes_cited_in(row):
    return {int(code) for cited in re.findall(r"\(([\d, ]+)\) \|", row) for code in cited.split(",")}


def is_expectation(node):
    return isinstance(node, ast.Assert) or (isinstance(node, ast.Call) and ast.unparse(node.func) == "pytest.raises")


@pytest.fixture(scope="module")
def definitions():
    """The file and the syntax tree of each test that a row names."""
    wanted, found = {name for row in ROWS for name in named_in(row)}, {}
    for path in (ROOT / "tests").rglob("test_*.py"):
        source = path.read_text()
        if wanted & set(re.findall(r"def (test_\w+)", source)):
            found |= {node.name: (path, node) for node in ast.parse(source).body if getattr(node, "name", "") in wanted}
    assert wanted - set(found) == set()
    return found


def test_pytest_collects_every_test_that_a_row_names(definitions):
    files = {path for path, _ in definitions.values()}
    command = [Path(sys.executable).with_name("pytest"), "--collect-only", "-q", *files]
    listed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert set(definitions) - set(re.findall(r"::(test_\w+)", listed)) == set()


def test_the_tests_of_a_row_expect_each_code_that_it_cites(definitions):
    """In an assertion, or among the cases of a test that asserts on its parameters."""
    unexpected = {}
    for row in ROWS:
        tests = [definitions[name][1] for name in named_in(row)]
        assertions = [node for test in tests for node in ast.walk(test) if is_expectation(node)]
        assert assertions, row
        parts = assertions + [decorator for test in tests for decorator in test.decorator_list]
        constants = {node.value for part in parts for node in ast.walk(part) if isinstance(node, ast.Constant)}
        if missing := codes_cited_in(row) - constants:
            unexpected[row] = missing
    assert unexpected == {}


def test_every_code_of_the_guides_has_a_row():
    """The codes of single PTV limits are worked out, and `test_every_code_of_the_guides_is_produced` has them all."""
    of_kinds = {kind.code for kind in KINDS.values() if kind.family in (SMA, FILTER)}
    assert (of_kinds | {3099, 3200, 3201, 3202, 3203}) - {code for row in ROWS for code in codes_cited_in(row)} == set()


def test_every_kind_of_limit_has_a_row_with_its_code_and_mk_type():
    rows = re.findall(r"^\| .*", (ROOT / "docs" / "risk-manager" / "limits.md").read_text(), re.MULTILINE)
    words = [set(re.findall(r"\w+", row)) for row in rows]
    wanted = {name: {name, str(kind.code), kind.mk_type} - {""} for name, kind in KINDS.items()}
    assert [name for name in KINDS if not any(wanted[name] <= row for row in words)] == []


@pytest.mark.parametrize("page", sorted(DEVELOPER.glob("*.md")), ids=lambda page: page.name)
def test_every_path_that_a_page_names_exists(page):
    paths = re.findall(r"`((?:gateway|risk|config|protocol|exchange|tests|scripts)/[\w/.]*)`", page.read_text())
    assert {path for path in paths if not (ROOT / path).exists()} <= {"risk/checks/daily_orders.py"}  # the example's


def test_the_worked_example_is_the_module_that_is_tested():
    [example] = re.findall(r"```python\n(.*?)```", (DEVELOPER / "new-kind.md").read_text(), re.DOTALL)
    assert example == (ROOT / "tests" / "support" / "new_kind.py").read_text()
