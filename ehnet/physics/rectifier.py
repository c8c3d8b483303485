"""The circuit that turns received radio power into harvested power. Both are in watts."""

import math
from typing import Any, NamedTuple

from ehnet._compiler import rule


class Rectifier(NamedTuple):
    """It is a sigmoid if it has a ``most``, or else a curve if it has points, or else linear."""

    efficiency: float
    received: Any  # the points of a curve, rising
    harvested: Any
    most: float = 0.0
    steepness: float = 0.0
    middle: float = 0.0
    at_rest: float = 0.0  # the plain sigmoid at no power, which is taken off


@rule
def logistic(steepness: float, middle: float, power: float) -> float:
    return 1 / (1 + math.exp(-steepness * (power - middle)))


@rule
def rectified(rectifier: Rectifier, power: float) -> float:
    """Return the power that is harvested of a received one."""
    if rectifier.most > 0:
        risen = logistic(rectifier.steepness, rectifier.middle, power) - rectifier.at_rest
        return rectifier.most * risen / (1 - rectifier.at_rest)
    received = rectifier.received
    harvested = rectifier.harvested
    if len(received) == 0:
        return rectifier.efficiency * power
    if power < received[0]:
        return 0.0
    for point in range(1, len(received)):
        if power < received[point]:
            along = (power - received[point - 1]) / (received[point] - received[point - 1])
            return float(harvested[point - 1] + along * (harvested[point] - harvested[point - 1]))
    return float(harvested[len(received) - 1])


def sigmoid(most: float, steepness: float, middle: float) -> Rectifier:
    return Rectifier(0.0, (), (), most, steepness, middle, logistic(steepness, middle, 0.0))
