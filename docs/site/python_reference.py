"""An MkDocs hook that appends the public Python names to python.md, for mkdocstrings to fill in.

tests/data/public_surface*.txt, which a test holds equal to the code, say which names are public. Where each one is
defined is read from the source: from the imports of auxauto/__init__.py, and from the annotations of what is public.
"""

import json
import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

SURFACE = "".join(
    map(Path.read_text, sorted(Path(__file__).resolve().parents[2].glob("tests/data/public_surface*.txt")))
)
log = get_plugin_logger("python_reference")


class Docstrings(griffe.Extension):
    """Parse every docstring, so that a wrong one fails the build, and give each field the text of its class's list."""

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is None:
            return
        if obj.is_function and re.search(rf"^({obj.parent.name}\.)?{obj.name}\(\)$", SURFACE, re.MULTILINE):
            spell_out_defaults(obj)
        # Griffe reads a doctest only under the plural heading.
        obj.docstring.value = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)
        for section in list(obj.docstring.parsed):
            if section.kind is griffe.DocstringSectionKind.attributes and obj.is_class:
                obj.docstring.parsed.remove(section)
                for field in section.value:
                    describe_field(obj, field)


def describe_field(owner: griffe.Class, field: griffe.DocstringAttribute) -> None:
    if field.name not in owner.all_members:
        log.warning(f"The docstring of {owner.path} lists the attribute {field.name!r}, which does not exist.")
    else:
        member = owner.all_members[field.name]
        member.docstring = griffe.Docstring(field.description, parent=member)


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, **_: Any) -> str:
    if page.file.src_uri != "python.md":
        return markdown
    handler = config.plugins["mkdocstrings"].get_handler("python")
    package = handler.collect("auxauto", handler.get_options({}))
    exported = [package[name] for name in re.findall(r"^ax\.(\w+)$", SURFACE, re.MULTILINE)]
    models = [package["models"][name] for name in names_in("ax.models")]
    classes = [item for item in exported if item.is_class]
    groups = {
        "Functions": [entry(item) for item in exported if item.is_function],
        "Built-in models": [entry(item) for item in models if item.is_function],
        "Classes": [entry(item) for item in classes if not is_error(item)],
        "Classes of other results": [entry(item, item.name) for item in returned_classes(exported)],
        "Errors": [entry(item) for item in classes if is_error(item)],
        "Constants": [entry(item) for item in exported if item.is_attribute],
    }
    return "\n\n".join([markdown, *(block for title, entries in groups.items() for block in (f"## {title}", *entries))])


def names_in(owner: str) -> list[str]:
    return list(dict.fromkeys(re.findall(rf"^{re.escape(owner)}\.(\w+)", SURFACE, re.MULTILINE)))


def is_error(item: griffe.Alias) -> bool:
    return item.name.endswith("Error")


def public_members(item: griffe.Alias | griffe.Object) -> list[griffe.Alias | griffe.Object]:
    public = names_in(item.name)
    return [member for name, member in item.all_members.items() if name in public]


def returned_classes(exported: list[griffe.Alias]) -> list[griffe.Object]:
    """Find the public classes that have no name in `auxauto`, by following the annotations of results and fields."""
    wanted = set(re.findall(r"^([A-Z]\w*)\.", SURFACE, re.MULTILINE)) - {item.name for item in exported}
    found, waiting = [], list(exported)
    for item in waiting:
        if item.is_class:
            waiting += public_members(item)
        elif not item.is_module and isinstance(item.annotation, griffe.Expr):
            for word in item.annotation.iterate(flat=True):
                if isinstance(word, griffe.ExprName) and word.name in wanted:
                    wanted.remove(word.name)
                    found.append(item.modules_collection[word.canonical_path])
                    waiting.append(found[-1])
    if wanted:
        log.warning(f"No public annotation leads to the public classes {sorted(wanted)}.")
    return sorted(found, key=lambda item: item.name)


def spell_out_defaults(function: griffe.Function) -> None:
    """Replace each default that names an inner constant with that constant's value."""
    for parameter in function.parameters:
        if re.fullmatch(r"(\w+\.)*[A-Z][A-Z_]+", name := str(parameter.default)):
            parameter.default = function.module[name].value


def entry(item: griffe.Alias | griffe.Object, heading: str | None = None) -> str:
    """Return the instruction that makes mkdocstrings show an object, with its public members and no others."""
    options: dict[str, Any] = {"heading": heading or item.path, "toc_label": item.name}
    remark = ""
    if item.is_class:
        members = sorted(public_members(item), key=lambda member: member.is_function)
        options["members"] = options["inherited_members"] = [member.name for member in members]
        options["merge_init_into_class"] = f"\n{item.name}()\n" in SURFACE
        options["show_root_members_full_path"] = heading is None
        options["show_bases"] = is_error(item)
        if foreign := [f"`{name}`" for name in names_in(item.name) if name not in item.all_members]:
            bases = ", ".join(f"`{base}`" for base in item.bases)
            remark = f"\n\n`{item.name}` also inherits {', '.join(foreign)} from {bases}."
    return f"::: {item.path}\n    options: {json.dumps(options)}{remark}"
