"""The release's Python names can still be imported, and called as they were."""

import inspect
import pkgutil

import pytest
from compatibility.recorded import load

# These filled a whole rectangle of cells, and a worksheet's rows are now streamed.
GIVEN_UP = {f"config.workbooks:Worksheet.{name}" for name in ("fill_down", "get", "put")}
NAMES = {path: recorded for path, recorded in load("names.json").items() if path not in GIVEN_UP}
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def is_instance_attribute(kind, name):
    """The class declares it or has a method that names it. Only the interpreted run can tell."""
    return is_compiled(kind) or any(
        name in inspect.get_annotations(base)
        or any(name in each.__code__.co_names for each in vars(base).values() if inspect.isfunction(each))
        for base in kind.__mro__
    )


def is_there(path):
    owner, _, member = path.rpartition(".")
    try:
        pkgutil.resolve_name(path)
    except ImportError:
        return False
    except AttributeError:
        return ":" in owner and is_there(owner) and is_instance_attribute(pkgutil.resolve_name(owner), member)
    return True


def is_compiled(value):
    """mypyc keeps no reliable signatures. The interpreted run checks those."""
    module = inspect.getmodule(value)
    return module is None or not module.__file__.endswith(".py")


def takes_every_call(signature, recorded):
    old = inspect.signature(eval(f"lambda {recorded[1:-1]}: None")).parameters.values()
    new = signature.parameters.values()
    places = [each.name for each in old if each.kind in POSITIONAL]
    if [each.name for each in new if each.kind in POSITIONAL][: len(places)] != places:
        return False
    if not {each.kind for each in old if each.kind in VARIADIC} <= {each.kind for each in new}:
        return False
    named = [each for each in old if each.kind not in VARIADIC]
    try:
        for given in (named, [each for each in named if each.default is each.empty]):
            by_place = [None for each in given if each.kind is each.POSITIONAL_ONLY]
            signature.bind(*by_place, **{each.name: None for each in given if each.kind is not each.POSITIONAL_ONLY})
    except TypeError:
        return False
    return True


@pytest.mark.parametrize("package", ["protocol", "config", "gateway", "exchange"])
def test_the_names_that_users_are_given_are_there(package):
    assert [path for path in NAMES if path.startswith(package) and not is_there(path)] == []


def test_they_take_every_call_that_they_took():
    values = {path: pkgutil.resolve_name(path) for path, recorded in NAMES.items() if recorded and is_there(path)}
    signatures = {path: inspect.signature(value) for path, value in values.items() if not is_compiled(value)}
    assert "protocol.client:Client.modify" in signatures
    assert {path: NAMES[path] for path, today in signatures.items() if not takes_every_call(today, NAMES[path])} == {}


def test_a_call_is_lost_to_a_moved_renamed_or_newly_needed_parameter():
    def takes(function):
        return takes_every_call(inspect.signature(function), "(a, b=..., *, c=...)")

    assert takes(lambda a, b=1, new=2, *, c=3, other=4: None)
    assert not takes(lambda a, new=2, b=1, *, c=3: None)
    assert not takes(lambda a, b=1, *, renamed=3: None)
    assert not takes(lambda a, b, *, c=3: None)
    assert not takes(lambda a, b=1, *, c=3, new: None)
