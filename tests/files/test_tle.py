import re

import pytest
from sgp4.exporter import export_tle

from bhcore.files.tle import read_tle
from bhcore.sky.orbits import walker

EPOCH_S = 1.7e9
ORBITS = walker(4, 2, 1, 53, 550, epoch_s=EPOCH_S)
CLEAN = "".join(f"SAT {n}\n{a}\n{b}\n" for n, (a, b) in enumerate(map(export_tle, ORBITS.elements)))


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "sky.tle").write_bytes(text.encode(encoding))
    return read_tle(tmp_path / "sky.tle")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n\r\n"), "utf-16"),
        (CLEAN.replace(" ", "\xa0"), "utf-8"),
        (CLEAN.replace(" ", "\xa0"), "cp1252"),
        (re.sub(" +", " ", CLEAN), "utf-8"),
        (re.sub("SAT.*\n", "", CLEAN), "utf-8"),
        ("Elements\n" + re.sub("(?m)^", "  ", CLEAN.replace("SAT", "0 SAT")), "utf-8"),
    ],
)
def test_pasted_forms_give_the_same_sky(tmp_path, text, encoding):
    views = read(tmp_path, text, encoding).views((10, 20), EPOCH_S + 600)
    for view, expected in zip(views, ORBITS.views((10, 20), EPOCH_S + 600), strict=True):
        assert view[1:] == pytest.approx(expected[1:], abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("53.0000", "54.0000", 1), "line 3 has a bad checksum"),
        (CLEAN[:-30], "line 12 should be line 2"),
        ("\n".join(CLEAN.splitlines()[:2]), "line 3 should be line 2"),
        ("\n".join(CLEAN.splitlines()[1:6:4]), "different satellites"),
        ("No GP data found", "no two-line elements"),
    ],
)
def test_a_broken_file_names_the_line(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"sky.tle: .*{message}"):
        read(tmp_path, text)


def test_oneweb(data):
    satellites = read_tle(data / "oneweb.tle")
    assert len(satellites.names) == 651
    assert satellites.names[0] == "ONEWEB-0012"
