"""Excel workbooks, wherever a table is read."""

import datetime
import random
import re
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest

import auxauto as ax
from auxauto._base.text import csv_text
from auxauto.studies.guess_table import read_guess
from support.tissue_files import contacts_of, sizes_of
from support.workbooks import SHEET, replacing, rewritten, workbook

PAIRS = [("source", "target", "contact"), (1, 2, 1.234), (2, 3, 2), (1, 3, 0.5)]
CELLS = [("label", "area", "thickness"), (1, 10, 0.5), (2, 20.5, 0.5), (3, 30, 1.5)]
CONTACTS = [1.234, 0.5, 2]
ZONED = ax.Model("zoned", {}, {"a": {"rate": "zone - a"}}, fields={"zone": 0})
STRINGS, BOOK = "xl/sharedStrings.xml", "xl/workbook.xml"


@pytest.fixture
def book(tmp_path):
    return lambda *rows, **more: workbook(tmp_path / "book.xlsx", *rows, **more)


def zone(source):
    return ax.System(ZONED, ax.Tissue.line(4), fields={"zone": source}).fields["zone"].tolist()


def with_contact(book, xml):
    """Give the contact in C3 as it is written in the sheet."""
    return rewritten(book(PAIRS), {SHEET: lambda text: re.sub('<c r="C3".*?</c>', f'<c r="C3"{xml}</c>', text)})


@pytest.mark.parametrize("seed", range(12))
def test_a_sheet_gives_what_the_same_rows_give_as_csv(tmp_path, book, seed):
    chance = random.Random(seed)
    names = chance.choice(
        [[4, 15, 16, 123456789012], ["tip", "a;b", 'c "d", e', "Zelle ü"], ["007", "c1", "c2", "c10"]]
    )
    rows = [(a, b, chance.choice([chance.random(), 1234.5, 1e-7, 3])) for a in names for b in names if str(a) < str(b)]
    rows.insert(chance.randrange(len(rows)), ())
    above = chance.choice([[], [("Walls of leaf 3",), ()], [(), (), ("# by hand",)]])
    below = chance.choice([[], [(), ("Measured in the second week",)]])
    rows = [*above, ("Cell 1", "Cell 2", "Wall length (µm)"), *rows, *below]
    (tmp_path / "book.csv").write_text(csv_text(rows).replace("'#", "#"), encoding="utf-8")
    indent = [None] * chance.choice([0, 0, 3, 30])
    from_csv, from_sheet = map(ax.Tissue.read, (tmp_path / "book.csv", book([[*indent, *row] for row in rows])))
    assert len(contacts_of(from_csv)) == 6
    assert contacts_of(from_sheet) == pytest.approx(contacts_of(from_csv), rel=1e-15)
    assert from_sheet.notes == from_csv.notes


def test_each_option_of_a_tissue_finds_its_sheet(book):
    path = book(about=[("Leaf 3, imaged in May",)], cells=CELLS, walls=PAIRS, empty=[])
    tissue = ax.Tissue.read(f"{path},cells={path},keep={path},wall_thickness={path}")
    assert tissue.sizes.tolist() == [10, 20.5, 30]
    assert tissue.contacts == pytest.approx([1.234, 0.25, 1])
    assert "The sheet 'walls' was read, and not 'about', 'cells'." in tissue.notes


def test_a_field_and_a_guess_are_read_from_sheets(book):
    states = [("cell", "a"), *((k, k / 4) for k in (3, 2, 1, 0))]
    path = book(flags=[("cell", "zone"), (1, True), (2, False)], types=[("id", "Type"), (0, "x"), (3, "y")], a=states)
    assert zone(f"{path}#flags") == [0, 1, 0, 0]
    assert zone(f"{path}#types,equals=y") == [0, 0, 0, 1]
    assert read_guess(path, ax.System(ZONED, ax.Tissue.line(4)))["a"].tolist() == [0, 0.25, 0.5, 0.75]


