"""One slot of steering: score every beam, and light the best that keep their distance."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bhcore import keepout
from bhcore.compiled import lean
from bhcore.values import FloatArray, IntArray
from bhlab.steering.aims import Aims
from bhlab.traffic import backlog as b
from bhlab.traffic.backlog import Backlog

Singles = NDArray[np.float32]  # twice as many fit the processor's vectors

#: What a packet is worth beside its age, in slots, and how fast that rises as the beams fill.
_PRICE_SLOTS, _PRICE_RISE = 3.0, 10.0
#: The weight of the latest slot in `Rule.habit`, and in `Rule.full`.
_HABIT_FADE, _FULL_FADE = 0.02, 0.01
#: If few terminals wait, or a beam stays dark, choose again without each of this many first picks.
_RETRIES = 2

# Rows of `Rule.place`.
_X, _Y, _Z, _RADIUS = range(4)


class Rule(NamedTuple):
    """The beams in the form that the loop reads, its memory, and its working space."""

    #: Terminal i is served by the beams over[first[i]:first[i + 1]].
    first: NDArray[np.uint64]
    over: NDArray[np.uint32]
    #: The share of a slot that one of its packets takes in each of them.
    packet_time: Singles
    #: Each beam's point in keep-out space, and its radius.
    place: Singles
    keep_out_km: np.float32
    #: The share of recent slots in which each beam was lit.
    habit: Singles
    #: One entry: the share of recent beams that could not clear their queues.
    full: FloatArray
    #: Each beam's worth, and as the imaginary part the slots that its queues would take.
    sums: NDArray[np.complex64]
    score: Singles
    #: Scores as integers that sort alike, with the beam's index in the bits of `index_bits`.
    keys: NDArray[np.int32]
    index_bits: np.int32
    #: The chosen beams, from the front, and another choice on trial.
    lit: IntArray
    trial: IntArray
    #: One entry: how many are lit.
    lit_count: IntArray


def rule(aims: Aims) -> Rule:
    """The rule for these beams, with nothing remembered yet."""
    scenario, order = aims.scenario, np.argsort(aims.reach.items, kind="stable")
    apart_km = keepout.separation_space(aims.centers_km, scenario)
    place = np.zeros((4, len(aims)), np.float32)
    place[: apart_km.shape[1]], place[_RADIUS] = (apart_km - apart_km.mean(axis=0)).T, aims.radii_km
    first = np.searchsorted(aims.reach.items[order], np.arange(len(aims.terminals) + 1))
    return Rule(
        first=first.astype(np.uint64),
        over=aims.pair_beams[order].astype(np.uint32),
        packet_time=(1 / aims.pair_packets[order].clip(1)).astype(np.float32),
        place=place,
        # A little more than asked, so that rounding never breaks the rule.
        keep_out_km=np.float32(scenario.keep_out_km + 1e-6 * np.abs(place).max()),
        habit=np.zeros(len(aims), np.float32),
        full=np.zeros(1),
        sums=np.zeros(len(aims), np.complex64),
        score=np.zeros(len(aims), np.float32),
        keys=np.zeros(len(aims), np.int32),
        index_bits=np.int32(2 ** len(aims).bit_length() - 1),
        lit=np.zeros(scenario.beams, np.int64),
        trial=np.zeros(scenario.beams, np.int64),
        lit_count=np.zeros(1, np.int64),
    )


@lean
def choose(r: Rule, queues: Backlog, slot: int) -> int:
    """Fill `r.lit`, and return how many beams are lit."""
    even, before = score(r, queues, slot), r.lit_count[0]
    none = np.int64(0)  # numba would compile once more for a plain 0
    for k in range(before):
        r.trial[k] = r.lit[k]
    r.lit_count[0], total = _greedy(r, r.lit, none, none, 0.0)
    crowded = r.lit_count[0] < len(r.lit)
    if crowded:  # the keep-out rule binds, and a good choice that was once found is worth keeping
        total = _retry(r, total, before, none, 0.0)
        total = _retry(r, total, none, r.lit[0], r.keep_out_km * (3 + slot % 4) / 10)
    for pick in range(_RETRIES if crowded or even < 0.5 else 0):
        if pick < r.lit_count[0]:
            total = _retry(r, total, none, r.lit[pick], float(r.place[_RADIUS, r.lit[pick]]))
    count = r.lit_count[0]
    full = used = 0.0
    for beam in r.lit[:count]:
        full += r.sums[beam].imag > 1
        used += min(1, r.sums[beam].imag)
        r.habit[beam] += _HABIT_FADE
    # In a steady crowd the keep-out rule leaves beams dark, and those are no room to spare.
    beams = max(1, used) if crowded and even > 0.5 else len(r.lit)
    r.full[0] += _FULL_FADE * (full / beams - r.full[0])
    return count


@lean
def score(r: Rule, queues: Backlog, slot: int) -> float:
    """Fill `r.score`. Returns the share of the mean traffic that waits: 1 if it is steady."""
    held, oldest = b.known_rows(queues)
    sums, over, packet_time = r.sums, r.over, r.packet_time
    for beam in range(len(sums)):
        sums[beam] = 0
    price = _PRICE_SLOTS + _PRICE_RISE * r.full[0] / (1.001 - r.full[0])
    waiting: Any = 0.0
    offered = 0.0
    for i in range(len(r.first) - 1):
        packets, mean = np.float32(queues.table[held, i]), queues.amount[b.MEAN, i]
        offered += mean
        waiting += min(packets, mean)
        if packets:
            worth = np.float32(packets * (slot - queues.table[oldest, i] + price))
            for k in range(r.first[i], r.first[i + 1]):
                sums[over[k]] += complex(worth, packets * packet_time[k])
    even = waiting / offered if offered else 0.0
    # Steady traffic is served best by the same beams again and again, while they have room.
    habit = np.float32(even**4 * (1 - r.full[0]) ** 4)
    one, fade = np.float32(1), np.float32(1 - _HABIT_FADE)
    for beam in range(len(sums)):
        r.score[beam] = sums[beam].real / max(sums[beam].imag, one) * (one + habit * r.habit[beam])
        r.habit[beam] = max(r.habit[beam] * fade, np.float32(1e-9))  # denormals are slow
    return even


@lean
def _retry(r: Rule, total: float, kept: Any, barred: Any, near_km: Any) -> float:
    """Make another choice, and light it if it scores more. Returns the better score."""
    count, other = _greedy(r, r.trial, kept, barred, near_km)
    if other > total:
        r.lit_count[0] = count
        for k in range(count):
            r.lit[k] = r.trial[k]
    return max(total, other)


@lean
def _greedy(r: Rule, lit: IntArray, kept: Any, barred: Any, near_km: Any) -> tuple[int, float]:
    """Keep the first beams of `lit`, then light the best that is left, again and again.

    Beams within `near_km` of `barred` do not take part.
    """
    keys, bits, index_bits = r.keys, r.score.view(np.int32), r.index_bits
    for beam in range(len(keys)):
        keys[beam] = (bits[beam] | index_bits) - beam
    count, total = 0, 0.0
    top = _strike(r.place, keys, barred, np.float32(near_km), np.float32(0))
    while count < len(lit) and top > index_bits:
        if count >= kept or not r.score[lit[count]]:
            kept, lit[count] = 0, index_bits - (top & index_bits)
        top = _strike(r.place, keys, lit[count], r.keep_out_km, np.float32(1))
        count, total = count + 1, total + r.score[lit[count]]
    return count, total


@lean
def _strike(place: Singles, keys: NDArray[np.int32], lit: Any, gap_km: Any, whole: Any) -> Any:
    """Strike out the beams within `gap_km` of one, or that overlap it. Returns the top key left."""
    x, y, z, radius = place[_X], place[_Y], place[_Z], place[_RADIUS]
    x0, y0, z0, radius0, top = x[lit], y[lit], z[lit], radius[lit], np.int32(0)
    for beam in range(len(keys)):
        dx, dy, dz, touch = x[beam] - x0, y[beam] - y0, z[beam] - z0, radius[beam] + radius0
        apart2 = dx * dx + dy * dy + dz * dz
        spare = np.float32(apart2 - max(gap_km * gap_km, whole * touch * touch))
        # Its sign makes the key negative. A store under a condition would take five times as long.
        keys[beam] |= spare.view(np.int32) & np.int32(-(2**31))
        top = max(top, keys[beam])
    return top
