"""docs/developer/guides.md names only modules and tests that exist."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "developer" / "guides.md").read_text()


def test_every_module_that_the_page_names_exists():
    modules = re.findall(r"`([\w/]+\.py)`", PAGE)
    assert modules
    assert [module for module in modules if not (ROOT / module).is_file()] == []


def test_every_test_that_the_page_names_exists():
    named = set(re.findall(r"`(test_\w+)`", PAGE))
    sources = "\n".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert named
    assert named - set(re.findall(r"^(?:async )?def (test_\w+)", sources, re.MULTILINE)) == set()
