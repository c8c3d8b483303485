"""The Gymnasium environment."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from helpers import refused

import ehnet

gymnasium = pytest.importorskip("gymnasium")
ID = "ehnet/Relays-v0"
STEPPED = {"control.replan": "3 s", "time.blocks_per_interval": 200, "topology.pairs": 2}


@pytest.mark.filterwarnings("error")
def test_gymnasium_accepts_it():
    from gymnasium.utils.env_checker import check_env

    check_env(gymnasium.make(ID, scenario=ehnet.load("causal").replace(STEPPED)).unwrapped)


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


@pytest.mark.parametrize(
    "program",
    [
        "import ehnet, sys; assert not {'gymnasium', 'numpy'} & set(sys.modules); import gymnasium",
        "import gymnasium, ehnet",
    ],
)
def test_the_id_is_known_in_either_order_of_imports(program):
    check = f"gymnasium.spec('{ID}')"
    subprocess.run([sys.executable, "-W", "error", "-c", f"{program}; {check}"], check=True)


def plugged_in():
    def cloud(sim):
        while True:
            yield sim.wait("2 s")
            sim.do("shade", factor=sim.random.uniform(0.2, 1), lasts="1 s")

    keys = {"control.selection": lambda turn: turn.active[-1], "changes.cloud": cloud, "time.blocks_per_interval": 120}
    return ehnet.load("causal").replace(STEPPED | keys | {"control.replan": "2 s"})


def finish(env, steps):
    moves = [env.step(np.array([0.04])) for _ in range(steps)]
    return [(seen["batteries"].tolist(), *rest) for seen, *rest in moves]


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original_does(copied):
    scenario = plugged_in()
    env = copied(gymnasium.make(ID, scenario=scenario))
    env.reset(seed=3)
    finish(env, 1)
    twin, other = copied(env), copied(env)
    other.step(np.array([0.0]))
    moves = finish(twin, 2)
    assert moves == finish(env, 2)
    straight = ehnet.run(scenario.replace({"control.planner": lambda view: 0.04}), 3)
    assert moves[-1][-1]["fingerprint"] == copied(env).unwrapped.result.fingerprint == straight.fingerprint
    assert twin.reset()[1] == env.reset()[1]


@pytest.mark.filterwarnings("ignore::ehnet.ScenarioWarning")
def test_a_pickle_that_does_not_repeat_is_refused():
    def by_chance(turn):
        import secrets

        return secrets.choice(turn.active)

    env = ehnet.environment(ehnet.load("causal").replace(STEPPED | {"control.selection": by_chance}))
    env.reset(seed=0)
    env.step(0.05)
    with refused("gave another result"):
        pickle.loads(pickle.dumps(env))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("context", [None, "fork", "spawn"])
def test_vector_environments_play_the_runs_and_start_again(context):
    scenario = ehnet.load("causal").replace(STEPPED | {"control.replan": "5 s"})
    mode = {"vectorization_mode": "async", "vector_kwargs": {"context": context}} if context else {}
    envs = gymnasium.make_vec(ID, num_envs=2, scenario=scenario, **mode)
    envs.reset(seed=7)
    moves = [envs.step(np.full((2, 1), 0.04)) for _ in range(4)]
    envs.close()
    steady = scenario.replace({"control.planner": lambda view: 0.04})
    assert list(moves[1][-1]["fingerprint"]) == [ehnet.run(steady, run).fingerprint for run in (7, 8)]
    assert [seen["time"][0, 0] for seen, *_ in moves] == [5, 10, 0, 5]


@pytest.mark.parametrize(
    "changes",
    [{}, {"relay.combining": "mrc"}, {"topology.pairs": [{"source": [-50, 0], "destination": [-50, 2]}]}],
    ids=["as it is", "combined", "a short direct link that is ignored"],
)
def test_with_given_relay_powers_the_best_action_delivers(changes):
    scenario = ehnet.load("outage-curve").replace(changes | {"time.blocks_per_interval": 2000})
    env = ehnet.environment(scenario)
    powers = [0, *np.geomspace(0.001, 1, 10) * env.action_space.high[0]]
    rewards = [(env.reset(seed=0), env.step(power))[1][1] for power in powers]
    best = powers[np.argmax(rewards)]
    loss = 1 - ehnet.run(scenario.replace({"control.source_power": best}), engine="fast").delivery_ratio
    assert (rewards[0], powers[1] < best < powers[-1], loss < 0.1) == (-1, True, True)
    assert max(rewards) == pytest.approx(-best / powers[-1] - loss, rel=1e-4)


def test_packets_lost_in_the_warm_up_count():
    scenario = ehnet.load("outage-curve").replace({"time.blocks_per_interval": 400, "time.intervals": 1})
    stepped = {"planner": lambda view: 0, "source_power": None, "replan": "1 s"}
    env = ehnet.environment(scenario.replace({"time.warmup": "1.5 s", "control": stepped}))
    env.reset(seed=0)
    losses = [env.step(0.005)[-1]["loss_ratio"] for _ in range(4)]
    events = ehnet.Simulation(scenario.replace({"control.source_power": 0.005}))
    lost = [not event.delivered for event in events if event.kind == "receive"]
    assert losses == pytest.approx(np.reshape(lost, (4, 100)).mean(axis=1))
