"""Radio power, beside the scripts that a researcher would write."""

import random
import sys
import time

from measuring import in_turns, process
from speed import PEERS, line

import ehnet

_SHARES = {"rf.time_share": "0.04..0.88:0.04"}


def _rate(scenario: ehnet.Scenario) -> float:
    """Return the blocks a second of a sweep with a million blocks at each of 22 points."""
    started = time.process_time()
    ehnet.sweep(scenario, _SHARES, jobs=1)
    return 22e6 / (time.process_time() - started)


def _plain_loop(blocks: int = 1_000_000, share: float = 0.28) -> float:
    """One relay with a battery, at a fixed power. Each block needs the last one's level, so a script must loop."""
    draw = random.Random(0).expovariate
    hop = (1 - share) / 2 * 0.01
    level, delivered = 0.0, 0
    started = time.process_time()
    for _ in range(blocks):
        first, second = draw(1), draw(1)
        level = min(level + share * 0.01 * first, 0.005)
        if level >= 0.4 * hop:
            level -= 0.4 * hop
            x, y = first / 0.02, 0.4 * second / 0.02
            delivered += x * y / (x + y + 1) >= 7
    return blocks / (time.process_time() - started)


def main() -> None:
    spending = ehnet.load("rf-relay")
    storing = spending.replace({"relay.power": 0.4, "battery.capacity": 0.005})
    ehnet.sweep(spending, _SHARES, runs=1, jobs=1)
    script = sys.executable, PEERS / "rf_numpy.py"
    ours, theirs = in_turns(lambda: _rate(spending), lambda: float(process(*script).output), rounds=7)
    line("Spending all", f"{ours:,.0f}/s", "a vectorised script", f"{theirs:,.0f}/s", ours / theirs)
    ours, theirs = in_turns(lambda: _rate(storing), _plain_loop)
    line("With a battery", f"{ours:,.0f}/s", "a plain Python loop", f"{theirs:,.0f}/s", ours / theirs)
