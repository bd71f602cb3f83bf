"""The quirks of each kind of file."""

import gzip
import io
import json
import math
import re
import sys
import zipfile
from datetime import UTC, datetime

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from bhlab.files.tables import records, table, workbook
from bhlab.files.terminals import read_reports

EXPECTED = {"a": (55.5, 10.25), "b": (56, -1)}
ROWS = [[name, *place] for name, place in EXPECTED.items()]
RECORDS = [dict(zip(("id", "lat", "lon"), row, strict=True)) for row in ROWS]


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
        'id,street,lat,lon\na,"Quay 1\n12, Dock Road, Old Town, 4000",55.5,10.25\nb,,56,-1\n',
        'id,position\na,"55.5, 10.25"\nb,"(56,-1)"\n',
        "id;Lat/Long\na;55,5 10,25\nb;56/-1\n",
        "id,lon_lat\na,10.25 55.5\nb,-1;56\n",
        "id,Coordinates\na,55°30'N 10°15'E\nb,1W 56N\n",
        "id,location,WKT\na,Quay,POINT (10.25 55.5)\nb,Bay,SRID=4326;Point Z(-1 56 9)\n",
        json.dumps([{"ERROR": False}, RECORDS]),
        json.dumps({"result": {"errors": [{"code": 0}], "page": {"items": RECORDS}}}),
        json.dumps({"ships": {"a": {"lat": 55.5, "lon": 10.25}, "b": {"lat": 56, "lon": -1}}}),
        json.dumps([{"id": i, "track": [{"lat": y, "lon": x}]} for i, y, x in ROWS]),
        json.dumps({"id": ["a", "b"], "lat": [55.5, 56], "lon": [10.25, -1]}),
        json.dumps({key: {"0": RECORDS[0][key], "1": RECORDS[1][key]} for key in RECORDS[0]}),
        json.dumps({"values": [["id", "lat", "lon"], *ROWS]}),
        json.dumps({"columns": ["id", "lat", "lon"], "index": [0, 1], "data": ROWS}),
        json.dumps({"states": [[i, "X", "Y", 1.7e9, 1.7e9, x, y, 9e3] for i, y, x in ROWS]}),
        json.dumps([{"id": i, "lnglat": [x, y]} for i, y, x in ROWS]),
        "\n".join(json.dumps(r | {"box": {"ne": RECORDS[0], "sw": RECORDS[1]}}) for r in RECORDS),
        collection(feature([10.25, 55.5]) | {"mmsi": "a"}, feature([-1, 56]) | {"mmsi": "b"}),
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
        ("id,lat,lon\na,55,5,10,25\n", "the row has 5 fields"),
        ('id,lat,lon,name\na,55,10,"Open\nb,56,11,x\nc,57,12,y\n', "row 2 opens a quote"),
        ('id,lat,lon\n"a,55,10\nb,56,11\n', "row 2 opens a quote"),
        ('[{"lat": 55, "lon": 10},\noops]', "line 2, column 1 is not valid JSON"),
        ('// ships\n[{"lat": 55, "lon": 10}]', "line 1, column 1 is not valid JSON"),
        ("[[55, 10]]", "by number"),
        ("[]", "no records"),
        ("[" * 1_000_000, "nested too deeply"),
        (collection(), "no records"),
        (collection(feature([10])), "record 1"),
        (collection(feature([1e6, 7e6]), crs={"name": "EPSG:1"}), "WGS 84"),
        ('id,lat,lon,size\na,55,10,"3\nb,56,11,12"\n', "row 2 opens a quote"),
        ("id,location\na,Paris\n", "row 2, column 'location': 'Paris' is not a position"),
        ('{"sent": {"Lat": 1, "Lon": 2}, "meta": {"lat": 1, "lon": 2}}', "could each be the lat"),
        ('id,position\na,"149, -33"\n', "--column lon_lat='position'"),
        ('[{"coordinates": [10, 55]}]', "--column lon_lat=NAME"),
        ('{"a": [{"lat": 1, "lon": 2}], "b": [{"lat": 3, "lon": 4}]}', "'a' and 'b'"),
    ],
    ids=lambda value: value[:20],
)
def test_broken_tables(refusal, content, cause):
    assert cause in refusal(content)


