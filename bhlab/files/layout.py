"""Which columns of a recording say when, for whom and how much."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bhlab.files.columns import PER_SECOND, is_a, unit_bps, words
from bhlab.files.numbers import tidy
from bhlab.files.tables.table import Table
from bhlab.files.times import is_moment, time_readings

_BITS = r"(?:([kmgt])(?:ilo|ega|iga|era)?(i?) ?)?(bit|byte|\w*octet)s?"
_SHORT_BITS = r"(?<![A-Za-z])([kKMGT])(i?)([bB])(?![a-z])"  # where the case matters
_SIZE = r"(?:(?:packet|pkt|frame|ip) )?(?:len|length|size)"
_COUNTER = r"\b(?:counters?|cumulative|if \w*octets)\b"  # the last as in SNMP's ifHCInOctets
_DOWN = r"\b(?:down|downlink|download|dl)\b"
_UNIT_WORDS = (
    rf"\b(?:{_BITS}|[kmgt]i?b|[kmgt]?bps)\b(?: (?:per )?(?:s|slot)\b)?"
    rf"|{_COUNTER}|{_DOWN}|\b(?:rx|rate|traffic)\b"
)
_INDEX = r"|index|unnamed 0|index level 0|slot(?: (?:number|no|index))?"
_ROLES = {
    "length": r"duration(?: \w+)?",
    "end": r"(?:interval |time )?(?:end|stop)(?: time)?(?: \w{1,3})?",
    "time": r"(?:\w+ )?(?:time|timestamp|start|elapsed)(?: \w+){0,2}|t \w{1,3}|seconds?|interval",
    "id": r"(?:ip )?(?:dst|dest|destination)(?: \w+)?",
}
_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[-+\d.,:/' eETZ]*")
_Places = defaultdict[str, list[int]]


class Unit(NamedTuple):
    """What an amount of 1 means."""

    bits: float
    is_rate: bool = False


class Layout(NamedTuple):
    """The columns of a recording, by their index."""

    #: Those of `time`, `date`, `end`, `length` and `id` that it has.
    roles: dict[str, int]
    #: One column beside the ids, or else one for each terminal.
    amounts: list[int]
    #: Each column's name. They are empty if the file has no header.
    names: list[str]
    #: What each of `amounts` says of its unit: its name, unless that is just a terminal's id.
    labels: list[str]


def unit_in(name: str) -> Unit | None:
    """The unit in a name, such as `bytes`, `north (kB)` or `rate_mbps`."""
    if re.search(PER_SECOND, words(name)) and (bps := unit_bps(name)):
        return Unit(bps, is_rate=True)
    if found := re.findall(rf"\b{_BITS}\b", words(name)) or re.findall(_SHORT_BITS, name):
        prefix, binary, kind = found[-1]
        size = (1024 if binary else 1000) ** " kmgt".index(prefix.lower() or " ")
        return Unit(size * (1 if kind in ("bit", "b") else 8))
    return Unit(8) if re.fullmatch(_SIZE, words(name)) else None  # a packet's length is in bytes


def says_counter(name: str) -> bool:
    """Whether a name says that its column is a running counter."""
    return bool(re.search(_COUNTER, words(name)))


def is_index(name: str) -> bool:
    """Whether a name is that of a column which numbers the slots, as pandas's nameless one does."""
    return bool(re.fullmatch(_INDEX, words(name)))


def matches(names: Iterable[str], ids: Sequence[str]) -> list[list[int]]:
    """For each terminal, which names are its id: exactly, or else but for case and a unit."""
    exact, loose, known = _Places(list), _Places(list), set(ids)
    for index, name in enumerate(names):
        (exact[name] if name in known else loose[key(name)]).append(index)
    return [exact.get(name) or loose.pop(key(name), []) for name in ids]


def key(name: str) -> str:
    """What is left of a name without its case, its punctuation and any unit."""
    spelt = " ".join(re.sub(_UNIT_WORDS, "", words(name.removesuffix(".0"))).split())
    return spelt.lstrip("0") or spelt or name.lower()  # a spreadsheet drops the zeros in front


def header_rank(cells: Sequence[str], keys: set[str]) -> tuple[int, int]:
    """How much a row looks like the header: by its known names, then by being no mere title.

    `keys` are those of the terminals' ids.
    """
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not any(map(_is_word, filled)) or any(
        not _is_word(n) and key(n) not in keys for n in filled
    ):
        return 0, min(2, len(cells))
    roles = sum(bool(_role(name) or unit_in(name)) for name in filled)
    return sum(key(name) in keys for name in filled) + roles * (roles > 1), min(2, len(filled))


