"""Builds protocol/ as the package sailgate_client. Only the import lines change, so line numbers stay the same."""

import re
import shutil
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist

PACKAGE = "sailgate_client"
# A source distribution, which is what has a PKG-INFO, carries the source inside it.
PROTOCOL = Path("protocol" if Path("PKG-INFO").exists() else "../protocol")
OWN_IMPORT = re.compile(r"^( *from )protocol\b", re.MULTILINE)
NATIVE_IMPORT = re.compile(r"^( *from )(?:librt\.\w+|mypy_extensions)\b", re.MULTILINE)


def with_client_imports(source: str) -> str:
    return NATIVE_IMPORT.sub(rf"\1{PACKAGE}._interpreted", OWN_IMPORT.sub(rf"\1{PACKAGE}", source))


def copy_sources(source: Path, target: Path) -> None:
    # An earlier build in place may have left compiled modules there.
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__", "*.so"), dirs_exist_ok=True)


class BuildPackage(build_py):
    def run(self) -> None:
        if self.editable_mode:
            sys.exit("sailgate-client is made from protocol/ as it is built, so it cannot be installed as editable")
        target = Path(self.build_lib, PACKAGE)
        # Whatever an earlier build left there would go into this wheel.
        shutil.rmtree(target, ignore_errors=True)
        copy_sources(PROTOCOL, target)
        copy_sources(Path(PACKAGE), target)
        for path in target.rglob("*.py"):
            path.write_bytes(with_client_imports(path.read_bytes().decode()).encode())


class BuildSourceDistribution(sdist):
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        copy_sources(PROTOCOL, Path(base_dir, "protocol"))


setup(cmdclass={"build_py": BuildPackage, "sdist": BuildSourceDistribution})