def test_among_equal_sheets_one_must_be_chosen(book):
    path = book(**{"day 1": PAIRS, "day #2, left": PAIRS[:2], "notes": [("none",)]})
    with pytest.raises(ax.InputError, match=r"could hold the table: 'day 1', 'day #2, left'\. .*'book.xlsx#day 1'"):
        ax.Tissue.read(path)
    assert [ax.Tissue.read(f"{path}#{sheet}").cells for sheet in ("DAY 1", "day #2, left", "2", "1,drop=1")] == [
        3,
        2,
        2,
        2,
    ]
    for source, cause in [
        (f"{path}#day 3", "Unknown sheet 'day 3'. Did you mean 'day 1'"),
        (f"{path}#notes", "sheet 'notes': It has no header"),
        (f"{path},sheet=two", "as in 'book.xlsx#two'"),
    ]:
        with pytest.raises(ax.InputError, match=cause):
            ax.Tissue.read(source)


def test_a_sheet_with_a_mistake_is_not_replaced_by_another(book):
    with pytest.raises(ax.InputError, match="Several sheets"):
        ax.Tissue.read(book(new=[(9, 8, 1), *PAIRS], old=PAIRS))


def test_a_hidden_sheet_is_read_only_by_name(book):
    path = book(old=PAIRS[:2], new=PAIRS, prepare=lambda sheet: setattr(sheet, "sheet_state", "hidden"))
    assert [ax.Tissue.read(source).cells for source in (path, f"{path}#old")] == [3, 2]


def test_hidden_rows_and_columns_are_read_with_a_note(book):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["C"].hidden = True

    tissue = ax.Tissue.read(book(PAIRS, hide))
    assert tissue.contacts.tolist() == CONTACTS
    assert "line 3, was read too" in tissue.notes[1] and "read too: C." in tissue.notes[2]


def test_a_merged_cell_counts_for_each_of_its_rows(book):
    rows = [("Types of the cells",), ("cell", "type"), (0, "stem"), (1,), (2,), (3, "leaf")]
    path = book(rows, lambda sheet: [sheet.merge_cells(block) for block in ("A1:D1", "B3:B5")])
    assert zone(f"{path},equals=stem") == [1, 1, 1, 0]


@pytest.mark.parametrize("options", ["", ",decimal=comma"])
def test_a_number_that_is_stored_as_text_does_not_change_how_the_others_are_read(book, options):
    path = book([PAIRS[0], ("1", "2", 1.234), (2, " 3 ", "2"), (1.0, 3, "0,5")])
    assert ax.Tissue.read(f"{path}{options}").contacts.tolist() == CONTACTS


def test_text_with_a_doubtful_comma_is_refused(book):
    with pytest.raises(ax.InputError, match="comma in '1,234'"):
        ax.Tissue.read(book([*PAIRS, (3, 4, "1,234")]))


@pytest.mark.parametrize(
    "xml",
    [
        "><f>1+1</f><v>2</v>",
        ' t="str"><f>"2"</f><v>2</v>',
        ' t="inlineStr"><is><r><t>2.</t></r><r><rPr><b/></rPr><t>0</t></r><rPh><t>9</t></rPh></is>',
        "><v>2.0000000000000000E0</v>",
    ],
)
def test_a_value_is_read_however_it_is_stored(book, xml):
    assert ax.Tissue.read(with_contact(book, xml)).contacts.tolist() == CONTACTS


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        ("><f>1+1</f><v></v>", "a formula whose value is not in the file"),
        ("><f>1+1</f><v>0</v>", "a formula whose value is not in the file"),
        (' t="e"><f>1/0</f><v>#DIV/0!</v>', "the error of a formula, #DIV/0!"),
        (' t="e"><v>#GETTING_DATA</v>', "the error of a formula"),
        (' t="d"><v>2024-05-03</v>', "the date or time 2024-05-03"),
    ],
)
def test_a_value_that_the_spreadsheet_lost_is_refused(book, xml, cause):
    with pytest.raises(ax.InputError, match=f"'contact' in line 3 is {cause}"):
        ax.Tissue.read(with_contact(book, xml))


