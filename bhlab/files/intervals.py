"""From a recording's rows to slots: how long each row lasts, and where its bits fall."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bhcore.values import FloatArray


class Series(NamedTuple):
    """One terminal's rows, in order of time. Times are in slots from the recording's start."""

    start: FloatArray
    #: In the file's own unit.
    amount: FloatArray
    #: How long each row lasts, or `None` until that is known. A packet lasts 0.
    length: Any = None


def tick(every: Sequence[Series]) -> float:
    """The regular step between a terminal's rows, or 0 if they come at any time, as packets do.

    Idle steps may be missing, and a poll may come a little late.
    """
    gaps = np.concatenate([np.diff(each.start[:10_000]) for each in every])
    if not gaps.any():
        return 0.0
    if is_few := np.count_nonzero(gaps) < 10:  # they could agree by chance, so all must, exactly
        gaps = np.diff(np.unique(np.concatenate([each.start for each in every])))
    gaps = gaps[gaps > 0]
    step = np.median(gaps[gaps < 1.5 * np.quantile(gaps, 0.1, method="lower")])
    on_time = abs(gaps / step - (gaps / step).round().clip(1)) < (0.001 if is_few else 0.1)
    return float(step) if on_time.mean() >= 0.9 else 0.0


def lasting(rows: Series, step: float, is_rate: bool) -> FloatArray:
    """How long each row lasts: up to the next, unless idle steps lie between them."""
    if rows.length is not None:
        return rows.length
    if not step and not is_rate:
        return np.zeros(len(rows.start))
    starts, which = np.unique(rows.start, return_inverse=True)
    gaps = np.diff(starts)
    gaps = np.append(gaps, step or (np.median(gaps) if len(gaps) else 1.0))
    return (np.where(gaps < 1.5 * step, gaps, step) if step else gaps)[which]


def look_like_counters(every: Sequence[Series]) -> bool:
    """Whether the amounts rise time after time and all but never fall, as traffic does not."""
    rises = sum(np.count_nonzero(np.diff(each.amount) > 0) for each in every)
    falls = sum(np.count_nonzero(np.diff(each.amount) < 0) for each in every)
    return bool(rises >= 10 + 20 * falls)


def filled(rows: Series, notes: list[str], is_counter: bool) -> Series:
    """The rows with no amount missing. It is 0, or a counter's next reading holds it."""
    if not (empty := np.isnan(rows.amount)).any():
        return rows
    if is_counter:
        return Series(rows.start[~empty], rows.amount[~empty])
    notes.append("Each empty cell was taken as no traffic.")
    return rows._replace(amount=np.nan_to_num(rows.amount))


def gains(total: FloatArray) -> FloatArray:
    """What a running counter gained between its readings. One that falls has started again."""
    rise = np.diff(total, axis=0)
    return np.where(rise < 0, total[1:], rise)


def counted(readings: Series) -> Series:
    """A counter's readings as the intervals between them."""
    start, total, _ = readings
    return Series(start[:-1], gains(total), np.diff(start))


def reach(rows: Series) -> int:
    """How many slots it takes to hold these rows."""
    if not len(rows.start):
        return 0
    return max(int(rows.start[-1]) + 1, math.ceil((rows.start + rows.length).max().round(6)))


def into_slots(rows: Series, slots: int) -> FloatArray:
    """The bits in each slot, with each row's spread evenly over the time that it lasts."""
    start, bits, length = rows
    first = start.astype(int)
    spans = (start + length).round(6) > first + 1
    whole = np.bincount(first, np.where(spans, 0, bits), slots)
    rate, change = bits[spans] / length[spans], np.zeros(slots + 2)
    for edge, step in (start[spans], rate), (start[spans] + length[spans], -rate):
        slot, part = np.divmod(edge, 1)
        np.add.at(change, slot.astype(int), step * (1 - part))
        np.add.at(change, slot.astype(int) + 1, step * part)
    return whole + change.cumsum()[:slots].round(6).clip(0)  # without the sums' rounding errors
