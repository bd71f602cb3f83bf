"""A table saved in any supported form reads back as the same terminals."""

import csv
import gzip
import io
import json
from datetime import datetime, timedelta

import numpy as np
import openpyxl
from hypothesis import given, settings
from hypothesis import strategies as st

from bhlab.files.terminals import read_terminals
from bhlab.sky.earth import to_plane_km

START = datetime(2024, 3, 14)
CENTER_DEG = (-1.0, -1.0)  # so that both coordinates take both signs


def sexagesimal(arcseconds, letters):
    minutes, seconds = divmod(abs(arcseconds), 60)
    return f"{minutes // 60}°{minutes % 60}'{seconds}\"{letters[arcseconds < 0]}"


ANGLES = {
    "decimal": lambda arcseconds, letters: arcseconds / 3600,
    "to 360": lambda arcseconds, letters: (
        arcseconds / 3600 % 360 if letters == "EW" else arcseconds / 3600
    ),
    "letter": lambda arcseconds, letters: f"{abs(arcseconds) / 3600} {letters[arcseconds < 0]}",
    "sexagesimal": sexagesimal,
}
TIMES = {
    "native": lambda time: time,
    "offset": lambda time: f"{time + timedelta(hours=2):%Y-%m-%dT%H:%M:%S}+02:00",
    "day first": lambda time: f"{time:%d.%m.%Y %H:%M:%S}",
    "month first": lambda time: f"{time:%m/%d/%Y %I:%M:%S %p}",
    "seconds": lambda time: (time - datetime(1970, 1, 1)) // timedelta(seconds=1),
    "milliseconds": lambda time: (time - datetime(1970, 1, 1)) // timedelta(milliseconds=1),
}
HEADERS = [
    ("id", "time", "lat", "lon"),
    ("MMSI", "BaseDateTime", "LAT", "LON"),
    ("icao24", "# Timestamp", "VL_LATITUDE", "lng"),
]
RATES = {"rate_bps": 1, "Rate (kbit/s)": 1e3, "RATE_MBPS": 1e6}

ids = st.sampled_from(["00123", "123", "3944e7", "NA", "Ærø", 'the "Gull"', "a,b;c"])
arcseconds = st.integers(-7200, 7200).filter(bool)
tables = st.dictionaries(
    st.tuples(ids, st.integers(0, 200_000)),
    st.tuples(arcseconds, arcseconds, st.integers(0, 5_000_000)),
    min_size=1,
    max_size=8,
)


def as_text(rows, pick):
    separator, mark = pick([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ",")])
    buffer = io.StringIO()
    writer = csv.writer(
        buffer,
        delimiter=separator,
        lineterminator=pick(["\n", "\r\n", "\r"]),
        quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(pick([[], [["Fleet positions, March"], []]]))
    for row in rows:
        writer.writerow(str(x).replace(".", mark) if isinstance(x, float) else x for x in row)
        writer.writerows(pick([[], [[]]]))
    return buffer.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def as_workbook(rows, pick):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in pick([[], [["Fleet"], []]]) + rows:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def as_json(rows, pick):
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    documents = pick([[records], [{"data": records}], records])
    return "\n".join(json.dumps(document, default=str) for document in documents).encode()


def as_geojson(rows, pick):
    features = []
    for row in rows[1:]:
        record = dict(zip(rows[0], row, strict=True))
        lat, lon = (next(record.pop(h[i]) for h in HEADERS if h[i] in record) for i in (2, 3))
        geometry = {"type": "Point", "coordinates": [lon, lat]}
        features.append({"type": "Feature", "geometry": geometry, "properties": record})
    return json.dumps({"type": "FeatureCollection", "features": features}, default=str).encode()


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(table=tables, data=st.data())
def test_every_form_gives_the_same_terminals(tmp_path_factory, table, data):
    def pick(choices):
        return choices[data.draw(st.integers(0, len(choices) - 1))]

    angle, time, rate = ANGLES[pick([*ANGLES])], TIMES[pick([*TIMES])], pick([*RATES])
    rows = [[*pick(HEADERS), rate]]
    for (name, time_s), (lat, lon, bps) in data.draw(st.permutations(list(table.items()))):
        when = time(START + timedelta(seconds=time_s))
        rows.append([name, when, angle(lat, "NS"), angle(lon, "EW"), bps / RATES[rate]])
    order = data.draw(st.permutations(range(5)))
    rows = [[row[index] for index in order] for row in rows]
    content = pick([as_text, as_text, as_workbook, as_json, as_geojson])(rows, pick)
    path = tmp_path_factory.getbasetemp() / "round_trip"
    path.write_bytes(pick([bytes, gzip.compress])(content))

    terminals = read_terminals(path, center_deg=CENTER_DEG)

    last = {name: values for (name, _), values in sorted(table.items())}
    lat, lon, bps = np.array(list(last.values())).T
    assert terminals.ids == tuple(last)
    assert terminals.rate_bps.tolist() == bps.tolist()
    expected_km = to_plane_km((lat / 3600).round(9), (lon / 3600).round(9), CENTER_DEG)
    assert terminals.xy_km.tolist() == expected_km.tolist()
    assert not terminals.left_out
