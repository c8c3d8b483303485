"""Energy hardening: more relays average out a wrong guess. ``python hardening.py [RUNS]`` draws hardening.png."""

import sys

import ehnet

runs = int(sys.argv[1]) if sys.argv[1:] else 1000
over = {"control.forecast": ["hold", "mean"], "topology.relays": [2, 4, 6, 10, 15, 20]}
study = ehnet.sweep("causal", over, runs)
print(study)
study.plot("hardening.png", metric="energy_outage_ratio")
