"""How a run's time is cut into blocks and intervals."""

import math
from dataclasses import dataclass

import numpy as np

from ehnet import _limits
from ehnet._arrays import Ints
from ehnet._errors import warn
from ehnet.readers import units
from ehnet.scenario import keys
from ehnet.scenario.layers import Layers

# 1 s / 0.1 s must be 10 blocks, whichever way the floats round.
_SLACK = 1e-12


@dataclass(frozen=True)
class Timing:
    """The last interval may be cut short by the end of the run."""

    block: float  # seconds
    interval_blocks: int
    blocks: int
    warmup: int = 0  # the first blocks, which are left out of the counts

    @property
    def intervals(self) -> int:
        return -(-self.blocks // self.interval_blocks)

    @property
    def interval(self) -> float:
        """Seconds in a whole interval."""
        return self.interval_blocks * self.block

    @property
    def duration(self) -> float:
        return self.blocks * self.block

    def edges(self, first: int = 0, stop: int | None = None) -> Ints:
        """Return ``first``, every later block that begins an interval, and ``stop`` (by default the run's end)."""
        stop = self.blocks if stop is None else stop
        step = self.interval_blocks
        edges = np.arange(first - first % step, max(stop, first + 1) + step, step)
        edges[0], edges[-1] = first, stop
        return edges

    def count(self, seconds: float) -> int:
        """Return how many whole blocks fit into a time."""
        return whole_blocks(seconds, self.block)


def in_seconds(value: object, block: float) -> object:
    """Turn "250 blocks" into seconds, and leave any other value as it is."""
    parts = units.split(units.tidy(value)) if isinstance(value, str) else None
    if parts is None or parts[1].lower() not in ("block", "blocks"):
        return value
    return units.read(value, '"250 blocks"')[0] * block


def whole_blocks(seconds: float, block: float) -> int:
    """Return how many whole blocks fit into a time."""
    return math.floor(seconds / block * (1 + _SLACK))


def exact_blocks(seconds: float, block: float, key: str, layers: Layers) -> int:
    """Return a key's time in whole blocks, with a warning if something is left over."""
    blocks = whole_blocks(seconds, block)
    if blocks == 0:
        layers.fail(key, f"{seconds:g} s is less than one block of {block:g} s. Lengthen it, or shorten time.block.")
    if not math.isclose(blocks * block, seconds, rel_tol=1e-9):
        warn(
            f"{layers.place(key)}: {seconds:g} s is not a whole number of blocks, so it is cut to {blocks * block:g} s."
        )
    return blocks


def resolve_timing(
    time: keys.TimeKeys, layers: Layers, *, step: float | None = None, span: float | None = None, columns: int = 0
) -> Timing:
    """Settle the lengths. A trace offers its ``step`` and ``span`` as defaults, and a table its ``columns``."""
    interval_blocks = time.blocks_per_interval
    if step is not None and "time.blocks_per_interval" not in layers.values:
        interval_blocks = max(1, round(step / time.block))
    key = "time.duration" if time.duration is not None else "time.intervals"
    if time.duration is not None:
        blocks = exact_blocks(time.duration, time.block, key, layers)
        if "time.intervals" in layers.values and time.intervals != -(-blocks // interval_blocks):
            layers.fail(key, f"this does not agree with time.intervals = {time.intervals}. Keep one of the two.")
    elif key in layers.values or (span is None and not columns):
        blocks = time.intervals * interval_blocks
    elif span is None:
        blocks = columns * interval_blocks
    elif (blocks := whole_blocks(span, time.block)) == 0:
        layers.fail("time.block", f"the trace lasts only {span:g} s from its start. Use a shorter block.")
    warmup = exact_blocks(time.warmup, time.block, "time.warmup", layers) if time.warmup else 0
    if warmup >= blocks:
        lengths = f"{time.warmup:g} s leaves nothing to count in a run of {blocks * time.block:g} s"
        layers.fail("time.warmup", f"{lengths}. Shorten it, or lengthen the run.")
    timing = Timing(time.block, interval_blocks, blocks, warmup)
    _limits.check(blocks, _limits.BLOCKS, "blocks", layers.place(key))
    _limits.check(timing.intervals, _limits.INTERVALS, "intervals", layers.place(key))
    return timing
