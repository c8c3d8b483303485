"""The keys of relays that live on radio power, and the readers of their values."""

import itertools
import math
from typing import Any

import numpy as np

from ehnet import _limits
from ehnet._errors import quote
from ehnet._wording import si
from ehnet.physics.rectifier import Rectifier, rectified, sigmoid
from ehnet.scenario.declarations import Section, key, under
from ehnet.scenario.values import Reader, flag, listed, number, table, word

# Powers that are set anew in each block.
HARVEST = "harvest"
LEAST = "least"

_POINTS = '[["0.1 mW", "0 W"], ["1 mW", "0.5 mW"]]'
_SIGMOID = '{ most = "24 mW", steepness = 150, middle = "14 mW" }'
_STEEPEST = 700  # steepness × middle, whose exponential must be a float
_RF = (under("harvest.model", "rf"),)
_power = number("power", zero=True)


def power_or(*words: str) -> Reader:
    """Read a power above 0, or one of these words."""

    def reader(value: object) -> float | str:
        if not (isinstance(value, str) and value.strip()[:1].isalpha()):
            return number("power")(value)
        if word(value) not in words:
            others = " or ".join(f'"{each}"' for each in words)
            raise ValueError(f'{quote(value)} is not a power. Write one like "40 mW" or, under radio power, {others}.')
        return word(value)

    return reader


def _curve(value: object) -> object:
    return _sigmoid(value) if isinstance(value, dict) else _points(value)


def _points(value: object) -> tuple[tuple[float, float], ...]:
    points = listed(listed(_power, '["1 mW", "0.5 mW"]', (2,)), f"{_POINTS}, or a table like {_SIGMOID}")(value)
    _limits.check(len(points), _limits.CURVE_POINTS, "points", "the curve")
    for (received, harvested), (later, more) in itertools.pairwise(points):
        if later <= received:
            raise ValueError(f"{si(later, 'W')} follows {si(received, 'W')}. List the received powers in rising order.")
        if more < harvested:
            raise ValueError(f"the curve falls after {si(received, 'W')}. More power must never give less.")
    for received, harvested in points:
        _check_no_gain(received, harvested, "Each point is the received power, and then the harvested one.")
    return points


def _sigmoid(value: object) -> dict[str, float]:
    readers = {"most": number("power"), "steepness": number("plain"), "middle": _power}
    shape = table(value, readers, tuple(readers), _SIGMOID)
    if shape["steepness"] * shape["middle"] > _STEEPEST:
        raise ValueError("so steep a sigmoid is a step. The steepness is per watt. Lower it, or list points.")
    curve = sigmoid(**shape)
    near_middle = shape["middle"] + np.linspace(-10, 10, 201) / shape["steepness"]
    for received in np.concatenate([shape["most"] * np.geomspace(1e-6, 1, 400), near_middle]).tolist():
        if received > 0:
            _check_no_gain(received, rectified(curve, received), "Lower most or steepness, or raise middle.")
    return shape


def _check_no_gain(received: float, harvested: float, mend: str) -> None:
    if harvested > received * (1 + 1e-6):
        gain = f"{si(harvested, 'W')} of {si(received, 'W')}"
        raise ValueError(f"the harvester gives out more than it gets, {gain}. {mend}")


_share = number("ratio", most=1, zero=True, below=True)


class RfKeys(Section):
    time_share: float = key(
        0.0,
        _share,
        "The first part of each block, in which only energy is sent. The two hops share the rest.",
        when=_RF,
        since=3,
    )
    split: float = key(
        0.0, _share, "The part of a received packet's power that goes to the harvester.", when=_RF, since=3
    )
    idle: bool = key(
        False, flag, "A relay that does not forward harvests the whole packet.", shown="false", when=_RF, since=3
    )
    efficiency: float | None = key(
        None,
        number("ratio", most=1),
        "The harvester gives this share of the power that it receives. This key or ``curve`` is required.",
        when=_RF,
        since=3,
    )
    curve: Any = key(
        None,
        _curve,
        f"In place of ``efficiency``: points of received and harvested power, ``{_POINTS}``, or a sigmoid, "
        f"``{_SIGMOID}``.",
        when=_RF,
        since=3,
        instead_of=("rf.efficiency",),
    )
    antenna_noise: float = key(
        0.0,
        number("ratio", most=1, zero=True),
        "The part of a relay's noise that comes before the splitter.",
        when=_RF,
        since=3,
    )

    @property
    def heard(self) -> float:
        """The part of its SNR that the splitter leaves a relay."""
        return (1 - self.split) / (1 - self.split * self.antenna_noise)


def rectifier_of(rf: RfKeys) -> Rectifier:
    if isinstance(rf.curve, dict):
        return sigmoid(**rf.curve)
    return Rectifier(rf.efficiency or 0.0, *(zip(*rf.curve, strict=True) if rf.curve else ((), ())))


def bits_per_packet(time_share: float, threshold: float) -> float:
    """Return the throughput, in bit/s/Hz over the whole block, at which every packet arrives."""
    return (1 - time_share) / 2 * math.log2(1 + threshold)
