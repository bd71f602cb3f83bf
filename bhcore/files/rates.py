"""Each terminal's traffic, from the rate column or from an equal share."""

import numpy as np

from bhcore.files.columns import unit_bps
from bhcore.files.moments import latest
from bhcore.files.rows import Rows
from bhcore.terminals import MAX_RATE_BPS
from bhcore.values import FloatArray, IntArray

DEFAULT_LOAD_BPS = 1e9


def rates_bps(
    rows: Rows,
    time_s: FloatArray,
    among: IntArray,
    terminals: IntArray,
    rate_unit: str | None,
    load_bps: float | None,
) -> FloatArray:
    """The latest rate that each of `terminals` gave in the rows `among`, scaled to any load."""
    if np.isnan(rows.rate).all():
        if rate_unit is not None:
            raise ValueError("it has no rates for --rate-unit. Give --column rate=NAME as well.")
        total_bps = DEFAULT_LOAD_BPS if load_bps is None else load_bps
        rows.notes.append(
            f"No rates were read, so the terminals share {total_bps / 1e9:g} Gbps equally."
        )
        return np.full(len(terminals), total_bps / len(terminals))

    if (negative := rows.rate < 0).any():
        index = negative.argmax()
        raise ValueError(
            f"{rows.place(rows.number[index], 'rate')}: the rate {rows.rate[index]:g} is "
            "negative. Give 0 or more."
        )
    given = latest(rows, time_s, among[~np.isnan(rows.rate[among])])
    every_rate = np.full(len(rows.ids), np.nan)
    every_rate[rows.terminal[given]] = rows.rate[given]
    rate = every_rate[terminals]
    if np.isnan(rate).any():
        index = (rows.terminal == terminals[np.isnan(rate).argmax()]).argmax()
        raise ValueError(
            f"{rows.place(rows.number[index], 'rate')}: there is no rate. Fill it in, with 0 for "
            "an idle terminal, or give --column rate=none to share the load equally."
        )

    name = rows.names["rate"]
    unit = _unit_bps(rows, rate_unit, needed=load_bps is None)
    if rate.max() > MAX_RATE_BPS or (load_bps is None and rate.sum() * unit > MAX_RATE_BPS):
        raise ValueError(
            f"the rates in column {name!r} total more than the limit of "
            f"{MAX_RATE_BPS / 1e9:,.0f} Gbps. Check their unit, and give it with --rate-unit."
        )
    rate_bps = (rate * unit).round(6)  # so that 1.1 Mbps and 1100 kbps are the same number
    if load_bps is None:
        return rate_bps
    if not rate_bps.any():
        raise ValueError(
            f"every rate in column {name!r} is zero, so no scaling reaches the load. "
            "Give --column rate=none to share it equally."
        )
    return rate_bps / rate_bps.sum() * load_bps


def _unit_bps(rows: Rows, rate_unit: str | None, needed: bool) -> float:
    name = rows.names["rate"]
    units = {unit_bps(name), rows.unit_bps} - {None}
    if rate_unit is not None:
        units = {unit_bps(rate_unit)}
    if len(units) != 1 and needed:
        raise ValueError(
            f"column {name!r} does not name one unit. Give --rate-unit (bps, kbps, Mbps or Gbps), "
            "or --column rate=none if it is not traffic."
        )
    unit = (units.pop() if len(units) == 1 else None) or 1.0
    if unit not in (1, 1e3, 1e6, 1e9, 1e12):
        rows.notes.append(f"The rates in column {name!r} were read as bytes, of 8 bits each.")
    return unit
