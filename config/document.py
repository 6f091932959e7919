"""From the text of sailgate.toml to typed settings, with errors in the words of TOML."""

import re
import tomllib
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from config import cells
from config.address import Address
from config.errors import ConfigError, WrongKey, quoted, suggestion
from config.files import decode, read_bytes
from config.settings import Settings

MAX_MEBIBYTES = 16

_TOML_WORDS = {
    "str": "text in quotes",
    "int": "a whole number",
    "decimal": "a number",
    "Decimal": "a number",
    "decimal.Decimal": "a number",
    "date": "a date such as 2031-03-03",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


def read_settings(path: Path) -> Settings:
    document = read_document(path)
    _check_shape(document, inspect.type_info(Settings), "")
    try:
        return msgspec.convert(document, Settings, dec_hook=_decoder(path.absolute().parent))
    except msgspec.ValidationError as error:
        text, _, place = str(error).partition(" - at `$.")
        raise WrongKey(place.rstrip("`"), _in_toml_words(text)) from None


def data_dir_of(path: Path) -> Path:
    """Without opening a sheet or a secret, which only the gateway's own user may be able to."""
    try:
        return read_settings(path).gateway.data_dir
    except WrongKey as error:
        raise ConfigError(f"{path}: {error}") from None


def read_document(path: Path) -> dict[str, Any]:
    try:
        text = re.sub(r"\r+\n?", "\n", decode(read_bytes(path, MAX_MEBIBYTES)))
    except ValueError as error:
        raise ConfigError(f"{path}: {error}") from None
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: is not valid TOML: {error}") from None
    except (ValueError, ArithmeticError):
        raise ConfigError(f"{path}: holds a number that is far too large") from None
    except RecursionError:
        raise ConfigError(f"{path}: is nested too deeply") from None


def _check_shape(value: object, kind: inspect.Type, key: str) -> None:
    """Reports what msgspec would word without the nearest key, the choices, or the name of a table's entry."""
    if isinstance(kind, inspect.UnionType) and inspect.BoolType() in kind.types:
        words = [word for member in kind.types if isinstance(member, inspect.LiteralType) for word in member.values]
        if not isinstance(value, bool) and value not in words:
            raise WrongKey(key, "must be true, false or " + " or ".join(f'"{word}"' for word in words))
    elif isinstance(kind, inspect.UnionType):
        tables = [member for member in kind.types if isinstance(member, inspect.StructType)]
        for member in tables if tables and isinstance(value, dict) else kind.types:
            _check_shape(value, member, key)
    elif isinstance(kind, inspect.StructType) and isinstance(value, dict):
        _check_keys(value, kind, key)
    elif isinstance(kind, inspect.CollectionType) and isinstance(value, list):
        for index, item in enumerate(value):
            _check_shape(item, kind.item_type, f"{key}[{index}]")
    elif isinstance(kind, inspect.DictType) and isinstance(value, dict):
        for name, item in value.items():
            _check_shape(item, kind.value_type, _join(key, name))
    elif isinstance(kind, inspect.VarTupleType):
        raise WrongKey(key, 'must be a list, such as ["ONE", "TWO"]')
    elif isinstance(kind, inspect.LiteralType) and value not in kind.values:
        raise WrongKey(key, "must be " + " or ".join(f'"{choice}"' for choice in kind.values))
    elif isinstance(kind, inspect.DecimalType):
        _check_number(value, key)


def _check_keys(table: dict[str, object], kind: inspect.StructType, key: str) -> None:
    fields = {field.name: field for field in kind.fields}
    for name, value in table.items():
        if name not in fields:
            raise WrongKey(_join(key, name), "unknown key" + suggestion(name, fields))
        _check_shape(value, fields[name].type, _join(key, name))
    for name, field in fields.items():
        if field.required and name not in table:
            raise WrongKey(_join(key, name), "is missing")


def _check_number(value: object, key: str) -> None:
    if isinstance(value, str):
        try:
            cells.number(value)
        except ValueError as error:
            raise WrongKey(key, str(error)) from None
    elif type(value) is not int and not (isinstance(value, Decimal) and value.is_finite()):
        raise WrongKey(key, "must be a number")


def _join(key: str, name: str) -> str:
    shown = name if re.fullmatch(r"[\w-]{1,40}", name) else quoted(name)
    return f"{key}.{shown}" if key else shown


def _decoder(folder: Path) -> Callable[[type, object], object]:
    def convert(kind: type, value: object) -> object:
        if not isinstance(value, str):
            raise TypeError("must be text in quotes")
        if kind is Address:
            return Address.parse(value)
        if not value or not value.isprintable():
            raise ValueError("must be a path")
        return folder / value

    return convert


def _in_toml_words(text: str) -> str:
    text = re.sub(r"`([\w.]+)(?: \| null)?`", lambda name: _TOML_WORDS.get(name[1], name[1]), text)
    return text.replace("Expected", "must be").replace(", got", ", not")
