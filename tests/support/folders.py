"""Reading and changing the files of a result, as a user might."""

from pathlib import Path


def tree(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".auxauto.lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def put(folder, *names):
    for name in names:
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text("mine")


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))
