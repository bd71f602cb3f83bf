"""Which column holds what, from the names that publishers give them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from bhcore.values import known

ROLES = ("id", "lat", "lon", "x_km", "y_km", "rate", "time")
POSITIONS = (("lat", "lon"), ("x_km", "y_km"))

_UNIT = r"([kmgt]?) ?(?:(?:bps|bits?(?: ?(?:per|p))? ?s(?:ec(?:ond)?)?|b s|bits?)|(bytes? s))"
_PER_SECOND = r"(?:\b|traffic|demand|load)(?:[kmgt]?bps|[kmgt]? ?(?:b|bits?|bytes?) (?:per )?s)\b"
_THING = "terminal|vessel|ship|aircraft|station|site|device|vehicle|user|node|asset|track|buoy"
_LABEL = f"(?:{_THING})? ?name|nome|nombre|nom|navn|call ?sign|flight|label"
_LAT = r"lat|\w*latitud[eo]?|breite|breitengrad|breddegrad|широта|纬度|緯度"
_LON = r"lon|lng|\w*longitud[eo]?|langengrad|længdegrad|долгота|经度|経度"
_AMID = r"(?:\w+ ){{0,2}}(?:{})(?: \w+){{0,3}}".format

# For each role, patterns for the whole of a name as `words` spells it, the surest first.
_PATTERNS = {
    "id": [
        # In a log of reports, a plain `id` may number the rows, so these come first.
        "mmsi|icao ?24|icao ?address|hex(?: ?ident)?|ssvid",
        f"(?:{_THING}) ?id",
        "id|identifier",
        _AMID("mmsi"),
        "icao(?: code)?|ident|cd ?estacao",
        f"(?:{_THING})(?: code| number)?|code|codigo|imo|registration",
        "feature id",  # of GeoJSON
        _LABEL,
    ],
    "lat": ["(?:lat|latitude) ?(?:deg|degrees|dd)?", _AMID(_LAT)],
    "lon": ["(?:lon|lng|long|longitude) ?(?:deg|degrees|dd)?", _AMID(_LON), _AMID("long|lange")],
    "x_km": ["(?:x|east|easting) ?(?:in )?km"],
    "y_km": ["(?:y|north|northing) ?(?:in )?km"],
    "rate": [
        f"(?:data ?|bit ?)?rate ?(?:in )?{_UNIT}",
        f"(?=.*{_PER_SECOND})(?:.* )?(?:down|downlink|download|dl)(?: .*)?",
        rf"(?!.*\b(?:up|uplink|upload|ul)\b).*{_PER_SECOND}.*",
        # These name no known unit, so one is asked for.
        r"(?:data ?|bit ?)?rate|traffic|demand|(?:rate|traffic|demand) [kmgt]\w{0,4}",
    ],
    "time": [
        "time ?position|position ?time(?: ?stamp)?|last ?pos ?update",
        "(?:base ?)?(?:date ?time|time ?stamp|time)(?: ?(?:utc|gmt|iso|z|s|ms))?",
        "(?:unix|epoch)(?: ?time)?(?: ?(?:s|ms|seconds))?|ts|t|t s|utc|last ?(?:seen|contact)",
        r"(?:\w+ )?(?:date ?time|time ?stamp)(?: \w+){0,2}|(?:report|msg|fix|gps) ?time",
        "date(?: utc)?",
    ],
}
# Beside these, a latitude column holds only a part of each latitude.
_PART = (
    "(?:lat|latitude|lon|long|longitude) ?(?:min|minutes|dir|direction|hem|hemi|hemisphere|ref)"
    "|(?:(?:lat|latitude|lon|long|longitude) ?)?(?:n ?s|e ?w)"
)


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name as plain lower-case words: `# Base_DateTime` is `base date time`."""
    letters = "".join(
        char for char in unicodedata.normalize("NFKD", name[:80]) if not unicodedata.combining(char)
    )
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", letters)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def checked_choices(columns: Mapping[str, str] | None) -> dict[str, str]:
    """Columns named by hand, by role."""
    return {known("--column role", role, ROLES): name for role, name in (columns or {}).items()}


def header_score(cells: Sequence[str], chosen: Mapping[str, str]) -> int:
    """How much a row looks like the header: 0 unless it names both parts of a position."""
    for pair in POSITIONS:
        first, second = (_matches(role, cells, chosen) for role in pair)
        if first and second and first != second:
            return sum(bool(_matches(role, cells, chosen)) for role in ROLES)
    return 0


