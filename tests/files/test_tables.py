"""The quirks of each kind of file."""

import gzip
import io
import json

import openpyxl
import pytest

from bhcore.files import records, workbook

EXPECTED = {"a": (55.5, 10.25), "b": (56, -1)}


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
        page["A2"].number_format = "00000"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def feature(coordinates, kind="Point", **properties):
    geometry = coordinates and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features} | members)


@pytest.mark.parametrize(
    "content",
    [
        "Ships by latitude, longitude\n\nid,lat,lon\na,55.5,10.25\nb,56,-1",
        'The 12" dishes;"draft\nid;lat;lon\na;55,5;10,25\n;;\nb;56;-1\n;;\n',
        "sep=|\nid|lat|lon\na|55.5|10.25\n  \nb|56|-1\n",
        'id, lat, lon,\n"a", "55.5", 10.25 ,\nb, 56, -1,\n',
        "id,lat,lon\n,degrees_north,degrees_east\na,55.5,10.25\nb,56,-1\n",
        "id,lat,lon\na,55.5,10.25\nid,lat,lon\nb,56,-1\n",
        "lat,lon,id\n55.5,10.25,a\n56,-1,b\nSource: the harbour master,,\n# 2 rows\n",
        "id,lat,lon\na,55.5,10.25\nb,56,-1\nTotal,111.5,9.25\n",
        'id,"Latitude\n(deg)",lon,remark\na,55.5,10.25,"two\nlines"\nb,56,-1,\n',
        "id,lat,lon,remark\na,55.5,10.25\nb,56,359,x\n",
        '{"count": 2, "data": [{"id": "a", "lat": 55.5, "lon": 10.25},'
        '{"id": "b", "lat": "56", "lon": -1}]}',
        '{"id": "a", "at": {"lat": 55.5, "lng": 10.25}}\n{"id": "b", "at": {"lat": 56, "lng": -1}}',
        '[{"id": "a", "where": {"type": "Point", "coordinates": [10.25, 55.5]}},'
        '{"id": "b", "where": {"type": "Point", "coordinates": [-1, 56]}}]',
        collection(feature([10.25, 55.5, 8], id="a", Latitude=1), feature([[-1, 56]], id="b")),
        collection(feature([10.25, 55.5]) | {"id": "a"}, feature([-1, 56]) | {"id": "b"}),
    ],
)
def test_untidy_tables(read, places, content):
    assert places(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,lat,lon\n", "no rows"),
        ("55.5,10.25\n56,-1\n", "header row"),
        ("Title\n\nid,lat,lon\na,55,10\n\nb,5x,10\n", "row 6, column 'lat': '5x'"),
        ("id,lat,lon\na,55,5,10,25\n", "row 2 has 5 fields"),
        ('id,lat,lon,name\na,55,10,"Open\nb,56,11,x\nc,57,12,y\n', "row 2 opens a quote"),
        ('id,lat,lon\n"a,55,10\nb,56,11\n', "row 2 opens a quote"),
        ('[{"lat": 55, "lon": 10},\n]', "line 2, column 1 is not valid JSON"),
        ('// ships\n[{"lat": 55, "lon": 10}]', "line 1, column 1 is not valid JSON"),
        ("[[55, 10]]", "record 1 is not an object"),
        ("[]", "no records"),
        ("[" * 5000, "nested too deeply"),
        (collection(), "no records"),
        (collection(feature([10])), "record 1"),
        (collection(feature([1e6, 7e6]), crs={"name": "EPSG:3857"}), "WGS 84"),
    ],
    ids=lambda value: value[:20],
)
def test_broken_tables(refusal, content, cause):
    assert cause in refusal(content)


def test_shapes_that_are_not_points_are_counted(read):
    line = [[1, 2], [3, 4]]
    shapes = feature(line, "LineString"), feature([line], "Polygon"), feature(None)
    terminals = read(collection(feature([10, 55]), *shapes))
    assert terminals.left_out == {"not a point": 2, "no position": 1}


def test_json_ids_stay_as_written(read):
    content = '[{"id": 3944e7, "lat": 55, "lon": 10}, {"id": 1.10, "lat": 55, "lon": 11}]'
    assert read(content).ids == ("3944e7", "1.10")


def test_sheets(read, refusal):
    header = ["id", "lat", "lon"]
    content = xlsx(About=[["Fleet"]], North=[header, [123, 60, 5]], South=[header, ["s", 50, 5]])
    terminals = read(content)
    assert terminals.ids == ("00123",)
    assert any("'North'" in note and "--sheet" in note for note in terminals.notes)
    assert read(gzip.compress(content), sheet="South").ids == ("s",)
    assert "Did you mean 'South'" in refusal(content, sheet="south")
    assert "sheet 'A', row 3" in refusal(xlsx(A=[header, [], ["a", "here", 5]]))
    assert "is empty" in refusal(xlsx(A=[]))
    assert "no sheets" in refusal("lat,lon\n55,10", sheet="A")


def test_files_held_in_memory_have_limits_of_their_own(refusal, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 10_000)
    monkeypatch.setattr(records, "MAX_JSON_BYTES", 10)
    assert "past the limit" in refusal(xlsx(A=[["lat", "lon"], [55, 10]]))
    assert "past the limit" in refusal('[{"lat": 55, "lon": 10}]')


def test_tsplib(read, refusal):
    content = "NAME : two\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n 1 0 5\n 2 1.5e1 7\nEOF\n"
    assert read(content).xy_km.tolist() == [[0, 5], [15, 7]]
    assert "not on a plane" in refusal(content.replace("EUC_2D", "GEO"))
