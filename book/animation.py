"""An animation of real runs, side by side. It needs no network, and prints as its first frame."""

import json
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from IPython.display import display

from bhcore import Division
from bhcore.simulation import lqp, start
from bhlab.show.style import label, look
from bhlab.steering.aims import Aims
from bhlab.steering.run import SteeredRun

_SCRIPT = """
const root = document.currentScript.parentElement;
const [button, slider] = root.querySelectorAll("button, input");
const path = (all) => all.map(([x, y, r]) => `M${x - r} ${-y}a${r} ${r} 0 1 1 0 .1z`).join("");
const draw = () => root.querySelectorAll("svg").forEach((svg, system) => {
  const [beams, queues, megabits] = frames[system][slider.value];
  svg.querySelector(".beams").setAttribute("d", path(beams));
  svg.querySelector(".queues").setAttribute("d", path(queues));
  svg.querySelector(".total").textContent = `${megabits} Mbit waiting`;
});
let playing;
const play = (on) => { playing = on; button.textContent = on ? "Pause" : "Play"; };
button.onclick = () => play(!playing);
slider.oninput = () => { play(false); draw(); };
play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
setInterval(() => {
  if (playing) { slider.value = (+slider.value + 1) % frames[0].length; draw(); }
}, 400);
"""


class Frame(NamedTuple):
    """The start of one slot. A circle is [x, y, radius] in whole kilometres."""

    beams: list[list[int]]
    #: A circle on each terminal that waits, with an area in proportion to its queue.
    queues: list[list[int]]
    megabits: int


def frames(division: Division, slots: range, seed: int) -> list[Frame]:
    """These slots of a bursty run: steered, or of fixed cells under LQP."""
    queues, made = division.queues, []
    run = (
        SteeredRun(division, seed)
        if isinstance(division, Aims)
        else start(queues, lqp(queues), seed)
    )
    circles = np.column_stack([division.centers_km, division.radii_km]).round().astype(int)
    for slot in slots:
        run.advance(slot)
        megabits = run.backlog.waiting * division.scenario.packet_bits / 1e6
        before = run.cells.visits.copy()
        run.advance(slot + 1)
        dots = np.column_stack([division.terminals.xy_km, 11 * megabits**0.5]).round().astype(int)
        lit, waiting = circles[run.cells.visits > before], dots[dots[:, 2] > 0]
        made.append(Frame(lit.tolist(), waiting.tolist(), round(megabits.sum())))
    return made


def animate(divisions: Sequence[Division], slots: range, seed: int) -> None:
    """Show the systems serving the same bursts, with a button to pause and a slider."""
    runs = [frames(each, slots, seed) for each in divisions]
    still = "".join(_panel(each, run[0]) for each, run in zip(divisions, runs, strict=True))
    row = f'<div style="display: flex; flex-wrap: wrap; justify-content: center">{still}</div>'
    controls = (
        '<p style="display: flex; gap: 1em"><button style="width: 5em">Play</button><input '
        f'type="range" max="{len(slots) - 1}" value="0" aria-label="slot" style="flex: 1"></p>'
    )
    numbers = json.dumps(runs).replace(" ", "")
    script = f"<script>{{const frames = {numbers};{_SCRIPT}}}</script>"
    html = f'<div class="animation">{row}{controls}{script}</div>'
    display({"text/html": f'{html}<div class="print-only">{row}</div>'}, raw=True)


def _panel(division: Division, frame: Frame) -> str:
    name, colour = escape(label(division.method)), look(division.method)["color"]
    spots = [[x, y, 4] for x, y in division.terminals.xy_km.round().astype(int).tolist()]
    return (
        f'<svg viewBox="-540 -600 1080 1190" role="img" aria-label="The beams of {name}" '
        'style="flex: 1 1 160px; min-width: 0; background: #fff" font-size="60" '
        f'text-anchor="middle"><text y="-535">{name}</text><path fill="#999" d="{_path(spots)}"/>'
        f'<path class="beams" fill="{colour}" fill-opacity=".3" stroke="{colour}" stroke-width="5" '
        f'd="{_path(frame.beams)}"/><path class="queues" opacity=".7" d="{_path(frame.queues)}"/>'
        f'<text class="total" y="565">{frame.megabits} Mbit waiting</text></svg>'
    )


def _path(circles: list[list[int]]) -> str:
    return "".join(f"M{x - r} {-y}a{r} {r} 0 1 1 0 .1z" for x, y, r in circles)
