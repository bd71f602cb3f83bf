"""Terminals, or their timed reports, from a file as its publisher wrote it."""

from collections.abc import Callable, Mapping
from datetime import datetime

import numpy as np

from bhcore.files.area import Area, place
from bhcore.files.columns import checked_choices, unit_bps
from bhcore.files.gathering import read_rows
from bhcore.files.identity import identify
from bhcore.files.moments import latest, reports_until, timed_reports
from bhcore.files.opening import FilePath, naming
from bhcore.files.rates import rates_bps
from bhcore.files.rows import Rows
from bhcore.files.times import order_index, possible_times
from bhcore.scenario import Scenario
from bhcore.terminals import MAX_RATE_BPS, MAX_TERMINALS, Terminals
from bhcore.tracking.reports import Reports
from bhcore.values import IntArray, number

#: The most terminals in a file of which only one area or one moment is kept.
MAX_FILE_TERMINALS = 5_000_000


def read_terminals(
    path: FilePath,
    *,
    center_deg: tuple[float, float] | None = None,
    radius_km: float | None = None,
    at: str | datetime | None = None,
    load_bps: float | None = None,
    columns: Mapping[str, str] | None = None,
    rate_unit: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    scenario: Scenario | None = None,
    progress: Callable[[float], object] | None = None,
) -> Terminals:
    """The terminals in a CSV, xlsx, JSON or GeoJSON file, packed or not.

    A terminal with many reports takes its latest position, or its latest at or before `at`.
    Terminals beyond `radius_km` of `center_deg` are left out. `load_bps` scales the rates to
    that total. `columns` names columns by hand, such as `{"lat": "Y", "rate": "none"}`, and
    `progress` is called with the share of the file read. Bad input raises ValueError.
    """
    area = Area(center_deg, radius_km, scenario or Scenario())
    _check(load_bps, rate_unit, date_order)
    if at is not None:
        possible_times(at)
    chosen = checked_choices(columns)
    keeps_all = area.limit_km == np.inf and at is None
    with naming(path):
        most = MAX_TERMINALS if keeps_all else MAX_FILE_TERMINALS
        rows = _identified(read_rows(path, chosen, encoding, sheet, most, progress))
        time_s, among = reports_until(rows, at, date_order)
        picked = latest(rows, time_s, among)
        xy_km, inside, center_deg = place(rows, picked, area)
        terminals = rows.terminal[picked[inside]]
        _check_count(terminals)
        rate_bps = rates_bps(rows, time_s, among, terminals, rate_unit, load_bps)
        result = Terminals(
            xy_km[inside],
            rate_bps,
            ids=[rows.ids[terminal] for terminal in terminals],
            center_deg=center_deg,
            left_out=dict(+rows.left_out),
            notes=tuple(rows.notes),
        )
    if progress:
        progress(1.0)
    return result


def read_reports(
    path: FilePath,
    *,
    center_deg: tuple[float, float] | None = None,
    radius_km: float | None = None,
    load_bps: float | None = None,
    columns: Mapping[str, str] | None = None,
    rate_unit: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    scenario: Scenario | None = None,
    progress: Callable[[float], object] | None = None,
) -> Reports:
    """Every timed position in a file, read as `read_terminals` reads it.

    Reports from outside the area are left out, so a terminal falls silent when it leaves.
    """
    area = Area(center_deg, radius_km, scenario or Scenario())
    _check(load_bps, rate_unit, date_order)
    chosen = checked_choices(columns)
    with naming(path):
        most = MAX_TERMINALS if area.limit_km == np.inf else MAX_FILE_TERMINALS
        rows = _identified(read_rows(path, chosen, encoding, sheet, most, progress))
        time_s, among = timed_reports(rows, date_order)
        if "id" not in rows.names:
            raise ValueError("it has no ids to follow. Name their column with --column id=NAME.")
        xy_km, inside, center_deg = place(rows, among, area)
        among, xy_km = among[inside], xy_km[inside]
        terminals, terminal = np.unique(rows.terminal[among], return_inverse=True)
        _check_count(terminals)
        rate_bps = rates_bps(rows, time_s, among, terminals, rate_unit, load_bps)
        # Ties fall so that a terminal's last report is the one that `latest` would pick.
        order = np.lexsort((*-rows.position[among].T, terminal, time_s[among]))
        result = Reports(
            time_s[among[order]],
            terminal[order],
            xy_km[order],
            [rows.ids[terminal] for terminal in terminals],
            rate_bps,
            center_deg=center_deg,
            left_out=dict(+rows.left_out),
            notes=tuple(rows.notes),
        )
    if progress:
        progress(1.0)
    return result


def _check(load_bps: float | None, rate_unit: str | None, date_order: str | None) -> None:
    """Refuses a bad option before a long read."""
    if load_bps is not None:
        number("the load in bit/s", load_bps, 0, MAX_RATE_BPS)
    if rate_unit is not None and unit_bps(rate_unit) is None:
        raise ValueError(f"unknown --rate-unit {rate_unit!r}. Choose from: bps, kbps, Mbps, Gbps")
    if date_order is not None:
        order_index(date_order)


def _check_count(terminals: IntArray) -> None:
    if len(terminals) > MAX_TERMINALS:
        raise ValueError(
            f"{len(terminals):,} terminals is past the limit of {MAX_TERMINALS:,}. "
            "Keep fewer with --center and a smaller --radius-km."
        )


def _identified(rows: Rows) -> Rows:
    identify(rows)
    taken = ", ".join(f"{role} from {name!r}" for role, name in rows.names.items())
    plain = all(name in (role, "rate_mbps") for role, name in rows.names.items())
    if not plain:
        rows.notes.insert(0, f"Columns: {taken}.")
    if "id" not in rows.names:
        rows.notes.append("Each row is a terminal, numbered from 1. --column id=NAME gives ids.")
    return rows
