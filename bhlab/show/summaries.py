"""How a division and a result show themselves in a terminal and in a notebook."""

import math
from html import escape

import numpy as np

from bhcore.division import Division
from bhcore.queues import Bottleneck
from bhcore.result import Result


def summary(value: Division | Result) -> dict[str, str]:
    """The value in a few labelled lines."""
    return _of_result(value) if isinstance(value, Result) else _of_division(value)


def as_text(lines: dict[str, str]) -> str:
    """Those lines, aligned."""
    width = max(map(len, lines))
    return "\n".join(f"{label:<{width}}  {text}" for label, text in lines.items())


def as_html(lines: dict[str, str]) -> str:
    """Those lines, as a table."""
    left = 'style="text-align: left"'
    rows = (
        f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>"
        for label, text in lines.items()
    )
    return f'<table class="dataframe tex2jax_ignore">{"".join(rows)}</table>'


def _of_division(division: Division) -> dict[str, str]:
    low_km, high_km = (f"{radius:.0f}" for radius in np.sort(division.radii_km)[[0, -1]])
    lines = {
        "method": division.method
        + (" (cut short by the time limit)" if division.cut_short else ""),
        "terminals": repr(division.terminals),
        "cells": f"{len(division)}, of which {division.occupied_cells} occupied",
        "radius": f"{low_km} km" if low_km == high_km else f"{low_km} to {high_km} km",
        "feasible": f"{'yes' if division.feasible else 'no'}; {division.bottleneck}",
    }
    if math.isfinite(division.load_limit_bps):
        lines["load limit"] = f"{division.load_limit_bps / 1e9:.3g} Gbps"
    if division.lower_bound is not None:
        lines["lower bound"] = f"{division.lower_bound} cells"
    if division.outage.any():
        lines["in outage"] = f"{division.outage.sum()} terminals"
    return lines


def _of_result(result: Result) -> dict[str, str]:
    division = result.division
    offered_gbps = division.terminals.load_bps / 1e9
    lines = {
        "system": f"{division.method}, {division.occupied_cells} occupied cells, {result.policy}",
        "throughput": f"{result.throughput_bps / 1e9:.3g} of {offered_gbps:.3g} Gbps",
        "stable": "yes" if result.stable else f"no, {result.cells.jammed.sum()} of the cells jam",
    }
    if division.method == "steered":
        lines["system"] = f"steered, among {len(division):,} aims"
    if result.too_short:
        lines["stable"] = "the run is too short to tell; raise duration_s"
    if division.scenario.lossy:
        lines["lost"] = f"{result.lost_fraction:.2%}"
    if math.isfinite(result.mean_delay_s):
        lines["mean delay"] = f"{result.mean_delay_s * 1e3:.1f} ms"
        lines["99th percentile"] = f"{result.p99_delay_s * 1e3:.1f} ms"
        lines["worst terminal"] = f"{result.worst_terminal_delay_s * 1e3:.1f} ms"
    if division.outage.any():
        lines["in outage"] = f"{division.outage.sum()} terminals"
    return lines


def in_words(tightest: Bottleneck) -> str:
    """The constraint, its cells and how much of it they need."""
    constraint, cells, use = tightest
    listed = ", ".join(map(str, cells[:8])) + (", ..." if len(cells) > 8 else "")
    what = {
        4: f"cell {listed} needs {use:.0%} of a beam",
        5: f"the {len(cells)} cells need {use:.0%} of all the beams' time",
        17: f"neighbouring cells {listed} take turns, and need {use:.0%} of the time",
    }
    return f"constraint ({constraint}): {what[constraint]}"
