"""An MkDocs hook that appends each command of the typer app, with all its options, to commands.md."""

import re
from collections.abc import Iterator
from typing import Any

import typer
from mkdocs.structure.pages import Page

from auxauto.cli.main import app


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    if page.file.src_uri != "commands.md":
        return markdown
    root = typer.main.get_command(app)
    commands = root.commands.items()
    overview = ["| Command | What it does |", "|---|---|"]
    overview += [f"| [`{name}`](#auxauto-{name}) | {prose(paragraphs(command)[0])} |" for name, command in commands]
    sections = [block for name, command in commands for block in section(f"auxauto {name}", command)]
    return "\n\n".join([markdown, "\n".join(overview), *sections])


def section(title: str, command: Any) -> Iterator[str]:
    """Yield the Markdown blocks of one command: its usage, its help with the example, and a table of its options."""
    context = command.context_class(command, info_name=title)
    yield f"## {title}"
    yield f"```text\n{title} {' '.join(command.collect_usage_pieces(context))}\n```"
    for paragraph in paragraphs(command):
        text, _, example = paragraph.partition("Example: ")
        yield prose(text)
        if example:
            yield f"Example:\n\n```sh\n{example}\n```"
    records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
    rows = [f"| `{re.sub(r' +<.*>$', '', name)}` | {prose(text)} |" for name, text in records]
    yield "\n".join(["| Option | Meaning |", "|---|---|", *rows])


def paragraphs(command: Any) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in command.help.split("\n\n")]


def prose(text: str) -> str:
    """Turn plain help text into Markdown, with the names of options as code."""
    return re.sub(r"--[a-z][a-z-]*", r"`\g<0>`", re.sub(r"[\\`*_\[\]|]", r"\\\g<0>", text).replace("<", "&lt;"))
