"""JSON, JSON Lines and GeoJSON as a table."""

import json
import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import chain
from typing import Any, TextIO

import pyproj

from bhlab.files.opening import whole
from bhlab.files.tables.table import NOT_A_POINT, Flaw, Rank, Table

#: JSON is held in memory whole, at several times its size.
MAX_JSON_BYTES = 250 * 10**6

_SPACE = re.compile(r"[\s\x1e]*")
# Numbers stay as they were written, as in any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_OPENSKY = ["icao24", "callsign", "country", "time_position", "last_contact", "lon", "lat"]

Record = dict[str, str]


def records_table(text: TextIO, rank: Rank) -> Table:
    """The records in `text`, however deep. A nested key is a column such as `position.lat`."""
    ranked = cache(rank)
    try:
        documents = list(_documents(whole(text, MAX_JSON_BYTES, "JSON")))
        # Failing those that rank well, any records will do, so that the error can list their keys.
        for wanted in (lambda r: ranked(tuple(r))[0], lambda r: ranked(tuple(r))[1], len):
            records = [r for each in documents for r in _search(each, wanted) or [_record(each)]]
            if any(map(wanted, records)):
                break
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"{place} is not valid JSON: {error.msg}. Correct it.") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply. Give a list of records.") from None
    names = list(dict.fromkeys(chain.from_iterable(records)))
    if not set(names) - {"type"}:
        raise ValueError("the JSON holds no records. Export it again, with at least one.")
    # The extra, nameless column keeps a record of nulls from passing for a blank row.
    cells = ([*(record.get(name, "") for name in names), "record"] for record in records)
    roles = {"lat": "lat", "lon": "lon"} if "feature id" in names else {}  # the geometry's
    return Table([*names, ""], enumerate(cells, 1), "record", roles=roles)


def _documents(text: str) -> Iterator[Any]:
    end = 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        document, end = _DECODER.raw_decode(text, space.end())
        yield document


def _search(
    node: Any, wanted: Callable[[Any], int], names: Any = None, crs: str = ""
) -> list[Record]:
    """The records in `node`, if any has the wanted keys. Plain rows take `names`, or the first."""
    if isinstance(node, list):
        if node and _is_row(node[0]) and not re.search(r"\b\d", str(node[0])):
            names, *node = node
        records = [_record(item, names if _is_row(names) else None, crs) for item in node]
        if any(map(wanted, records)):
            return records
        groups = zip(records, node, strict=True)  # such as ships, each with its reports
        return [outer | inner for outer, item in groups for inner in _search(item, wanted)]
    if not isinstance(node, dict) or "geometry" in node:
        return []
    if "features" in node:
        return _search(node["features"], wanted, crs=_crs(node))
    if len(parts := list(node.values())) > 1 and all(isinstance(p, dict | list) for p in parts):
        parts = [part if isinstance(part, dict) else dict(enumerate(part)) for part in parts]
        if wanted(node) and all(part.keys() == parts[0].keys() for part in parts):  # by column
            return [_flat(dict(zip(node, (p[k] for p in parts), strict=True))) for k in parts[0]]
        if set(parts[0]).intersection(*parts) and all(wanted(_record(v)) for v in node.values()):
            return [{"code": key} | _record(value) for key, value in node.items()]  # keyed by id
    names = _OPENSKY if "states" in node else node.get("columns") or node.get("fields")
    kinds = list if wanted(node) else list | dict  # a record's own parts are not records
    found = {k: _search(v, wanted, names) for k, v in node.items() if isinstance(v, kinds)}
    if len(keys := [key for key in found if found[key]]) > 1 and wanted is not len:
        raise ValueError(f"{' and '.join(map(repr, keys))} each list positions. Keep one.")
    return max(found.values(), key=len, default=[])


def _is_row(item: Any) -> bool:
    return isinstance(item, list) and len(item) > 0 and not isinstance(item[0], dict | list)


def _record(item: Any, names: Any = None, crs: str = "") -> Record:
    if _is_row(item):
        item = dict(zip(map(str, names or range(1, len(item) + 1)), item, strict=False))
    if not isinstance(item, dict):
        return {}
    if "geometry" not in item or not ("properties" in item or item.get("type") == "Feature"):
        return _flat(item)
    members = dict(item)
    geometry, properties = members.pop("geometry"), members.pop("properties", None)
    members["feature id"] = members.pop("id", None)  # an id among the properties beats it
    members |= properties if isinstance(properties, dict) else {}
    return _flat(members) | _position(geometry, _crs(item) or crs)


def _flat(item: dict[str, Any], prefix: str = "") -> Record:
    if str(item.get("type")).lower() == "point" and "coordinates" in item:
        item = item | _position(item)
    record: Record = {}
    for key, value in item.items():
        if isinstance(value, dict):
            record |= _flat(value, f"{prefix}{key}.")
        elif _is_row(value) or not isinstance(value, list):
            record[prefix + key] = "" if value is None else str(value)
    return record


def _position(geometry: Any, crs: str = "") -> Record:
    """A geometry's latitude and longitude. The shape of its coordinates says if it is a point."""
    point = geometry.get("coordinates", [[], []]) if isinstance(geometry, dict) else None
    if isinstance(point, list) and len(point) == 1 and isinstance(point[0], list):
        point = point[0]  # a MultiPoint of one
    if not isinstance(point, list) or len(point) < 2:
        return {"lat": Flaw("a point needs two coordinates") if point else "", "lon": ""}
    if isinstance(point[0], list):
        return {"lat": NOT_A_POINT, "lon": ""}
    x, y = ("" if value is None else str(value) for value in point[:2])
    if x and y and (crs := _crs(geometry) or crs):
        x, y = map(str, _to_wgs84(crs).transform(float(x), float(y)))
    return {"lat": y, "lon": x}


def _crs(node: dict[str, Any]) -> str:
    """A GeoJSON object's reference system, unless it is WGS 84 or within two metres of that."""
    given = " ".join(_flat({"": node["crs"]}).values()) if "crs" in node else ""
    if re.search(r"CRS84|\b(4326|4258|4269|4283|4674|4979)\b", given):
        return ""
    return re.sub(r"^name | name$", "", given).replace("EPSG ", "EPSG:")


@lru_cache(maxsize=8)
def _to_wgs84(crs: str) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(f"its crs {crs:.80} is unknown. Export it in WGS 84.") from None
