"""The Gymnasium environment."""

import numpy as np
import pytest
from helpers import refused

import ehnet

gymnasium = pytest.importorskip("gymnasium")
STEPPED = {"control.replan": "3 s", "time.blocks_per_interval": 200, "topology.pairs": 2}


@pytest.mark.filterwarnings("error")
def test_gymnasium_accepts_it():
    from gymnasium.utils.env_checker import check_env

    check_env(ehnet.environment(ehnet.load("causal").replace(STEPPED)), skip_render_check=True)


@pytest.mark.parametrize(
    "changes", [{}, {"control.selection": "best"}, {"control.information": "offline", "control.forecast": None}]
)
def test_an_episode_is_the_run_of_a_controller(changes):
    powers = [0.05, 0.03, 0.0, 0.06]
    keys = STEPPED | changes | {"control.planner": lambda view: powers[view.block // 300]}
    scenario = ehnet.load("causal").replace(keys)
    env, result = ehnet.environment(scenario, penalty=2), ehnet.run(scenario, 5)
    assert env.reset(seed=5)[1] == {"run": 5}
    observations, rewards, ends, _, infos = zip(*(env.step(np.array([power])) for power in powers), strict=True)
    assert ends == (False, False, False, True)
    assert (env.result.fingerprint, env.result.relays) == (result.fingerprint, result.relays)
    outages = np.array([info["energy_outages"] for info in infos])
    assert (outages.sum(), outages[2]) == (result.energy_outages, 600)
    assert rewards == pytest.approx(-np.array(powers) / result.direct_power - 2 * outages / [600, 600, 600, 200])
    assert observations[-1]["batteries"] == pytest.approx([relay.final for relay in result.relays])
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0.05)


def test_the_agent_sees_no_later_rate_even_in_an_offline_scenario():
    rates = [[0.01, 0.02, 0.03]] * 5
    keys = {"planner": lambda view: 0.05, "replan": "interval"}
    env = ehnet.environment(ehnet.Scenario(harvest={"model": "table", "rates": rates}, control=keys))
    env.reset(seed=0)
    assert env.step(0.05)[0]["rates"].tolist() == [0.02] * 5
    assert env.view.rates.tolist() == [[0.01, 0.02]] * 5


def test_bad_input():
    with refused("penalty"):
        ehnet.environment("causal", penalty=-1)
    env = ehnet.environment("causal")
    env.reset(seed=0)
    with refused("the agent gave a source power"):
        env.step(np.nan)
    assert env.step(0.05)[2]
