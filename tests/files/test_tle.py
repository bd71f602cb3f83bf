import json
import re

import pandas as pd
import pytest
from sgp4.exporter import export_omm, export_tle
from sgp4.io import fix_checksum

from bhlab.files.tle import read_tle
from bhlab.sky.orbits import walker

EPOCH_S = 1.7e9
ORBITS = walker(4, 2, 1, 53, 550, epoch_s=EPOCH_S)
CLEAN = "".join(f"SAT {n}\n{a}\n{b}\n" for n, (a, b) in enumerate(map(export_tle, ORBITS.elements)))
for orbit in ORBITS.elements:
    orbit.intldesg = "23001A"
RECORDS = [export_omm(orbit, f"SAT {n}") for n, orbit in enumerate(ORBITS.elements)]
TABLE = pd.DataFrame(RECORDS)
SEGMENTS = ("".join(f"<{k}>{v}</{k}>" for k, v in each.items()) for each in RECORDS)
XML = "<ndm>" + "".join(f"<omm><segment><data>{s}</data></segment></omm>" for s in SEGMENTS)
XML += "</ndm>"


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
        (re.sub(r"(?m)^(.{68})\d$", r"\1", CLEAN), "utf-8"),
        (TABLE.to_csv(index=False), "utf-8-sig"),
        (TABLE.rename(columns=str.lower).to_csv(sep=";"), "utf-8"),
        (TABLE.drop(columns=["OBJECT_NAME", "OBJECT_ID", "REV_AT_EPOCH"]).to_csv(), "utf-8"),
        (TABLE.assign(EPOCH="2023-318T22:13:20Z", NORAD_CAT_ID=800_000_001).to_csv(), "utf-8"),
        (json.dumps(RECORDS), "utf-8"),
        (TABLE.astype(str).to_json(orient="records", indent=1), "utf-8"),
        (XML, "utf-8"),
        (XML.replace("<ndm>", '<?xml version="1.0"?><ndm xmlns="urn:ccsds:ndm">'), "utf-8"),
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
        (json.dumps(RECORDS)[:-9], "cut short"),
        (XML[:-9], "cut short"),
        (TABLE.drop(columns="INCLINATION").to_csv(), "record 1 has no INCLINATION"),
        (TABLE.assign(ECCENTRICITY=[0, 0, "n/a", 0]).to_csv(), "record 3: its ECCENTRICITY"),
        (TABLE.assign(EPOCH="Tuesday").to_csv(), "not an ISO time"),
        (TABLE.assign(MEAN_ELEMENT_THEORY="DSST").to_csv(), "only SGP4"),
        (TABLE.assign(MEAN_MOTION=19).to_csv(), "no orbit: SAT 0"),
        ("CCSDS_OMM_VERS = 2.0\nMEAN_MOTION = 15", "as CSV, JSON or XML"),
    ],
)
def test_a_broken_file_names_the_line(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"sky.tle: .*{message}"):
        read(tmp_path, text)


def test_a_decayed_set_is_left_out_by_name(tmp_path):
    line = CLEAN.splitlines()[5]
    lines = CLEAN.replace(line, fix_checksum(f"{line[:52]}19{line[54:]}"))
    for text in (lines, TABLE.assign(MEAN_MOTION=[15, 19, 15, 15]).to_csv()):
        satellites = read(tmp_path, text)
        assert satellites.names == ["SAT 0", "SAT 2", "SAT 3"]
        assert re.match("Left out 1 of 4 .*SAT 1 .*decayed", satellites.notes[0])
    assert not read(tmp_path, CLEAN).notes


def test_oneweb(data):
    satellites = read_tle(data / "oneweb.tle")
    assert len(satellites.names) == 651
    assert satellites.names[0] == "ONEWEB-0012"


@pytest.mark.parametrize(
    "text",
    [
        re.sub(r"(?m)^1 .*", lambda m: fix_checksum(f"{m[0][:62]}4{m[0][63:]}"), CLEAN),
        TABLE.assign(EPHEMERIS_TYPE=4).to_csv(),
        json.dumps([record | {"EPHEMERIS_TYPE": 4} for record in RECORDS]),
        XML.replace("<EPHEMERIS_TYPE>0", "<EPHEMERIS_TYPE>4"),
    ],
    ids=["tle", "csv", "json", "xml"],
)
def test_sgp4_xp_is_refused_by_name(tmp_path, text):
    with pytest.raises(ValueError, match="SAT 0 are of ephemeris type 4, SGP4-XP"):
        read(tmp_path, text)
