"""Workbooks that openpyxl writes, and changes to their parts that it would not make."""

import zipfile

import openpyxl

SHEET = "xl/worksheets/sheet1.xml"


def workbook(path, rows=None, prepare=None, **sheets):
    """Save `rows` as the one sheet, or each of the `sheets` under its name. `prepare` may change the first."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, own in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(name)
        for row in own:
            sheet.append(list(row))
    if prepare:
        prepare(book.worksheets[0])
    book.save(path)
    return path


def rewritten(path, changes, method=zipfile.ZIP_DEFLATED):
    """Pass the text of some parts through a function each."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, text in (parts | {name: change(parts.get(name, "")) for name, change in changes.items()}).items():
            archive.writestr(name, text)
    return path


def replacing(old, new):
    def change(text):
        assert old in text
        return text.replace(old, new)

    return change
