import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
from functools import reduce

import pytest

from bhlab.files import opening
from bhlab.files.opening import read_text
from bhlab.files.terminals import read_terminals

TABLE = b"id,lat,lon\na,55.5,10.25\nb,56,11\n"


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(**members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "bzip2 -1": lambda data: bz2.compress(data, 1),
    "xz": lzma.compress,
    "zstd": opening.zstd.compress,
    "zip": lambda data: zipped(a=data),
    "tar": lambda data: tarred(**{"README.md": b"Ships", "._a": b"\0", "a": data}),
    "tar.zst": lambda data: opening.zstd.compress(tarred(a=data)),
    "gzip in zip in gzip": lambda data: gzip.compress(zipped(a=gzip.compress(data))),
}


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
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
        (re.sub(rb"(?s)(PK\x01\x02..).", rb"\1z", zipped(a=TABLE)), "damaged"),  # a future version
        (tarred(a=TABLE, b=TABLE), "tar archive of several files"),
        (tarred(README=TABLE), "tar archive of no files"),
        (tarred(a=TABLE * 100)[:1024], "cut short"),
        (gzip.compress(tarred(a=TABLE))[:-8] + bytes(8), "damaged"),
        (opening.zstd.compress(TABLE)[:-3], "cut short"),
        (reduce(lambda data, _: gzip.compress(data), range(5), TABLE), "4 times over"),
        (zipped(**{"a.dbf": "", "a.shp": ""}), "a shapefile"),
        (b"\0\0\x27\x0a" + bytes(96), "a shapefile"),
        (b"SQLite format 3\0" + bytes(52) + b"GPKG", "GeoPackage"),
        (b'<?xml version="1.0"?>\n<kml><Document/></kml>', "KML"),
        (zipped(**{"doc.kml": "<kml/>"}), "KML"),
        (b"!AIVDM,1,1,,A,10000000000000000000000000000,0*00\n", "NMEA"),
        (b"$GPGGA,100000,5518.0,N,01100.0,E,1,08,0.9,5,M,,,,*00\n", "NMEA"),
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
    assert "its size is past the limit" in refusal(TABLE * 1000)
    assert "unpacks to a size past the limit" in refusal(gzip.compress(TABLE * 1000))


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_the_limit_holds_inside_every_archive(refusal, monkeypatch, pack):
    monkeypatch.setattr(opening, "MAX_FILE_BYTES", 30_000)
    content = pack(TABLE * 2000)
    size = "its size is" if len(content) > 30_000 else "unpacks to a size"  # tar packs nothing
    assert f"{size} past the limit" in refusal(content)


def test_a_small_archive_of_too_many_rows_is_refused_near_its_start(save):
    frame = opening.zstd.compress(b"7,1,55,10\n" * 100_000)
    path, shares = save(opening.zstd.compress(b"id,t,lat,lon\n") + frame * 20_000), []
    with pytest.raises(ValueError, match="limit of 50,000,000 rows"):
        read_terminals(path, progress=shares.append)
    assert len(shares) < 20  # pieces, of the 40,000 in the file


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="there are no paths for pipes")
@pytest.mark.parametrize("pack", [bytes, PACKERS["zip"], PACKERS["tar.zst"]])
def test_a_pipe(pack):
    out, into = os.pipe()
    os.write(into, pack(TABLE))
    os.close(into)
    assert read_terminals(f"/dev/fd/{out}").ids == ("a", "b")
    os.close(out)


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