def test_formulas_without_values_matter_only_where_they_are_read(book):
    path = book([("cell", "zone", "twice"), (0, 2, "=2*B2"), (1, 3, "=2*B3")])
    assert zone(path) == [2, 3, 0, 0]
    with pytest.raises(ax.InputError, match="'twice' in line 2 is a formula whose value"):
        zone(f"{path},column=twice")
    with pytest.raises(ax.InputError, match="Several columns"):
        zone(book([("cell", "raw", "scaled"), (0, 2, "=2*B2")]))
    with pytest.raises(ax.InputError, match="If 'width' holds the contacts"):
        ax.Tissue.read(book([("source", "target", "width"), (1, 2, "=1+1")]))


def test_formulas_that_are_all_zero_in_a_calculated_workbook_get_a_note(book):
    changes = {SHEET: lambda text: re.sub("<v ?/>|<v></v>", "<v>0</v>", text), BOOK: replacing("fullCalcOnLoad", "old")}
    tissue = ax.Tissue.read(rewritten(book([("source", "target"), ("=1-1", 1)]), changes))
    assert tissue.labels.tolist() == [0, 1] and "Each formula has the value 0" in tissue.notes[1]


def test_a_date_is_no_label_but_may_be_a_frame(book):
    days = datetime.date(2024, 3, 1), datetime.date(2024, 3, 2)
    with pytest.raises(ax.InputError, match=r"'source' in line 5 is the date or time 2024-03-01.*Format the column"):
        ax.Tissue.read(book([*PAIRS, (days[0], 3, 1)]))
    path = book([(*PAIRS[0], "date"), *((*row, days[k > 0]) for k, row in enumerate(PAIRS[1:]))])
    assert ax.Tissue.read(path, frame="2024-03-02").contacts.tolist() == [0.5, 2]


@pytest.mark.parametrize("code", ["0.0", '0.00" days"', "0.0\\m", "[Red]0.0;[$-409]0", "0.00E+00", "0%", "General"])
def test_the_format_of_a_number_changes_nothing(book, code):
    path = book(PAIRS, lambda sheet: setattr(sheet["C2"], "number_format", code))
    assert ax.Tissue.read(path).contacts.tolist() == CONTACTS


def test_a_label_of_more_digits_than_a_cell_holds_is_refused(book):
    with pytest.raises(ax.InputError, match="may have lost digits"):
        ax.Tissue.read(book([*PAIRS, (3, 1234567890123450, 1)]))


@pytest.mark.parametrize(
    "change",
    [
        replacing('ref="A1:C4"', 'ref="A1"'),
        replacing('ref="A1:C4"', 'ref="A1:XFD1048576"'),
        replacing("</sheetData>", '<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'),
        lambda text: re.sub(' r="[A-C]?[0-9]"', "", text),
        lambda text: re.sub("<(/?)(?=[a-z])", r"<\1x:", text).replace("xmlns=", "xmlns:x="),
    ],
)
def test_what_other_programs_write_differently_changes_nothing(book, change):
    assert ax.Tissue.read(rewritten(book(PAIRS), {SHEET: change})).contacts.tolist() == CONTACTS


def test_a_workbook_goes_by_its_content_and_a_heat_map_may_be_one(tmp_path, book):
    (tmp_path / "text.xlsx").write_text(csv_text(PAIRS))
    tissue = ax.Tissue.read(tmp_path / "text.xlsx", cells=book(CELLS).rename(tmp_path / "macros.xlsm"))
    assert list(sizes_of(tissue).values()) == [10, 20.5, 30]
    with pytest.raises(ax.InputError, match="no workbook, so it has no sheet 'a'"):
        ax.Tissue.read(f"{tmp_path / 'text.xlsx'}#a")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600)), r"such as \.xls\. Save it as \.xlsx"),
        (lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16")), "with a password"),
        (lambda path: rewritten(path, {"content.xml": str}), r"such as \.ods\. Save it as \.xlsx"),
        (lambda path: rewritten(path, {"xl/workbook.bin": str}), r"\.xlsb"),
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "damaged or cut short"),
        (lambda path: workbook(path, []), "It is empty"),
    ],
)
def test_other_workbooks_are_named_with_the_way_out(book, make, cause):
    make(path := book(PAIRS))
    for read in (ax.Tissue.read, zone):
        with pytest.raises(ax.InputError, match=f"book.xlsx': .*{cause}"):
            read(path)


