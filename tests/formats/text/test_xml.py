"""Broken and oversized XML is refused by name."""

import gzip

import pytest

from detranspfe.errors import InputError
from detranspfe.formats.text import limits
from detranspfe.formats.text.xml_stream import read_elements

ENTITIES = b'<!DOCTYPE r [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]><r><e id="&b;"/></r>'
EXTERNAL = b'<!DOCTYPE r [<!ENTITY a SYSTEM "other.txt">]><r><e>&a;</e></r>'


def read(folder, content):
    (folder / "file.xml").write_bytes(content)
    return list(read_elements(folder / "file.xml"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ENTITIES, "declares an XML entity"),
        (EXTERNAL, "declares an XML entity"),
        (b"<r>\n<e>\n</r>", "file.xml:3: is not well-formed XML: mismatched tag"),
        (b"", "is not well-formed XML"),
        (b"<e>" * 100, "nested more than 32 deep"),
        (gzip.compress(b"<r>" + b"<e/>" * 1000 + b"</r>", mtime=0)[:-12], "cannot be read"),
        (b'<r><include href="file.xml"/></r>', "includes itself"),
        (b'<r><include href="lost.xml"/></r>', "lost.xml does not exist"),
    ],
    ids=["entities", "external", "mismatched", "empty", "deep", "cut short", "loop", "missing"],
)
def test_bad_files(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_one_element_may_not_fill_the_memory(tmp_path):
    with pytest.raises(InputError, match="has an element of more than 16 MB"):
        read(tmp_path, gzip.compress(b'<r><e id="' + b"a" * 20 * limits.MEGABYTE + b'"/></r>'))


def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LARGEST_XML_BYTES", 2 * limits.MEGABYTE)
    element = b'<e id="' + b"a" * 990 + b'"/>'
    assert len(read(tmp_path, gzip.compress(b"<r>" + element * 1900 + b"</r>"))) == 1900
    with pytest.raises(InputError, match="more than 2 MB"):
        read(tmp_path, gzip.compress(b"<r>" + element * 2100 + b"</r>"))


def test_included_files_and_other_encodings_are_read(tmp_path):
    (tmp_path / "part.xml").write_bytes(
        '<?xml version="1.0" encoding="ISO-8859-1"?><r><e id="Köln"/></r>'.encode("latin-1")
    )
    elements = read(tmp_path, '<r><include href="part.xml"/><e id="Ωb"/></r>'.encode("utf-16"))
    assert [element.get("id") for element in elements] == ["Köln", "Ωb"]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("GBK", "路口"),
        ("Shift_JIS", "交差点"),
        ("EUC-KR", "교차로"),
        ("windows-1251", "узел"),
        ("UTF-32", "ß"),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_any_declared_encoding_is_read(tmp_path, encoding, name, pack):
    text = f'<?xml version="1.0" encoding="{encoding}"?>\n<routes>\n<route id="{name}"/></routes>'
    (tmp_path / "r.xml").write_bytes(pack(text.encode(encoding)))
    assert [(e.get("id"), e.line) for e in read_elements(tmp_path / "r.xml")] == [(name, 3)]
