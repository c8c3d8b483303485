"""The chance that a packet is lost to fading, from the mean SNRs of its links."""

from collections.abc import Callable
from dataclasses import dataclass

from ehnet._arrays import Floats
from ehnet.physics.fading import Fading


@dataclass(frozen=True)
class OutageModel:
    """A protocol under a fading model. :func:`ehnet.physics.reception.received_snr` is its sampled twin."""

    fading: Fading
    threshold: float
    decodes: bool
    combines: bool

    def direct_snr(self, outage: float) -> float:
        """Return the mean SNR at which the direct link alone loses this share of its packets."""
        return self.threshold / self.fading.quantile(outage)

    def given_source(self, first: Floats, direct: Floats) -> Callable[[Floats], Floats]:
        """Return the outage probability as a function of the second hop's mean SNR. All arrays have one entry a link.

        The planners try many relay powers at one source power, so what depends on the source alone is done once.
        """
        fading, threshold = self.fading, self.threshold
        undecoded = fading.cdf(threshold / first)
        if not self.combines:
            if self.decodes:
                return lambda second: undecoded + (1 - undecoded) * fading.cdf(threshold / second)
            return lambda second: fading.amplified_cdf(first * 0 + threshold, first, second)

        powers, weights = fading.below(threshold / direct)
        missing = threshold - direct[:, None] * powers  # what the relayed copy has to add to the direct one
        if self.decodes:
            alone = undecoded * fading.cdf(threshold / direct)
            return lambda second: alone + (1 - undecoded) * (weights * fading.cdf(missing / second[:, None])).sum(1)
        return lambda second: (weights * fading.amplified_cdf(missing, first[:, None], second[:, None])).sum(1)
