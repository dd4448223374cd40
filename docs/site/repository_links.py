"""MkDocs hooks that let links be written for the repository, and still work in the built manual.

The README becomes the home page. A file or folder outside docs/ that a page links to gets a page under source/. A link
to something that does not exist is left alone, so that MkDocs reports it.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]
README, DOCS = ROOT / "README.md", ROOT / "docs"
LINK_TARGET = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")


def on_files(files: Files, config: MkDocsConfig) -> None:
    def address_of(path: Path) -> str:
        """Return the address of a path within the manual, and add a page for the path if it needs one."""
        if path == README:
            return "index.md"
        if path.is_relative_to(DOCS) and files.get_file_from_path(address := path.relative_to(DOCS).as_posix()):
            return address
        name = path.relative_to(ROOT).as_posix()
        # MkDocs passes over names that start with a dot.
        address = f"source/{name}.md".replace("/.", "/_")
        if not files.get_file_from_path(address):
            if path.is_dir():
                entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith((".", "__pycache__")))
                body = "\n".join(f"- [`{entry.name}`]({link(address, entry)})" for entry in entries)
            else:
                body = listing(path)
            text = f"---\nsearch: {{exclude: true}}\n---\n# `{name}`\n\n{body}\n"
            files.append(File.generated(config, address, content=text))
        return address

    def link(page: str, path: Path) -> str:
        return posixpath.relpath(address_of(path), posixpath.dirname(page) or ".")

    def relinked(page: str, source: Path) -> str:
        def target(match: re.Match[str]) -> str:
            path = (source.parent / match[0]).resolve()
            return link(page, path) if path.exists() and path.is_relative_to(ROOT) else match[0]

        return LINK_TARGET.sub(target, source.read_text(encoding="utf-8"))

    for page in list(files.documentation_pages()):
        page.content_string = relinked(page.src_uri, DOCS / page.src_uri)
    files.append(File.generated(config, "index.md", content=relinked("index.md", README)))


def listing(path: Path) -> str:
    try:
        return f"`````{path.suffix[1:] or 'text'}\n{path.read_text(encoding='utf-8')}\n`````"
    except UnicodeDecodeError:
        return "This file is not text. It is in the repository."
