"""The Python interface that users are given: each name, each class's members, and the parameters of each call."""

import ast
import importlib
import inspect

from compatibility.recorder import modules

WHOLE_PACKAGES = ("protocol", "config", "gateway.launch", "gateway.build")
# Those that the manual names besides, and what their attributes lead to.
NAMED = {
    "gateway.cli": ["main"],
    "gateway.whatif": None,
    "gateway.backoffice.history.query": None,
    "exchange.venue": ["Venue", "Login"],
    "exchange.market": ["Market"],
}


def members_of(kind):
    """Also those that its methods assign, and those of its bases in the product."""
    for base in kind.__mro__:
        if base.__module__.split(".")[0] in modules.PACKAGES:
            tree = ast.parse(inspect.getsource(inspect.getmodule(base)))
            [node] = [each for each in tree.body if isinstance(each, ast.ClassDef) and each.name == base.__name__]
            yield from modules.defined_in(node.body)
            for each in ast.walk(node):
                if isinstance(each, ast.Attribute) and isinstance(each.ctx, ast.Store):
                    yield from [each.attr] if getattr(each.value, "id", "") == "self" else []


def parameters_of(value):
    """Such as `(a, b=..., *, c)`, or None for what is not called."""
    if not (inspect.isroutine(value) or inspect.isclass(value)):
        return None
    try:
        signature = inspect.signature(value)
    except ValueError:  # an exception with no constructor of its own
        return None
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else ...)
        for each in signature.parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def record(release, scratch):
    found = {}
    for module, names in modules.record(release, scratch).items():
        if module in NAMED or any(f"{module}.".startswith(f"{package}.") for package in WHOLE_PACKAGES):
            for name in NAMED.get(module) or names:
                value = getattr(importlib.import_module(module), name)
                found[f"{module}:{name}"] = parameters_of(value)
                for member in modules.public(members_of(value)) if inspect.isclass(value) else ():
                    found[f"{module}:{name}.{member}"] = parameters_of(getattr(value, member, None))
    return found