def find_layout(table: Table, ids: Sequence[str]) -> Layout:
    """The table has a row for each packet or interval of one terminal, or a column a terminal."""
    names = _names(table, ids)
    values = [[cell.strip() for cell in column] for column in zip(*table.sample(), strict=False)]
    if not values:
        raise ValueError("it needs numbers, in a row for each packet, interval or slot.")
    free = list(range(len(names)))
    while len(free) > 1 and not names[free[-1]] and set(values[free[-1]]) <= {"", "record"}:
        free.pop()  # each row ends in a separator
    named = {index for found in matches(names, ids) for index in found}
    said = {index: role for index in free if index not in named and (role := _role(names[index]))}
    roles = {role: index for index, role in reversed(said.items()) if role != "id"}
    for other in ("date", "end"):
        if other in roles and "time" not in roles:
            roles["time"] = roles.pop(other)
    free = [index for index in free if index not in said]
    if named:  # a column of remarks is no one's traffic
        free = [i for i in free if i in named or not any(map(_is_word, values[i]))]
    elif whom := [i for i in said if said[i] == "id"] or _hold_ids(names, values, free, ids):
        roles["id"] = max(whom, key=lambda i: _whom_rank(names[i], values[i], ids))
        free = [index for index in free if index not in whom]

    # A time under an unknown name shows by its values, and an index by standing first.
    spare = "id" in roles or bool(named) or len(free) == len(ids) + 1
    for index in (index for index in free if index not in named and len(free) > 1):
        is_first = index == 0 and spare and _rises(values[0])
        is_first |= is_index(names[index]) and any(names) and bool(names[index] or index == 0)
        is_dated = all(is_moment(cell) and (spare or ":" in cell) for cell in values[index][:20])
        if is_first or (is_dated and not unit_in(names[index])):
            roles.setdefault("time", index)
            free = [other for other in free if other != index]
    if "id" in roles:
        free = _amount_column(names, free, "time" in roles)
    return Layout(roles, free, names, ["" if names[i] in ids else names[i] for i in free])


def _names(table: Table, ids: Sequence[str]) -> list[str]:
    """The columns' names. A first row of numbers is data, unless they are the terminals' ids."""
    names = [name.strip().removeprefix("# ") for name in table.header]
    filled = list(filter(None, names))
    if any(map(_is_word, filled)):
        are_ids = any(matches(filled[:1], ids))
    else:
        are_ids = sum(map(bool, matches(filled, ids))) in (len(filled), len(ids) or -1)
    if not _is_word(filled[0]) and not are_ids:
        header = table.header
        table.find_no_header([names.index(filled[0])])
        if table.header is not header:
            return [""] * len(names)
    counts = [name for name in filled if name.isdecimal()]
    if counts == list(map(str, range(len(ids)))) and set(counts) != set(
        ids
    ):  # pandas's 0, 1, 2 ...
        names = [f"column {name}" if name.isdecimal() else name for name in names]
    units = next(iter(table.sample()), [])
    if "".join(units).strip() and not re.search(r"\d", "".join(units)):  # a row of units
        next(cells for _, cells in table.rows if cells is units)
        return [f"{name} {tidy(unit)}".strip() for name, unit in zip(names, units, strict=False)]
    return names


def _role(name: str) -> str | None:
    if words(name) in ("date", "date utc"):
        return "date"
    said = (role for role, pattern in _ROLES.items() if re.fullmatch(pattern, words(name)))
    is_time = is_a("time", name) or (words(name).startswith("slot") and is_index(name))
    return next(said, "time" if is_time else "id" if is_a("id", name) else None)


def _is_word(cell: str) -> bool:
    return bool(cell) and (cell.count(".") > 2 or not _NUMBER.fullmatch(cell))  # or an address


def _hold_ids(
    names: list[str], values: list[list[str]], free: list[int], ids: Sequence[str]
) -> list[int]:
    """The columns with ids in them. Numbers could be amounts, unless one other column has those."""
    keys, unitless = set(map(key, ids)), [index for index in free if not unit_in(names[index])]
    if len(unitless) == len(free) - 1 == 1 and keys & set(map(key, values[unitless[0]])):
        return unitless
    return [i for i in free if keys & set(map(key, filter(_is_word, set(values[i]))))]


def _whom_rank(name: str, cells: list[str], ids: Sequence[str]) -> tuple[bool, int]:
    """Traffic goes down to a terminal, so its id is a packet's destination and not its source."""
    return bool(re.fullmatch(_ROLES["id"], words(name))), sum(map(len, matches(cells, ids)))


def _rises(cells: list[str]) -> bool:
    times_s = [time_readings(cell)[0] for cell in cells]
    return times_s == sorted(times_s) and times_s[0] < times_s[-1] < float("inf")


def _amount_column(names: list[str], free: list[int], has_time: bool) -> list[int]:
    amounts = [index for index in free if unit_in(names[index])] or free
    down = [i for i in amounts if re.search(_DOWN, words(names[i]))]
    if len(down or amounts) != 1 or not has_time:
        listed = ", ".join(repr(name[:30]) for name in names[:30])
        raise ValueError(
            f"beside its ids it needs one column of times and one of amounts, but has {listed}. "
            "Name the three time_s, id and bytes, or the amount downlink_bytes if it has several."
        )
    return down or amounts
