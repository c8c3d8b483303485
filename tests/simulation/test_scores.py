"""A user's score, compiled or not, against the built-in rules that it copies."""

import functools
import math
import random
from random import random as draw
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from helpers import midway, on_both_engines, quiet, random_scenario, refused
from scipy import stats

import ehnet
from ehnet.block.state import SCORE


def with_rule(scenario, rule, **control):
    return scenario.replace({"control": {"selection": rule, **control}})


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("rule", "function", "csi"),
    [
        ("fullest", lambda option: option.battery, "statistics"),
        ("max-min", lambda option: min(option.first_snr, option.second_snr), "present"),
    ],
)
def test_a_score_gives_the_run_of_the_rule_that_it_copies(rule, function, csi, seed):
    scenario = random_scenario(seed, hardware=True, blocks=(5, 40), information="causal", replan="0.1 s")
    with quiet():
        own = on_both_engines(with_rule(scenario, ehnet.score(function), csi=csi))
        assert own == ehnet.run(with_rule(scenario, rule), engine="fast")


def mixed(option):
    return math.sin(1e3 * (option.power + 7 * option.cost + 3 * option.battery + option.share + option.rate))


def test_compiled_and_uncompiled_scores_see_the_same_options():
    scenario = ehnet.load("causal").replace({"topology.pairs": 2, "time.blocks_per_interval": 50})
    compiled = ehnet.run(with_rule(scenario, ehnet.score(mixed)), engine="fast")
    with pytest.warns(ehnet.ScenarioWarning, match="numba cannot compile the score <lambda>.*SimPy"):
        slow = ehnet.run(with_rule(scenario, ehnet.score(lambda o: mixed(o) * bool(o.name))), engine="fast")
    assert (compiled.engine, slow.engine, slow.fingerprint) == ("fast", "simpy", compiled.fingerprint)


def test_a_plain_rule_sees_the_channel_too():
    def best(turn):
        assert turn.direct_snr > 0
        return max(turn.active, key=lambda option: option.first_snr)

    scenario = midway(blocks=500)
    assert ehnet.run(with_rule(scenario, best, csi="present")) == ehnet.run(with_rule(scenario, "first-hop"))


@pytest.mark.parametrize(
    "rule", [ehnet.score(lambda option: option.first_snr), lambda turn: turn.active[int(turn.direct_snr > 1)]]
)
def test_the_channel_is_hidden_unless_it_is_asked_for(rule):
    with refused("_snr", 'control.csi = "present"'):
        ehnet.run(with_rule(midway(blocks=5), rule))


@pytest.mark.parametrize("engine", ["simpy", "fast"])
@pytest.mark.parametrize(
    ("function", "words"),
    [(lambda option: option.cost * math.nan, "returned nan"), (lambda o: (1.0, 2.0)[int(o.rate) + 5], "IndexError")],
)
def test_a_score_that_fails_is_named_with_its_option(function, words, engine):
    with refused("control.selection", "<lambda>", words, "name='R0'"):
        ehnet.run(with_rule(midway(blocks=5), ehnet.score(function)), engine=engine)


def whole_numbers(option):
    """Each relay's power selects one operation. It is in doubt only once the relay's battery has filled a little."""
    case, n = round(option.power * 1000) - 25, 20 * (option.battery > 0.03)
    if case == 0:
        return 10**-n
    if case == 1:
        return 10**n
    if case == 2:
        n *= 10**15
        return n * n
    if case == 3:
        return 1 << 4 * n
    if case == 4:
        return math.floor(n * 1e30)
    if case == 5:
        return pow(3, 2 * n) % 1000
    return 7 // (20 - n)


def test_whole_numbers_are_never_wrong_in_machine_code():
    code = ehnet.score(whole_numbers).compiled(False)
    for case in range(7):
        options = np.zeros((2, SCORE + 1))
        options[:, :3] = [[(25 + case) / 1000, 0, battery] for battery in (0, 1)]
        code(options.ctypes, 2)
        safe, in_doubt = options[:, SCORE]
        assert safe == whole_numbers(SimpleNamespace(power=(25 + case) / 1000, battery=0))
        assert math.isnan(in_doubt)


def test_a_negative_power_of_a_whole_number_gives_the_run_that_python_does():
    def fullest(option):
        return option.battery * 10 ** -int(option.battery > 0.5) * (10 if option.battery > 0.5 else 1)

    scenario = midway(blocks=300)
    with pytest.warns(ehnet.ScenarioWarning, match="needs Python's own whole numbers.*10.0"):
        own = on_both_engines(with_rule(scenario, ehnet.score(fullest)))
    with quiet():
        assert own.fingerprint == ehnet.run(with_rule(scenario, ehnet.score(lambda o: fullest(o)))).fingerprint
    assert min(relay.forwarded for relay in own.relays) > 90


def test_scores_that_differ_in_a_value_are_compiled_apart():
    def weighing(sign):
        return ehnet.score(lambda option: sign * option.power)

    scenario = midway(blocks=5, topology={"relays": [[50, 0], {"at": [50, 0], "power": 0.1}]})
    forwards = [ehnet.run(with_rule(scenario, weighing(sign))).relays[0].forwarded for sign in (1, -1, 1)]
    assert forwards == [0, 5, 0]


def noise():
    return np.random.normal()


def importing(option):
    if option.battery < 0:
        from numpy.random import rand

        return rand()
    return 0


class Agent:
    def __init__(self):
        self.rng = np.random.default_rng()

    def __call__(self, option):
        return self.explore() if option.battery < 0 else 0

    def explore(self):
        return self.rng.uniform()

    def value(self, option):
        return option.battery


compiled_noise = numba.njit(noise)
DRAWING = {
    "always": lambda option: np.random.random(),
    "numpy": lambda option: np.random.random() if option.battery < 0 else 0,
    "random": lambda option: random.gauss(0, 1) if option.battery < 0 else 0,
    "another name": lambda option: draw() if option.battery < 0 else 0,
    "not compiled": lambda option: draw() if option.name == "R7" else 0,
    "a helper": lambda option: noise() if option.battery < 0 else 0,
    "a compiled helper": numba.njit(lambda option: compiled_noise() if option.battery < 0 else 0),
    "an inner function": lambda option: sum(draw() for _ in range(option.battery < 0)),
    "an argument": functools.partial(lambda library, option: option.battery < 0 and library.random.rand(), np),
    "scipy": lambda option: stats.norm.rvs() if option.battery < 0 else 0,
    "an import": importing,
    "an object": Agent(),
}


@pytest.mark.parametrize("name", DRAWING)
def test_a_score_that_draws_random_numbers_in_any_branch_is_refused(name):
    with refused("control.selection", "draws random numbers", "turn.random"):
        ehnet.run(with_rule(midway(blocks=5), ehnet.score(DRAWING[name])))


def test_a_generator_that_the_score_does_not_use_is_no_fault():
    scenario = midway(blocks=5)
    with quiet():
        own = ehnet.run(with_rule(scenario, ehnet.score(Agent().value)))
    assert own.fingerprint == ehnet.run(with_rule(scenario, "fullest")).fingerprint


def test_a_function_of_an_option_is_pointed_to_score():
    with refused("no battery", "ehnet.score"):
        ehnet.run(with_rule(midway(blocks=5), lambda option: option.battery))
