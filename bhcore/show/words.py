"""The facts as tables and sentences, for the terminal and the report alike."""

from typing import Any

from bhcore.show.facts import Facts

Table = list[list[str]]  # the first row is the header

_SYSTEM_COLUMNS = {
    "method": ("method", ""),
    "policy": ("policy", ""),
    "occupied_cells": ("cells in use", ","),
    "load_limit_gbps": ("limit Gbps", ".2f"),
    "throughput_gbps": ("sent Gbps", ".2f"),
    "mean_delay_ms": ("mean ms", ".1f"),
    "p99_delay_ms": ("99% ms", ".1f"),
    "worst_terminal_delay_ms": ("worst terminal ms", ".1f"),
}


def shown(value: Any, spec: str, missing: str = "-") -> str:
    """A figure, or a word in place of a missing one."""
    return missing if value is None else format(value, spec)


def place(spot: Facts) -> str:
    """A position, in degrees if it has them."""
    if spot["lat"] is None:
        return f"x {spot['x_km']:.0f} km, y {spot['y_km']:.0f} km"
    lat, lon = spot["lat"], spot["lon"]
    return f"{abs(lat):.2f}{'NS'[lat < 0]} {abs(lon):.2f}{'EW'[lon < 0]}"


def cells_table(plan: Facts) -> Table:
    """One row for each occupied cell."""
    rows = [["cell", "centre", "radius km", "terminals", "load Mbps", "beam time"]]
    for cell in plan["cells"]:
        if cell["terminals"]:
            figures = (f"{cell['radius_km']:.1f}", f"{len(cell['terminals']):,}")
            loads = (f"{cell['load_mbps']:.1f}", f"{cell['load_mbps'] / cell['capacity_mbps']:.1%}")
            rows.append([str(cell["cell"]), place(cell), *figures, *loads])
    return rows


def systems_table(comparison: Facts) -> Table:
    """One row for each method and policy."""
    rows = [[title for title, _ in _SYSTEM_COLUMNS.values()]]
    for system in comparison["systems"]:
        missing = "-" if system["stable"] else "jams"
        rows.append([shown(system[k], spec, missing) for k, (_, spec) in _SYSTEM_COLUMNS.items()])
    return rows


def headline(comparison: Facts) -> str:
    """The best system in a sentence."""
    given = f"{comparison['terminals']:,} terminals at {comparison['load_gbps']:.3g} Gbps."
    timed = [system for system in comparison["systems"] if system["mean_delay_ms"] is not None]
    if not timed:
        return f"{given} No system has a delay to report."
    # Systems that would print the same delay tie, and the first of them is named.
    best = min(timed, key=lambda system: round(system["mean_delay_ms"], 1))
    text = f"{given} Least delay: {_name(best)}, {best['mean_delay_ms']:.1f} ms"
    grid = next((system for system in timed if system["method"] == "grid"), best)
    if grid["method"] != best["method"]:
        text += f", {1 - best['mean_delay_ms'] / grid['mean_delay_ms']:.0%} below {_name(grid)}"
    return text + "."


def findings(comparison: Facts) -> list[str]:
    """What the table cannot say: jams, outage, and searches that were cut short."""
    lines = []
    for system in comparison["systems"]:
        if jam := system["jam"]:
            cause = jam["cause"] or "this policy cannot give every cell the time that it needs"
            lines.append(
                f"{_name(system)} jams in {len(jam['cells'])} of its cells, with "
                f"{jam['terminals']:,} terminals, the busiest near {place(jam['busiest'])}; "
                f"{cause}. It is stable up to {jam['stable_up_to_gbps']:.3g} Gbps."
            )
        if system["outage_terminals"]:
            lines.append(
                f"{system['method']} leaves {system['outage_terminals']:,} terminals in outage, "
                "below the modem's lowest threshold. Their traffic is not sent."
            )
        if system["cut_short"]:
            lines.append(f"The time limit cut {system['method']} short, so another run may differ.")
    return list(dict.fromkeys(lines))


def _name(system: Facts) -> str:
    return f"{system['method']} with {system['policy']}"