def _with_doctype(declarations):
    return lambda text: f"<!DOCTYPE a [{declarations}]>" + re.sub(r"<\?xml.*?\?>", "", text)


def _understated(path):
    """Make a bomb whose directory claims that each part is small."""
    data = bytearray(rewritten(path, {SHEET: lambda text: text + " " * 20_000_000}).read_bytes())
    struct.pack_into("<I", data, data.rindex(SHEET.encode()) - 22, 5000)
    path.write_bytes(data)


def _one_text_in_many_cells(path):
    cells = "".join(f'<row r="{k}"><c r="A{k}" t="s"><v>0</v></c></row>' for k in range(5, 5000))
    link = '<Relationship Id="s" Type="a/sharedStrings" Target="sharedStrings.xml"/></Relationships>'
    changes = {
        STRINGS: lambda _: f"<sst><si><t>{'a,' * 16_000}</t></si></sst>",
        SHEET: replacing("</sheetData>", f"{cells}</sheetData>"),
        "xl/_rels/workbook.xml.rels": replacing("</Relationships>", link),
    }
    rewritten(path, changes)


_LAUGHS = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(9))
_FAR = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: rewritten(path, {SHEET: lambda text: text + " " * 20_000_000}), "zip bomb"),
        (_understated, "damaged"),
        (lambda path: rewritten(path, {}, zipfile.ZIP_BZIP2), "compression that no workbook has"),
        (lambda path: path.write_bytes(path.read_bytes() + b"PK\x01\x02" * 10_001), "10,000 parts"),
        (lambda path: rewritten(path, {SHEET: _with_doctype(_LAUGHS)}), "declares the entity 'e0'"),
        (lambda path: rewritten(path, {"xl/styles.xml": _with_doctype(_LAUGHS)}), "declares the entity 'e0'"),
        (lambda path: rewritten(path, {BOOK: _with_doctype(f'<!ENTITY a SYSTEM "{path.as_uri()}">')}), "entity 'a'"),
        (lambda path: rewritten(path, {SHEET: replacing("</sheetData>", _FAR)}), "With the value in XFD1048576"),
        (lambda path: rewritten(path, {SHEET: replacing('<row r="4"', '<row r="999999999"')}), "1,048,576 rows"),
        (lambda path: rewritten(path, {SHEET: replacing("<sheetData>", "<a>" * 99)}), "nest deeper"),
        (_one_text_in_many_cells, "50,000,000 characters"),
    ],
)
def test_a_hostile_workbook_is_refused_within_a_few_megabytes(book, make, cause):
    make(path := book(PAIRS))
    ax.Tissue.read("line:2,drop=0")  # loads the modules
    tracemalloc.start()
    try:
        with pytest.raises(ax.InputError, match=cause):
            ax.Tissue.read(path)
        assert tracemalloc.get_traced_memory()[1] < 8_000_000
    finally:
        tracemalloc.stop()


def test_damage_anywhere_gives_the_table_or_an_input_error(book):
    chance, path = np.random.default_rng(0), book(PAIRS)
    whole, outcomes = path.read_bytes(), set()
    for _ in range(150):
        data = bytearray(whole)
        data[chance.integers(len(data))] = chance.integers(256)
        path.write_bytes(data)
        try:
            outcomes.add(tuple(ax.Tissue.read(path).contacts))
        except ax.InputError:
            outcomes.add("refused")
    assert outcomes == {tuple(CONTACTS), "refused"}
