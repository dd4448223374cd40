"""Walks the public surface in Python: what `auxauto` exports, and the classes of ours that it hands out."""

import dataclasses
import inspect
import re
import sys

import auxauto as ax


def public_items():
    """Return the public functions and classes."""
    items = [getattr(home, name) for home in (ax, ax.models) for name in home.__all__]
    items = list(dict.fromkeys(item for item in items if inspect.isfunction(item) or inspect.isclass(item)))
    for item in items:
        annotations = [(field.type, item.__module__) for field in public_fields(item)]
        for function in filter(inspect.isroutine, map(function_of, public_members(item).values())):
            annotations.append((function.__annotations__.get("return"), function.__module__))
        for annotation, module in annotations:
            items.extend(kind for kind in _classes_named_in(annotation, module) if kind not in items)
    return items


def public_members(item):
    """Return a function, or the methods and properties of a class, by the names under which they are promised."""
    if inspect.isfunction(item):
        return {item.__name__: item}
    if issubclass(item, Exception):
        return {}
    inherited = dir(tuple) if issubclass(item, tuple) else ()
    names = [name for name in dir(item) if not name.startswith("_") and name not in inherited]
    members = {f"{item.__name__}.{name}": getattr(item, name) for name in names}
    return members | ({item.__name__: item.__init__} if item in (ax.Model, ax.System) else {})


def public_fields(item):
    fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
    return [field for field in fields if not field.name.startswith("_")]


def function_of(member):
    """Return the function behind a property, and any other member as it is."""
    return getattr(member, "fget", None) or getattr(member, "func", None) or member


def is_callable(member):
    return inspect.isroutine(member) and function_of(member) is member


def arguments_of(function):
    return [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]


def _classes_named_in(annotation, module):
    found = (vars(sys.modules[module]).get(word) for word in re.findall(r"\w+", str(annotation)))
    return [kind for kind in found if inspect.isclass(kind) and kind.__module__.startswith("auxauto.")]
