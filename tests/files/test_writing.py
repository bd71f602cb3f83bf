import csv
import io
import json
import os

import numpy as np
import pytest
from pyproj import Geod
from shapely import Point, get_parts
from shapely.geometry import shape

from bhcore import Terminals, divide, random_terminals
from bhlab.files.geojson import cells_geojson
from bhlab.files.writing import cells_csv, check_target, write_whole
from bhlab.show.facts import plan_facts
from bhlab.sky.earth import to_degrees


@pytest.mark.parametrize("center_deg", [(50, 10), (-17, 180), (61, -179), (90, 0), (-89.7, 33)])
@pytest.mark.parametrize("method", ["grid", "fixed"])
def test_geojson_cells_are_valid_shapes_that_hold_their_terminals(center_deg, method):
    xy_km = random_terminals().xy_km
    cells = plan_facts(divide(Terminals(xy_km, 1, center_deg=center_deg), method=method), 0)[
        "cells"
    ]
    lat_deg, lon_deg = to_degrees(xy_km, center_deg)
    for feature in json.loads(cells_geojson(cells, center_deg))["features"]:
        cell = shape(feature["geometry"])
        assert cell.is_valid
        assert all(part.exterior.is_ccw for part in get_parts(cell))
        assert -180 <= cell.bounds[0] < cell.bounds[2] <= 180
        area_m2 = Geod(ellps="WGS84").geometry_area_perimeter(cell)[0]
        assert area_m2 / 1e6 == pytest.approx(np.pi * 52**2, rel=0.01)
        for i in map(int, feature["properties"]["terminals"]):
            assert cell.covers(Point(lon_deg[i - 1], lat_deg[i - 1]))


def test_ids_stay_text_in_csv():
    ids = ["=1+1", "00123", "3944e7", 'a,"b"\n', "x;=2+2", "@Ærø"]
    terminals = Terminals([[200 * i, 0] for i in range(6)], 1, ids=ids)
    text = cells_csv(plan_facts(divide(terminals), 0)["cells"])
    fields = [row["terminals"] for row in csv.DictReader(io.StringIO(text))]
    assert all(field.startswith("[") for field in fields)
    assert sorted(name for field in fields for name in json.loads(field)) == sorted(ids)
    assert text.startswith("\ufeff")
    assert ";" not in text


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, fault):
    def fail(_):
        raise fault

    (tmp_path / "cells.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((ValueError, KeyboardInterrupt)):
        write_whole(tmp_path / "cells.csv", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_input_is_known_under_any_name(tmp_path):
    source = tmp_path / "ships.csv"
    source.touch()
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("ships.csv", "soft.csv", "hard.csv"):
        with pytest.raises(ValueError, match="is an input"):
            check_target(tmp_path / name, [None, source])
