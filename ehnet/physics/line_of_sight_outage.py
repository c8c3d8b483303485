"""The chance that a packet is lost under fading with a line of sight, from the mean SNRs of its links."""

import numpy as np

from ehnet._arrays import Floats
from ehnet.physics.line_of_sight import LineOfSight
from ehnet.physics.reception import Receiver


def outage(
    fading: LineOfSight, receiver: Receiver, first: Floats, second: Floats, direct: Floats, negligible: float = 0.0
) -> Floats:
    """All arrays have one entry a link. A chance below ``negligible`` may be left out."""
    threshold = receiver.threshold
    if receiver.selects:
        by_relay = Receiver(threshold, receiver.decodes, combines=False)
        return outage(fading, by_relay, first, second, direct) * fading.cdf(threshold / direct)
    if not receiver.combines:
        if receiver.decodes:
            return (undecoded := fading.cdf(threshold / first)) + (1 - undecoded) * fading.cdf(threshold / second)
        return fading.amplified_cdf(first * 0 + threshold, first, second)

    powers, weights = fading.below(threshold / direct)
    missing = threshold - direct[:, None] * powers  # what the relayed copy has to add to the direct one
    if receiver.decodes:
        undecoded, relayed = fading.cdf(threshold / first), (weights * fading.cdf(missing / second[:, None])).sum(1)
        return undecoded * fading.cdf(threshold / direct) + (1 - undecoded) * relayed
    # Each node costs an integral of its own, and under mild fading most weigh next to nothing.
    link, node = np.nonzero(weights > negligible)
    lost = weights[link, node] * fading.amplified_cdf(missing[link, node], first[link], second[link])
    return np.bincount(link, lost, len(first)).astype(float)