def test_a_line_of_numbers_inside_quotes_is_no_lost_row(read, places):
    content = 'name;"Depth\n(m)";lat;lon\na;"quay\n1; 2; 3; 4";55,5;10,25\nb;;56;-1\n'
    assert places(read(content)) == {"a": (55.5, 10.25), "b": (56, -1)}


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("id lat lon\na 55.5 10.25\nb 56 -1\n", {}),
        ('Our sites, 2026\n# id   lat  lon\n  "a"  55,5  10,25 \n  b    56    -1\n', {}),
        ("a 55.5 10.25\nb 56 -1\n", {"id": "1", "lat": "2", "lon": "3"}),
    ],
)
def test_columns_separated_by_spaces(read, places, content, columns):
    assert places(read(content, columns=columns)) == {"a": (55.5, 10.25), "b": (56, -1)}


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("kind", ["to_parquet", "to_csv"])
def test_durations_keep_their_unit(save, unit, kind):
    spans = pd.to_timedelta([0, 120, 90_000], "s").as_unit(unit)
    log = pd.DataFrame({"id": "a", "time": spans, "lat": 55, "lon": [10, 10.1, 10.2]})
    assert read_reports(save(getattr(log, kind)())).time_s.tolist() == [0, 120, 90_000]


def test_an_id_that_numbers_a_logs_rows_gets_its_cure_named(read):
    rows = (f"{n},u{n // 2},2026-05-04 10:0{n}:00,57,1{n}\n" for n in range(6))
    log = "id,unit_ref,timestamp,lat,lon\n" + "".join(rows)
    assert "--column id=NAME" in " ".join(read(log).notes)
    assert read(log, columns={"id": "unit_ref"}).ids == ("u0", "u1", "u2")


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


@pytest.mark.filterwarnings("error")
def test_a_workbook_gives_no_warnings_of_its_looks(read):
    packed, buffer = zipfile.ZipFile(io.BytesIO(xlsx(A=[["lat", "lon"], [55, 10]]))), io.BytesIO()
    extension = b'<extLst><ext uri="sparkles"/></extLst></worksheet>'
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in packed.namelist():
            archive.writestr(name, packed.read(name).replace(b"</worksheet>", extension))
    assert len(read(buffer.getvalue())) == 1


def test_files_held_in_memory_have_limits_of_their_own(refusal, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 10_000)
    monkeypatch.setattr(records, "MAX_JSON_BYTES", 10)
    assert "past the limit" in refusal(xlsx(A=[["lat", "lon"], [55, 10]]))
    assert "past the limit" in refusal('[{"lat": 55, "lon": 10}]')


def test_tsplib(read, refusal):
    content = "NAME : two\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n 1 0 5\n 2 1.5e1 7\nEOF\n"
    assert read(content).xy_km.tolist() == [[0, 5], [15, 7]]
    assert "not on a plane" in refusal(content.replace("EUC_2D", "GEO"))


@pytest.mark.parametrize(
    "content",
    [
        "a,55.5,10.25\nb,56,-1\n",
        "Sites\n\na;55,5;10,25\nb;56;-1\n",
        "key,north,east\na,55.5,10.25\nb,56,-1\n",
        json.dumps(ROWS),
        "\n".join(map(json.dumps, ROWS)),
        xlsx(A=ROWS),
    ],
    ids=range(6),
)
def test_columns_by_number(read, places, content):
    assert places(read(content, columns={"id": "1", "lat": "2", "lon": "3"})) == EXPECTED


def test_numbers_in_the_first_row_are_a_header_only_if_they_count_the_columns(read):
    columns = {"x_km": "1", "y_km": "2"}
    assert read("2,1,7\n5,6,7\n", columns=columns).xy_km.tolist() == [[2, 1], [5, 6]]
    assert read("0,1,2\n5,6,7\n", columns=columns).xy_km.tolist() == [[6, 7]]


