"""An agent learns the source power from a table of its own experience: ``python learning.py``."""

import numpy as np

import ehnet

site = ehnet.load("causal").replace({"topology.relays": [[30, 45], [40, 60], [50, 50]]})
env = ehnet.environment(site.replace({"control.replan": "interval"}))
powers = np.linspace(0.040, 0.054, 8)
totals, visits = np.zeros((2, 8, len(powers)))
rng = np.random.default_rng(0)


def episode(run, explore):
    """Play one run, and return its mean reward. The state is how much the relays harvest now."""
    seen, rewards, ended = env.reset(seed=run)[0], [], False
    while not ended:
        state = np.digitize(seen["rates"].mean(), np.linspace(0.014, 0.026, 7))
        action = rng.integers(len(powers)) if explore else np.argmax(totals[state] / visits[state])
        seen, reward, ended, _, _ = env.step(powers[action])
        totals[state, action] += reward * explore
        visits[state, action] += explore
        rewards.append(reward)
    return np.mean(rewards)


for run in range(400):
    episode(run, explore=True)

unseen = range(1000, 1100)
for label, replan in (("hold, one plan", "never"), ("hold, planning again", "interval")):
    scenario = site.replace({"control.replan": replan})
    results = [ehnet.run(scenario, run, engine="fast") for run in unseen]
    rewards = [-each.source_power_mean / each.direct_power - each.energy_outage_ratio for each in results]
    print(f"{label:<22}{np.mean(rewards):.3f}")
print(f"{'agent':<22}{np.mean([episode(run, explore=False) for run in unseen]):.3f}")
