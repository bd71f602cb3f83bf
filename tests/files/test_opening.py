import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from bhcore.files import opening
from bhcore.files.opening import read_text
from bhcore.files.terminals import read_terminals

TABLE = b"id,lat,lon\na,55.5,10.25\nb,56,11\n"


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda b: zipped(a=b)]
)
def test_packed_files_are_known_by_their_contents(read, places, pack):
    assert places(read(pack(TABLE))) == {"a": (55.5, 10.25), "b": (56, 11)}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\n \n", "empty"),
        (b"\xef\xbb\xbf", "empty"),
        (gzip.compress(b""), "empty"),
        (gzip.compress(TABLE)[:-12], "cut short"),
        (b"\x1f\x8b" + b"x" * 40, "damaged"),
        (zipped(a=TABLE)[:-30], "damaged"),
        (zipped(a=TABLE, b=TABLE), "zip archive of 2 files"),
        (zipped(**{"[Content_Types].xml": "<broken"}), "not an xlsx workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "Save it as CSV or xlsx"),
        (b"<!DOCTYPE html><html>Not found</html>", "web page"),
        (b"x" * 2_000_000, "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files_are_refused(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize("reader", [read_text, read_terminals])
def test_missing_files_and_folders_are_refused(tmp_path, reader):
    with pytest.raises(ValueError, match=r"absent\.csv: there is no such file"):
        reader(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="is a folder"):
        reader(tmp_path)


def test_size_limits(refusal, monkeypatch):
    monkeypatch.setattr(opening, "MAX_FILE_BYTES", 5_000)
    monkeypatch.setattr(opening, "MAX_UNPACKED_BYTES", 5_000)
    assert "its size is past the limit" in refusal(TABLE * 1000)
    assert "unpacks to a size past the limit" in refusal(gzip.compress(TABLE * 1000))


def test_a_file_plainly_heading_past_a_limit_is_stopped_early():
    assert opening.heading_past(1000, 100, fraction=0.01, sample=50)
    assert not opening.heading_past(1000, 100, fraction=0.09, sample=50)
    assert not opening.heading_past(1000, 40, fraction=0.01, sample=50)
    assert not opening.heading_past(1000, 100, fraction=0, sample=50)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_decoded_with_plain_line_ends(save, encoding):
    text = "Ærø\xa0\xa0\xa0Havn\r\nSão João\r"
    assert read_text(save(text.encode(encoding))) == "Ærø\xa0\xa0\xa0Havn\nSão João\n"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Málaga", "cp1252"), ("Северная станция порта", "cp1251"), ("東京のみなと観測所", "cp932")],
)
def test_a_guessed_code_page_is_reported(read, name, encoding):
    terminals = read(f"id,lat,lon\n{name},55,10\n".encode(encoding))
    assert terminals.ids == (name,)
    assert any(encoding in note and "--encoding" in note for note in terminals.notes)


def test_an_encoding_given_by_hand_is_strict(read, refusal):
    content = "id,lat,lon\nŁeba,54.8,17.6\n".encode("cp1250")
    assert read(content, encoding="cp1250").ids == ("Łeba",)
    assert "not valid utf-8" in refusal(content, encoding="utf-8")
    assert "unknown --encoding" in refusal(content, encoding="klingon")


def test_a_stray_byte_does_not_spoil_utf8(read):
    terminals = read("id,lat,lon\nÆrø,55,10\nRø,55,11\n".encode() + b"Caf\xe9,55,12\n")
    assert terminals.ids == ("Ærø", "Rø", "Café")
    assert any("Stray bytes" in note for note in terminals.notes)
