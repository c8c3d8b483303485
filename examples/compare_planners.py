"""Every planner on one network: ``python compare_planners.py``."""

import ehnet

network = ehnet.load("three-pairs")
bound = ehnet.plan(network).lower_bound
print(f"{'Planner':<12}{'Power':>10}{'Above the bound':>17}{'Outages':>9}")
print(f"{'lower-bound':<12}{bound * 1000:7.2f} mW")

for control in (
    {"planner": "certified"},
    {"planner": "algorithm1"},
    {"planner": "fixed", "source_power": "40 mW"},
    {"planner": "greedy"},
    {"planner": "direct"},
):
    result = ehnet.run(network.replace({"control": control}))
    gap = result.source_power / bound - 1
    print(f"{result.planner:<12}{result.source_power * 1000:7.2f} mW{gap:17.1%}{result.energy_outages:9}")