def test_the_order_in_one_column_can_be_given(read, places):
    content = 'id,at\na,"[10.25, 55.5]"\nb,"[-1, 56]"\n'
    assert places(read(content, columns={"lon_lat": "at"})) == EXPECTED
    assert places(read('at\n"1,2"\n', columns={"lat_lon": "at"})) == {"1": (1, 2)}


def test_well_known_text_that_is_no_point_is_counted(read):
    content = 'geometry\nPOINT (10 55)\n"LINESTRING (1 2, 3 4)"\nPOINT EMPTY\n'
    assert read(content).left_out == {"not a point": 1, "no position": 1}


@pytest.mark.parametrize(
    "crs",
    [
        {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}},
        {"type": "EPSG", "properties": {"code": 3857}},
        "EPSG:3857",
    ],
)
def test_geojson_in_web_mercator(read, places, crs):
    def mercator_m(lat, lon):
        return [6378137 * math.radians(lon), 6378137 * math.asinh(math.tan(math.radians(lat)))]

    features = (feature(mercator_m(lat, lon), id=name) for name, lat, lon in ROWS)
    assert places(read(collection(*features, crs=crs))) == EXPECTED


def test_geojson_on_a_national_datum_keeps_longitude_first(read, places):
    content = collection(feature([149, -33]), crs={"properties": {"name": "EPSG:7844"}})
    assert places(read(content)) == {"1": (-33, 149)}


def test_formulas(read, refusal, places):
    def stored(value, rows):
        packed, buffer = zipfile.ZipFile(io.BytesIO(xlsx(A=rows))), io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in packed.namelist():
                text = re.sub(r"<v ?/>|<v></v>", f"<v>{value}</v>", packed.read(name).decode())
                archive.writestr(name, text)
        return buffer.getvalue()

    header, first = ["id", "lat", "lon", "note"], ["a", 55.5, 10.25, "=1+1"]
    rows = [header, first, ["b", "=B2+0.5", -1]]
    assert "row 3, column 'lat': its formula" in refusal(xlsx(A=rows))
    assert "formula" in refusal(stored(0, rows))  # as XlsxWriter leaves them
    assert "formula" in refusal(xlsx(A=[header, first, ["=A2", 56, -1]]))
    assert "formula" in refusal(xlsx(A=[header, first, ["b", "=55+1", -1]]))
    assert read(xlsx(A=[header, first, ["=1+1", 56, -1]])).ids == ("a", "=1+1")
    assert places(read(stored(56, rows))) == EXPECTED
    assert read(xlsx(A=[header, first, ["b", 56, 0], ["Total", "=SUM(B2:B3)"]])).ids == ("a", "b")


def parquet(**columns):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer)
    return buffer.getvalue()


def test_parquet(read, places):
    times = [datetime(2026, 4, 26, hour, tzinfo=UTC) for hour in (10, 11, 9, 12)]
    content = parquet(
        id=["a", "b", "a", "b"],
        time=pa.array(times, pa.timestamp("ns", "Europe/Oslo")),
        at=[{"lat": y, "lon": x} for y, x in [*EXPECTED.values(), (50, 9), (None, None)]],
        tags=[["x"], [], None, ["y", "z"]],
    )
    assert places(read(content)) == places(read(gzip.compress(content))) == EXPECTED
    assert places(read(content, at="2026-04-26T09:05Z")) == {"a": (50, 9)}
    points = [shapely.Point(lon, lat).wkb for _, lat, lon in ROWS]
    assert places(read(parquet(id=["a", "b"], geometry=points))) == EXPECTED


def test_parquet_past_the_limit_or_without_its_extra(refusal, monkeypatch):
    content = parquet(lat=[55] * 3, lon=[10] * 3)
    monkeypatch.setattr(table, "MAX_ROWS", 2)
    assert "limit of 2 rows" in refusal(content)
    monkeypatch.delitem(sys.modules, "bhlab.files.tables.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert ".[parquet]" in refusal(content)
