"""What each controller pays in power for fewer outages. ``python controllers.py [RUNS]`` draws controllers.png."""

import sys

import matplotlib.pyplot as plt
import pandas as pd

import ehnet

runs = int(sys.argv[1]) if sys.argv[1:] else 500
controllers = {
    "offline": [{"information": "offline"}],
    "hold": [{"forecast": "hold"}],
    "mean": [{"forecast": "mean"}],
    "ewma, planning every second interval": [{"forecast": "ewma", "period": "10 s", "replan": "20 s"}],
    "risk, from 0.1 to 0.001": [{"forecast": "risk", "risk": risk} for risk in (0.1, 0.03, 0.01, 0.003, 0.001)],
    "mean, planning each interval": [{"forecast": "mean", "replan": "interval"}],
}
causal = ehnet.load("causal")

plt.style.use("tableau-colorblind10")
figure, panel = plt.subplots(figsize=(6.5, 4), layout="constrained")
for (name, controls), marker in zip(controllers.items(), "*osD^v", strict=True):
    rows = pd.concat(ehnet.sweep(causal.replace({"control": control}), runs=runs).summary() for control in controls)
    low, mean, high = (100 * rows[f"energy_outage_ratio{end}"] for end in ("_low", "", "_high"))
    panel.errorbar(1000 * rows.source_power, mean, [mean - low, high - mean], marker=marker, capsize=3, label=name)
panel.set(xlabel="Peak source power, mean over runs (mW)", ylabel="Energy outages (% of blocks)")
panel.spines[["top", "right"]].set_visible(False)
panel.legend(frameon=False)
figure.savefig("controllers.png", dpi=160)
