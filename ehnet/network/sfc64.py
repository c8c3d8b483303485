"""numpy's SFC64 streams in compiled loops: the very same numbers, without a Python object for each stream."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ehnet._arrays import Floats, Ints
from ehnet._compiler import Loop, rule

States = NDArray[np.uint64]  # (streams, 4)
Words = tuple[Any, Any, Any, Any]  # one stream's state

_WORD = 0xFFFFFFFF
_DISCARDED = 12  # numbers, at the start of each stream


@rule
def _hashed(value: int, constant: int, factor: int) -> tuple[int, int]:
    following = constant * factor & _WORD
    value = (value ^ constant) * following & _WORD
    return value ^ value >> 16, following


@rule
def _mixed(x: int, y: int) -> int:
    value = 0xCA01F9DD * x - 0x4973F715 * y & _WORD
    return value ^ value >> 16


@Loop
def seed(states: States, master: int, runs: Ints, purpose: int, nodes: Ints, pool: Ints) -> None:
    """Do what ``SFC64(SeedSequence(master, spawn_key=(run, purpose, node)))`` does, for each node of each run."""
    for stream in range(len(states)):
        key = (master & _WORD, master >> 32, 0, 0, runs[stream // len(nodes)], purpose, nodes[stream % len(nodes)])
        constant = 0x43B0D7E5
        for target in range(4):
            pool[target], constant = _hashed(key[target], constant, 0x931E8875)
        for source in range(7):
            for target in range(4):
                if source != target:
                    value, constant = _hashed(pool[source] if source < 4 else key[source], constant, 0x931E8875)
                    pool[target] = _mixed(pool[target], value)
        constant = 0x8B51F9DD
        for index in range(3):
            low, constant = _hashed(pool[2 * index % 4], constant, 0x58F38DED)
            high, constant = _hashed(pool[(2 * index + 1) % 4], constant, 0x58F38DED)
            states[stream, index] = np.uint64(low) | np.uint64(high) << np.uint64(32)
        words = states[stream, 0], states[stream, 1], states[stream, 2], np.uint64(1)
        for _ in range(_DISCARDED):
            words = _advanced(words)[1]
        states[stream, 0], states[stream, 1], states[stream, 2], states[stream, 3] = words


@rule
def _advanced(words: Words) -> tuple[Any, Words]:
    """Return a stream's next 64 bits, and its state after them."""
    word = np.uint64
    a, b, c, counter = words
    bits = a + b + counter
    return bits, (
        b ^ (b >> word(11)),
        c + (c << word(3)),
        ((c << word(24)) | (c >> word(40))) + bits,
        counter + word(1),
    )


@rule
def _top(bits: Any) -> int:
    return np.int64(bits >> np.uint64(11))  # type: ignore[return-value]


@Loop
def uniform(states: States, out: Floats) -> None:
    """Do what ``Generator.random`` does on SFC64 streams, one a row, without its function call for each number."""
    for stream in range(len(states)):
        words = states[stream, 0], states[stream, 1], states[stream, 2], states[stream, 3]
        for index in range(out.shape[1]):
            bits, words = _advanced(words)
            out[stream, index] = _top(bits) * 2.0**-53
        states[stream, 0], states[stream, 1], states[stream, 2], states[stream, 3] = words


@Loop
def exponential(states: States, out: Floats, limits: Ints, widths: Floats, heights: Floats, tail: float) -> None:
    """Do the same for ``Generator.standard_exponential``, which is Marsaglia and Tsang's ziggurat of 256 layers."""
    for stream in range(len(states)):
        words = states[stream, 0], states[stream, 1], states[stream, 2], states[stream, 3]
        index = 0
        while index < out.shape[1]:
            bits, words = _advanced(words)
            layer = np.int64(bits >> np.uint64(3)) & 0xFF
            value = _top(bits) * widths[layer]
            if _top(bits) >= limits[layer]:
                bits, words = _advanced(words)
                chance = _top(bits) * 2.0**-53
                if layer == 0:
                    value = tail - math.log1p(-chance)
                elif (heights[layer - 1] - heights[layer]) * chance + heights[layer] >= math.exp(-value):
                    continue
            out[stream, index] = value
            index += 1
        states[stream, 0], states[stream, 1], states[stream, 2], states[stream, 3] = words