def find_columns(header: Sequence[str], chosen: Mapping[str, str]) -> dict[str, int]:
    """The index of each role's column. `date` is added when it may go with a time of day."""
    found = {role: _matches(role, header, chosen) for role in ROLES}
    for role, name in chosen.items():
        if not found[role] and name.strip().lower() not in ("", "none"):
            known(f"column for --column {role}:", name, filter(None, header))

    pairs = sorted(POSITIONS, key=lambda pair: not any(role in chosen for role in pair))
    pair = next((pair for pair in pairs if all(found[role] for role in pair)), None)
    if pair is None:
        names = ", ".join(repr(name[:30]) for name in header[:30] if name.strip())
        raise ValueError(
            f"there are no latitude and longitude columns among {names}. Put their names in a "
            "header row, or give --column lat=NAME --column lon=NAME "
            "(x_km and y_km for kilometres on a plane)."
        )

    if len(found["time"]) > 1 and "time" not in chosen:
        found["time"] = []  # if a time is needed after all, its column is asked for then
    if "id" not in chosen and not found["time"]:
        # In a list, the choice of id changes only what the terminals are called.
        plain = [index for index, name in enumerate(header) if words(name) == "id"]
        found["id"] = plain or sorted(found["id"], key=lambda index: words(header[index]))[:1]

    columns: dict[str, int] = {}
    for role in ("id", *pair, "rate", "time"):
        if len(found[role]) > 1:
            names = " and ".join(repr(header[index]) for index in found[role])
            raise ValueError(
                f"columns {names} could each be the {role}. "
                f"Choose with --column {role}=NAME, or rename one."
            )
        if found[role]:
            columns[role] = found[role][0]
    if columns[pair[0]] == columns[pair[1]]:
        raise ValueError(
            f"{' and '.join(pair)} share the column {header[columns[pair[0]]][:40]!r}. "
            "Give them one each, separated by a comma, semicolon or tab."
        )
    if pair[0] == "lat" and "lat" not in chosen:
        _refuse_partial_angles(header, columns)

    dates = [index for index, name in enumerate(header) if words(name) in ("date", "date utc")]
    if dates and "time" in columns and columns["time"] != dates[0]:
        columns["date"] = dates[0]
    return columns


def names_coordinate(name: str) -> bool:
    """Whether a name is that of a latitude or a longitude, or of a part of one."""
    patterns = (_PATTERNS["lat"][0], _PATTERNS["lon"][0], _PART)
    return any(re.fullmatch(pattern, words(name)) for pattern in patterns)


def is_label(name: str) -> bool:
    """Whether a column holds names, which two terminals may share."""
    return bool(re.fullmatch(_LABEL, words(name)))


def unit_bps(name: str) -> float | None:
    """The unit of rate in a name, such as `Traffic (Mbit/s)`."""
    match = re.search(f"(?:^| |rate|traffic|demand|load){_UNIT}(?: |$)", words(name))
    if not match:
        return None
    in_bytes = match[2] or re.search(r"B(ps|/s)", name)
    return 1000.0 ** ["", "k", "m", "g", "t"].index(match[1]) * (8 if in_bytes else 1)


def counts_backwards(name: str) -> bool:
    """Whether a name says that its degrees run south or west, as `Longitude (°W)` does."""
    said = set(words(name).split())
    return bool(said & {"s", "south", "w", "west"}) and not said & {"n", "north", "e", "east", "m"}


def _matches(role: str, header: Sequence[str], chosen: Mapping[str, str]) -> list[int]:
    names = [words(name) for name in header]
    if role in chosen:
        wanted = chosen[role].strip()
        exact = [index for index, name in enumerate(header) if wanted and name.strip() == wanted]
        return exact or [i for i, name in enumerate(names) if name and name == words(wanted)]
    taken = set(map(words, chosen.values()))
    for pattern in _PATTERNS[role]:
        fits = re.compile(pattern).fullmatch
        if found := [i for i, name in enumerate(names) if fits(name) and name not in taken]:
            return found
    return []


def _refuse_partial_angles(header: Sequence[str], columns: Mapping[str, int]) -> None:
    for index, name in enumerate(header):
        in_radians = index in columns.values() and re.search(r"\brad(ians)?$", words(name))
        if in_radians or re.fullmatch(_PART, words(name)):
            raise ValueError(
                f"column {name!r} suggests that {header[columns['lat']]!r} is not the whole "
                "latitude in degrees. Put each coordinate in one column, such as 55.5 or "
                "55°30'N, or confirm with --column lat=NAME."
            )
