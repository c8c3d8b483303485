"""The paper's baseline, which spends all that it can in every block."""

import math

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet.control.offers import Offers
from ehnet.control.policy import Policy
from ehnet.planning.links.links import Links
from ehnet.planning.problem import Outcome, Problem
from ehnet.planning.rehearsal import rehearse

_STEP = 0.25  # between the logarithms of tabulated offers; the cubic between them is then good to about 1e-5
_FAINTEST = 1e-5  # of the SNR threshold: a second hop this weak changes nothing


def greedy(problem: Problem) -> Outcome:
    """Run the rule through every block to find its peak source power."""
    links = problem.links
    pairs, relays = links.snr_per_watt.first.shape
    policy = Policy.without_candidates(links.max_source_power, pairs, relays, _tabulate(problem))
    for tallies in rehearse(problem, policy):
        if any(tally.outages for tally in tallies):
            return Outcome(None)
    return Outcome.of(policy._replace(source_power=max(tally.peak_power for tally in tallies)))


def _tabulate(problem: Problem) -> Offers:
    """Solving for the source power in every block would be a thousand times slower than looking it up."""
    links = problem.links
    hardware = problem.hardware
    alone = np.where(links.alone <= links.max_source_power, links.alone, np.inf)
    least = np.where(np.isfinite(alone)[:, None], 0.0, links.relay_powers(links.max_source_power))
    least = np.where(links.usable & (least < links.peak_power), least, np.inf)
    pairs, relays = np.nonzero(np.isfinite(least))
    strongest = (links.snr_per_watt.second * links.peak_power).max(initial=0) / links.threshold
    columns = 4 + math.ceil(math.log(max(strongest, 1) / _FAINTEST) / _STEP)
    above = (links.peak_power - least)[pairs, relays, None] * np.exp(_STEP * np.arange(1 - columns, 1))
    offers = least[pairs, relays, None] + above
    table = np.zeros((*least.shape, columns))
    table[pairs, relays] = _log_source_powers(links, pairs, relays, offers)
    return Offers(
        table, _STEP, least, links.ceilings, alone, links.peak_power, hardware.cost_per_watt, hardware.fixed_cost
    )


def _log_source_powers(links: Links, pairs: Ints, relays: Ints, offers: Floats) -> Floats:
    """Go from the strongest offer down. The curves are smooth, so the columns before nearly give the next."""
    which = pairs * len(links.peak_power) + relays
    logs = np.empty(offers.shape[::-1])
    near = None
    for column, offered in enumerate(offers.T[::-1]):
        powers, slopes = links.source_powers(which, offered, near)
        logs[column] = np.log(np.fmin(powers, links.ceilings[pairs]))
        ahead = logs[column] if column < 2 else 3 * (logs[column] - logs[column - 1]) + logs[column - 2]
        near = np.array([np.exp(ahead), slopes])
    return logs[::-1].T
