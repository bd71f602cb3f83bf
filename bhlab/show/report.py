"""A comparison as one self-contained HTML page."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import jinja2
import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from bhcore.result import Result
from bhlab.show import advice, words
from bhlab.show.earth import draw_earth
from bhlab.show.facts import Facts
from bhlab.show.plots import plot
from bhlab.show.style import STYLE, literal, look


def report_html(
    title: str, results: Sequence[Result], comparison: Facts, inputs: Mapping[str, str]
) -> str:
    """The page. `inputs` are the labelled lines that someone needs to repeat the run."""
    firsts = list({result.division.method: result for result in reversed(results)}.values())[::-1]
    with matplotlib.style.context(STYLE):
        maps = [(result, _data_uri(_map(result, firsts))) for result in firsts]
        delay = _bars(results, [r.mean_delay_s * 1e3 for r in results], "mean delay (ms)", ".1f")
        sent = _bars(results, [r.throughput_bps / 1e9 for r in results], "throughput (Gbps)", ".2f")
        pictures = {"delay": delay, "throughput": sent, "spread": _spread(results)}
        if words.lossy(comparison):
            lost = [100 * result.lost_fraction for result in results]
            pictures["throughput"] = _bars(results, lost, "lost (%)", ".2f")
        uris = {name: _data_uri(figure) for name, figure in pictures.items()}
    pages = jinja2.Environment(loader=jinja2.PackageLoader("bhlab.show", "."), autoescape=True)
    return pages.get_template("report.html").render(
        title=title,
        headline=advice.headline(comparison),
        advice=advice.advice(comparison),
        lossy=words.lossy(comparison),
        table=words.systems_table(comparison),
        findings=words.findings(comparison),
        maps=maps,
        pictures=uris,
        inputs=inputs,
        scenario=asdict(results[0].division.scenario),
    )


def _map(result: Result, every: Sequence[Result]) -> Figure:
    figure = Figure(figsize=(5.4, 4.6))
    ax = plot(result, figure.subplots(), title=f"{result.division.method}, {result.policy}")
    # One frame and one colour scale for all the maps, so that they can be compared by eye.
    xy_km = result.division.terminals.xy_km
    margin_km = 1.5 * max(each.division.radii_km.max() for each in every)
    xlim, ylim = np.column_stack([xy_km.min(axis=0) - margin_km, xy_km.max(axis=0) + margin_km])
    ax.set(xlim=xlim, ylim=ylim)
    if center_deg := result.division.terminals.center_deg:
        draw_earth(ax, center_deg)
    delays_ms = np.concatenate([_finite_ms(each) for each in every])
    for drawn in ax.collections:
        if drawn.colorbar:
            drawn.set_clim(0, float(delays_ms.max()))
    return figure


def _rows(results: Sequence[Result], xlabel: str) -> Figure:
    """A chart with one row for each system."""
    figure = Figure(figsize=(5.4, 1.0 + 0.42 * len(results)))
    ax = figure.subplots()
    names = [literal(f"{result.division.method}, {result.policy}") for result in results]
    ax.set_yticks(range(len(results)), names)
    ax.set(xlabel=xlabel, ylim=(len(results) - 0.4, -0.6))
    ax.grid(axis="y", visible=False)
    return figure


def _bars(results: Sequence[Result], values: list[float], xlabel: str, spec: str) -> Figure:
    figure = _rows(results, xlabel)
    ax = figure.axes[0]
    colours = [look(result.division.method)["color"] for result in results]
    bars = ax.barh(range(len(results)), np.nan_to_num(values, posinf=0), color=colours, height=0.6)
    texts = [words.shown(v, spec) if np.isfinite(v) else "jams" if v > 0 else "-" for v in values]
    ax.bar_label(bars, texts, padding=3)
    ax.margins(x=0.15)
    ax.set_xlim(left=0)
    return figure


def _spread(results: Sequence[Result]) -> Figure:
    figure = _rows(results, "each terminal's mean delay (ms)")
    ax = figure.axes[0]
    for row, result in enumerate(results):
        delays_ms = _finite_ms(result)
        height = row + (np.arange(len(delays_ms)) * 0.618 % 1 - 0.5) * 0.55  # an even scatter
        ax.scatter(delays_ms, height, s=7, alpha=0.5, color=look(result.division.method)["color"])
        if jammed := np.isinf(result.terminal_delay_s).sum():
            ax.text(1, row, f"{jammed:,} jammed", ha="right", transform=ax.get_yaxis_transform())
    ax.set_xlim(left=0)
    return figure


def _finite_ms(result: Result) -> np.ndarray:
    return result.terminal_delay_s[np.isfinite(result.terminal_delay_s)] * 1e3


def _data_uri(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", bbox_inches="tight", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
