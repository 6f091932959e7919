"""Compiles the hot modules with mypyc when a wheel is built. All else about the package is in pyproject.toml."""

import ast
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

HOT_PROTOCOL = ("prices", "digits", "syntax", "shapes", "headers", "frames", "clock", "session", "gaps", "orders")
HOT_FIX = (
    *("tags", "codec", "session", "versions", "log", "known_names", "store", "names", "reports", "terms"),
    *("requests", "events", "conversation", "connection"),
)
HOT_FILES = (
    *(f"gateway/fix/{name}.py" for name in HOT_FIX),
    "gateway/net/dispatch.py",
    "gateway/net/histogram.py",
    "gateway/net/polling.py",
    "gateway/net/sockets.py",
    "gateway/store/journal.py",
    "gateway/store/reader.py",
)
HOT_FOLDERS = ("risk", "gateway/core")
NEVER_COMPILED = ("risk/model.py",)


def hot_sources(root: Path) -> list[str]:
    """The files to compile, relative to the root."""
    paths = [root / "protocol" / f"{name}.py" for name in HOT_PROTOCOL]
    paths += [path for folder in HOT_FOLDERS for path in sorted((root / folder).rglob("*.py"))]
    names = [path.relative_to(root).as_posix() for path in paths if path.name != "__init__.py"]
    hot = [name for name in names if name not in NEVER_COMPILED and not defines_struct(root, root / name)]
    return [*hot, *HOT_FILES]


class Source:
    """The classes that a file defines, and the full names of what it mentions."""

    def __init__(self, root: Path, path: Path) -> None:
        parts = path.relative_to(root).with_suffix("").parts
        self.module = ".".join(parts).removesuffix(".__init__")
        self.classes: dict[str, ast.ClassDef] = {}
        self.imported: dict[str, str] = {}
        for node in ast.walk(ast.parse(path.read_bytes(), path)):
            if isinstance(node, ast.ClassDef):
                self.classes[node.name] = node
            elif isinstance(node, ast.Import):
                self.imported |= {alias.asname or alias.name: alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                origin = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                self.imported |= {alias.asname or alias.name: f"{origin}.{alias.name}" for alias in node.names}

    def full_name(self, node: ast.expr) -> str:
        first, dot, rest = ast.unparse(node.value if isinstance(node, ast.Subscript) else node).partition(".")
        return self.imported.get(first, first if dot else f"{self.module}.{first}") + dot + rest


def defines_struct(root: Path, path: Path) -> bool:
    """A msgspec Struct loses its validation in a compiled module, however indirectly it inherits."""
    source = Source(root, path)
    return any(is_struct(root, f"{source.module}.{name}") for name in source.classes)


def is_struct(root: Path, full_name: str) -> bool:
    if full_name == "msgspec.Struct":
        return True
    module, _, name = full_name.rpartition(".")
    stem = module.replace(".", "/")
    for path in (root / f"{stem}.py", root / stem / "__init__.py"):
        if path.is_file():
            source = Source(root, path)
            if name in source.classes:
                return any(is_struct(root, source.full_name(base)) for base in source.classes[name].bases)
            return name in source.imported and is_struct(root, source.imported[name])
    return False


def find_compiler() -> str | None:
    """A C compiler that can include Python.h."""
    candidates = [os.environ["CC"]] if os.environ.get("CC") else [sysconfig.get_config_var("CC") or "cc", "cc"]
    for compiler in candidates:
        command = [*shlex.split(compiler), "-I", sysconfig.get_path("include"), "-fsyntax-only", "-x", "c", "-"]
        if shutil.which(command[0]):
            trial = subprocess.run(command, input=b"#include <Python.h>\n", capture_output=True, check=False)
            if trial.returncode == 0:
                return compiler
    return None


def pack_hot_code(library: Any) -> None:
    """Sorted by name, compiled functions lie apart from their Python wrappers, so an order touches fewer pages."""
    library.extra_compile_args = [*library.extra_compile_args, "-ffunction-sections", "-fno-plt"]
    library.extra_link_args = [*library.extra_link_args, "-Wl,--sort-section=name"]


def main() -> None:
    from mypyc.build import mypycify
    from setuptools import setup

    extensions: list[Any] = []
    # Never for an editable install, where the compiled files would shadow the source.
    if "bdist_wheel" in sys.argv:
        # Whatever an earlier build left there would go into this wheel.
        shutil.rmtree("build", ignore_errors=True)
        if compiler := find_compiler():
            os.environ["CC"] = compiler
            arguments = ["--follow-imports=silent", *hot_sources(Path())]
            extensions = mypycify(arguments, opt_level="2", debug_level="0", group_name="sailgate")
            # Some arithmetic counts on wrapping, and CFLAGS replaces the flags that Python was built with.
            extensions[0].extra_compile_args = [*extensions[0].extra_compile_args, "-fwrapv"]
            if sys.platform == "linux":
                pack_hot_code(extensions[0])
        else:
            print("sailgate: no C compiler with Python.h was found, so this wheel runs interpreted", file=sys.stderr)
    # In the default editable mode, a folder such as tests/risk would be imported in place of the package.
    setup(
        ext_modules=extensions,
        options={"editable_wheel": {"mode": "compat"}, "build_ext": {"parallel": str(os.cpu_count() or 1)}},
    )


if __name__ == "__main__":
    main()
