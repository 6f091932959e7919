"""A working configuration, made from the bundled example with passwords of its own."""

import contextlib
import os
import re
import secrets
import string
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path

import tomli_w

from config import passwords
from gateway.base.errors import GatewayError

CONFIG_NAME = "sailgate.toml"
SECRETS = "secrets"
TABLE = re.compile(r"\[+([a-z_.]+)\]+")
TEXT_SETTING = re.compile(r'([a-z_]+) = "([^"]*)"')


@dataclass
class NewSite:
    contents: dict[str, bytes] = field(default_factory=dict)
    logins: dict[str, str] = field(default_factory=dict)


def create(folder: Path, changes: dict[str, str]) -> dict[str, str]:
    """`changes` replaces settings such as `gateway.listen`. Returns the passwords that are stored only as hashes."""
    site = NewSite()
    for entry in (resources.files("gateway") / "example").iterdir():
        if entry.name.endswith(".csv"):
            site.contents[entry.name] = entry.read_bytes()
        elif entry.name == CONFIG_NAME:
            site.contents[entry.name] = _rewritten(entry.read_text("utf-8"), changes, site).encode()
    _write_all(folder, site.contents)
    return site.logins


def _rewritten(example: str, changes: dict[str, str], site: NewSite) -> str:
    """Line by line, which keeps the comments."""
    lines, table, login = [], "", ""
    for line in example.splitlines():
        if header := TABLE.fullmatch(line):
            table = header[1]
        key, value = setting.groups() if (setting := TEXT_SETTING.fullmatch(line)) else ("", "")
        if key in ("id", "venue_user"):
            login = value
        if key == "password":
            site.logins[login] = _new_password()
            lines.append(_line("password_hash", passwords.make_hash(site.logins[login])))
        elif key == "venue_password":
            site.contents[f"{SECRETS}/{login}"] = f"{_new_password()}\n".encode()
            lines.append(_line("venue_password_file", f"{SECRETS}/{login}"))
        elif f"{table}.{key}" in changes:
            lines.append(_line(key, changes[f"{table}.{key}"]))
        else:
            lines.append(line + "\n")
    if "fix.listen" in changes:
        lines += [
            "\n# FIX 4.4 and 4.2. Without this table there is no FIX port.\n[fix]\n",
            _line("listen", changes["fix.listen"]),
            _line("comp_id", "SAILGATE"),
        ]
    return "".join(lines)


def _line(key: str, value: str) -> str:
    return tomli_w.dumps({key: value})


def _new_password() -> str:
    return "".join(secrets.choice(string.ascii_letters + string.digits) for _ in range(passwords.PASSWORD_SIZE))


def _write_all(folder: Path, contents: dict[str, bytes]) -> None:
    """All of them or none. The folder itself may be a mount point, so it is not renamed into place."""
    if taken := sorted(name for name in contents if os.path.lexists(folder / name)):
        raise GatewayError(f"{folder} already holds {', '.join(taken)}, and nothing is overwritten")
    try:
        with contextlib.ExitStack() as undo:
            for name, content in contents.items():
                path = folder / name
                folder.mkdir(parents=True, exist_ok=True)
                path.parent.mkdir(mode=0o700, exist_ok=True)
                with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                    undo.callback(path.unlink)
                    file.write(content)
            undo.pop_all()
    except OSError as error:
        raise GatewayError(f"cannot write a configuration in {folder}: {error.strerror}") from None
