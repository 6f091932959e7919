"""Every module, with the public names that it defines or lists in `__all__`."""

import ast
import importlib
from pathlib import Path

import gateway

ROOT = Path(gateway.__file__).parents[1]
PACKAGES = ("config", "exchange", "gateway", "protocol", "risk")


def sources():
    """A `__main__` is a program, and has no names to import."""
    for path in sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        if path.stem != "__main__":
            yield ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"), path


def public(names):
    return sorted({name for name in names if not name.startswith("_")})


def defined_in(block):
    for statement in block:
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield statement.name
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            names = (node for target in targets for node in ast.walk(target) if isinstance(node, ast.Name))
            yield from (node.id for node in names if isinstance(node.ctx, ast.Store))


def record(release, scratch):
    return {
        name: public(
            [*defined_in(ast.parse(path.read_text()).body), *vars(importlib.import_module(name)).get("__all__", ())]
        )
        for name, path in sources()
    }
