"""The guard that every XML file passes before it is read."""

import pytest

from auxauto._base.xml_files import MAX_NAMES, MAX_TAG_BYTES, checked_xml, xml_tree
from auxauto.errors import InputError


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [
        ("UTF-8", "utf-8"),
        ("UTF-8", "utf-8-sig"),
        ("UTF-8", "utf-16"),
        ("UTF-16", "utf-16-be"),
        ("UTF-16", "utf-8"),
        ("UTF-32", "utf-32"),
        ("ISO-8859-1", "latin-1"),
        ("ISO-8859-1", "utf-8"),
        ("windows-1252", "cp1252"),
    ],
)
def test_any_encoding_gives_the_same_letters(declared, encoding):
    data = f'\r\n<?xml version="1.0" encoding="{declared}"?>\r\n<!DOCTYPE a><a unit="µm">J&#246;nsson</a>'.encode(
        encoding
    )
    assert checked_xml(data).startswith('<?xml version="1.0" encoding="UTF-8"?>\n\n<!')
    root = xml_tree(data)
    assert (root.get("unit"), root.text) == ("µm", "Jönsson")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("doctype", "cause"),
    [
        ('[<!ENTITY b "x"><!ENTITY c "&b;&b;">]', "declares the entity 'b'"),
        ('[<!ENTITY b SYSTEM "FILE">]', "declares the entity 'b'"),
        ('[<!ENTITY % b SYSTEM "FILE">%b;]', "declares the entity 'b'"),
        ('[%unknown;<!ENTITY b SYSTEM "FILE">]', "declarations in a DOCTYPE"),
        ('[<!ATTLIST a b CDATA "x">]', "declarations in a DOCTYPE"),
        ('SYSTEM "FILE"', "refers to the DTD"),
    ],
)
def test_entities_and_other_files_are_refused(tmp_path, doctype, cause, encoding):
    (tmp_path / "other").write_text("x")
    text = f"<!DOCTYPE a {doctype}><a>&b;</a>".replace("FILE", (tmp_path / "other").as_uri())
    with pytest.raises(InputError, match=cause):
        checked_xml(text.encode(encoding))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: "<a>" * 51 + "</a>" * 51, "deeper than the limit of 50"),
        (lambda: "<a>" + "<b/>" * 20_000 + "</a>", "limit of 20,000 elements"),
        (lambda: "<a>" + "".join(f"<b{k}/>" for k in range(MAX_NAMES)) + "</a>", "kinds of elements"),
        (lambda: '<a b="' + "x" * 2 * MAX_TAG_BYTES + '"/>', "a tag or a comment past the limit"),
        (lambda: "\n<?xml version='1.0'?>\n<a>\n<b>", "Line 4 .* inside <b>. Is it truncated"),
        (lambda: "<a>&b;</a>", "undefined entity"),
    ],
)
def test_limits_and_damage_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        checked_xml(make(), max_elements=20_000)


def test_long_text_is_no_long_tag():
    assert len(xml_tree("<a>" + "x" * 2 * MAX_TAG_BYTES + "</a>").text) == 2 * MAX_TAG_BYTES
