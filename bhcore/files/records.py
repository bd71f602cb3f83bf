"""JSON records, JSON Lines and GeoJSON points as a table."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, TextIO

from bhcore.files.columns import header_score, names_coordinate
from bhcore.files.opening import too_large
from bhcore.files.table import Table

#: JSON is held in memory whole, at several times its size.
MAX_JSON_BYTES = 250 * 10**6
#: Stands for the latitude of a feature that is a line or an area.
NOT_A_POINT = "\0not a point"

_SPACE = re.compile(r"[\s\x1e]*")
# Numbers stay as they were written, as in any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def looks_like_json(head: str) -> bool:
    """Whether text starts as JSON does, even under a comment, and not as a title in brackets."""
    return bool(re.match(r'((//|```).*[\r\n])*[\s\x1e]*(\{\s*["\'}]|\[\s*([{\["\]]|$))', head))


def records_table(text: TextIO, chosen: Mapping[str, str]) -> Table:
    """The records in `text`. A nested key is a column such as `position.lat`."""
    whole = text.read(MAX_JSON_BYTES + 1)
    if len(whole) > MAX_JSON_BYTES:
        raise too_large("as JSON, its size is", MAX_JSON_BYTES, "Save it as CSV")
    try:
        documents = list(_documents(whole))
        items = [item for document in documents for item in _items(document, chosen)]
        records = [_record(item, number) for number, item in enumerate(items, 1)]
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}. "
            "Correct it, or export the file again."
        ) from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply. Give a list of records.") from None
    header = list(dict.fromkeys(key for record in records for key in record))
    if not header:
        raise ValueError("the JSON holds no records. Export it again, with at least one.")
    # The extra, nameless column keeps a record of nulls from passing for a blank row.
    rows = ([*(record.get(key, "") for key in header), "record"] for record in records)
    return Table([*header, ""], enumerate(rows, 1), noun="record")


def _documents(text: str) -> Iterator[Any]:
    end = 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        document, end = _DECODER.raw_decode(text, space.end())
        yield document


def _items(document: Any, chosen: Mapping[str, str]) -> list[Any]:
    """The records: a list, a list inside a wrapper such as `{"data": [...]}`, or just one."""
    if isinstance(document, list):
        return document
    if not isinstance(document, dict) or "geometry" in document:
        return [document]
    if isinstance(document.get("features"), list):
        system = json.dumps(document.get("crs") or "CRS84")
        if not re.search("CRS84|4326|4258|4269|4283|4674|4979", system):  # WGS 84 and its like
            raise ValueError(f"its crs is {system}. Export it in WGS 84 (EPSG:4326).")
        return list(document["features"])
    lists = {
        key: value
        for key, value in document.items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    }
    if len(lists) > 1:
        lists = {k: v for k, v in lists.items() if header_score(list(_record(v[0], 1)), chosen)}
    if len(lists) > 1:
        raise ValueError(f"{' and '.join(map(repr, lists))} each list positions. Keep one.")
    return next(iter(lists.values()), [document])


def _record(item: Any, number: int) -> dict[str, str]:
    if item is None:
        return {}
    if not isinstance(item, dict):
        raise ValueError(f'record {number} is not an object like {{"lat": 55.1, "lon": 10.2}}.')
    if "geometry" not in item or not ("properties" in item or item.get("type") == "Feature"):
        return _flat(item)
    properties = item.get("properties")
    record = _flat(properties) if isinstance(properties, dict) else {}
    # The geometry is the position, and an id among the properties beats the feature's own.
    record = {key: value for key, value in record.items() if not names_coordinate(key)}
    if item.get("id") is not None:
        record["feature id"] = str(item["id"])
    return record | _flat(_position(item["geometry"]))


def _flat(item: dict[str, Any], prefix: str = "") -> dict[str, str]:
    if str(item.get("type")).lower() == "point" and "coordinates" in item:
        item = item | _position(item)
    record: dict[str, str] = {}
    for key, value in item.items():
        if isinstance(value, dict):
            record |= _flat(value, f"{prefix}{key}.")
        else:
            record[prefix + key] = "" if value is None else str(value)
    return record


def _position(geometry: Any) -> dict[str, Any]:
    """A geometry's latitude and longitude. The shape of its coordinates says if it is a point."""
    if not isinstance(geometry, dict) or geometry.get("coordinates", True) in (None, []):
        return {"lat": None, "lon": None}
    point = geometry.get("coordinates", [[], []])
    if isinstance(point, list) and len(point) == 1 and isinstance(point[0], list):
        point = point[0]  # a MultiPoint of one
    if not isinstance(point, list) or len(point) < 2:
        return {"lat": f"coordinates {point}", "lon": "0"}  # refused later, with its number
    if isinstance(point[0], list):
        return {"lat": NOT_A_POINT, "lon": None}
    return {"lat": point[1], "lon": point[0]}
