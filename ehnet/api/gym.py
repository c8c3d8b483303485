"""The Gymnasium environment. An agent's actions take the very path of a controller's decisions."""

import copy
import pickle
import time
from dataclasses import replace
from typing import Any

import cloudpickle
import gymnasium
import numpy as np

from ehnet import _limits
from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, collecting, warn
from ehnet._progress import silenced
from ehnet.api.reward import CountingRun, ample_power
from ehnet.api.run_id import RunId
from ehnet.api.runs import Result
from ehnet.network.network import Network, draw_network
from ehnet.planning.controller import UserController, View
from ehnet.planning.knowledge import Past
from ehnet.planning.links.links import Links
from ehnet.scenario.layers import Layers, Origin
from ehnet.scenario.resolve import resolve
from ehnet.scenario.values import number
from ehnet.simulation.runner import advance, choose_engine
from ehnet.simulation.steady import network_of
from ehnet.simulation.summary import summarise

Observation = dict[str, Floats]
_HUGE = float(np.finfo(np.float32).max)  # Gymnasium warns of infinite bounds
# What an episode's number and actions bring back.
_OF_AN_EPISODE = ("_network", "_agent", "_run", "_viewer", "_shown_links", "_past", "view")


class Agent:
    """The actions of an episode, as a controller that takes them again."""

    def __init__(self, every: int = 1) -> None:
        self.every = every
        self.actions: dict[int, Any] = {}  # by step

    def decide(self, view: View) -> Any:
        return self.actions[view.block // self.every]


class Environment(gymnasium.Env[Any, Floats]):
    """A Gymnasium environment in which an agent sets the source power. :func:`ehnet.environment` makes one.

    An observation is a dict of arrays: ``time`` in seconds, each relay's ``batteries`` in joules and present harvest
    ``rates`` in watts, the step's ``energy_outages``, and the ``gains`` of the first hops, the second hops and the
    direct links. Under radio power there are no ``rates``.

    It can be copied and pickled at any step.

    Attributes:
        action_space: The source power in watts, from 0 to the power at which run 0 needs no relay, or to
            ``control.max_source_power`` if that is lower. With given relay powers and no use for the direct link, it
            ends at the power at which the weakest first hop alone would meet the target.
        observation_space: The names and the shapes of an observation's arrays.
        view: What a causal controller would be shown now. It exists from the first :meth:`reset` on.
        result: The episode's :class:`Result`, or None until the episode has ended.
    """

    def __init__(self, layers: Layers, penalty: float) -> None:
        try:
            self._penalty = number("plain", zero=True)(penalty)
        except ValueError as error:
            raise ScenarioError(f"penalty: {error}") from None
        changes = {"control.planner": Agent(), "control.source_power": None, "control.tolerance": None}
        self._scenario = resolve(layers.overlay(changes, Origin()))
        with collecting():  # an agent cannot play the repeats that a steady start takes, so the scenario's planner does
            self._settling = resolve(layers) if self._scenario.settles.any() else None
        self._network: Network | None = None
        self._warned: set[str] = set()
        self.result: Result | None = None
        pairs, relays = len(self._scenario.pairs), len(self._scenario.relays)
        shapes = {"time": (1,), "batteries": (relays,), "rates": (relays,), "energy_outages": (1,)}
        if self._scenario.by_radio:
            del shapes["rates"]
        shapes["gains"] = (2 * pairs * relays + pairs,)
        self.observation_space = gymnasium.spaces.Dict(
            {name: gymnasium.spaces.Box(0.0, _HUGE, shape, np.float64) for name, shape in shapes.items()}
        )
        ample = ample_power(Links.of(draw_network(self._scenario, 0)), self._scenario.given_powers)
        highest = min(ample, self._scenario.control.max_source_power)
        self.action_space = gymnasium.spaces.Box(0.0, highest, (1,), np.float64)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, which is one run of the scenario.

        Args:
            seed: The number of the run. By default it is drawn from the environment's own generator.
            options: Not used. It is part of Gymnasium's interface.

        Returns:
            The first observation, and a dict that holds the number of the ``run``.

        Raises:
            ScenarioError: If ``seed`` is too large for a run number.
        """
        super().reset(seed=seed)
        run = int(self.np_random.integers(_limits.RUN_NUMBER + 1)) if seed is None else seed
        self.result, self._seconds = None, 0.0
        return self._begin(run), {"run": run}

    def _begin(self, run: int) -> Observation:
        scenario = self._scenario
        if self._settling is not None:
            scenario = scenario.starting_at(network_of(self._settling, run).initial)
        self._network = network = draw_network(scenario, run)
        self._agent = Agent(self._scenario.replan_blocks)
        self._run = begun = CountingRun(network, self._agent.decide)
        links = begun.planner.links
        self._unit_power = ample_power(links, self._scenario.given_powers)
        # The scenario's information governs the shares. The agent's own view is causal in any case.
        self._viewer = UserController(self._agent.decide, "", links, network.hardware, network.graph)
        self._shown_links = links
        self._past = Past(network)
        self._engine = choose_engine(network, "auto", long=0)
        return self._observe(0)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Simulate one ``control.replan`` period at a source power.

        Args:
            action: The source power in watts, as a number or an array of one number. It is not clipped to the action
                space.

        Returns:
            The observation, the reward, whether the run has ended, False (an episode is never truncated), and a dict.
            The dict holds the step's ``source_power`` in watts, ``energy_outages``, ``energy_outage_ratio`` and
            ``loss_ratio``, and after the last step the run's ``fingerprint``.

        Raises:
            gymnasium.error.ResetNeeded: If no episode is under way.
            ScenarioError: If the action is not one number from 0 to ``control.max_source_power``.
        """
        if (network := self._network) is None or self.result is not None:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset() first.")
        started, state = time.perf_counter(), self._run
        first, lost_before = state.block, state.lost
        outages = self._act(action)
        self._seconds += time.perf_counter() - started
        for note in state.notes.keys() - self._warned:
            self._warned.add(note)
            warn(note)
        block, power = state.block, state.state.policy.source_power
        packets = (block - first) * len(network.sources)
        ratio = outages / packets
        info: dict[str, Any] = {"source_power": power, "energy_outages": outages, "energy_outage_ratio": ratio}
        info["loss_ratio"] = (state.lost - lost_before) / packets
        if ended := block == state.timing.blocks:
            control = self._scenario.control.model_copy(update={"planner": self._agent})
            run_id = RunId(replace(network.scenario, control=control), network.streams.run)
            self.result = Result(**vars(summarise(state, self._engine, self._seconds)), _run_id=run_id)
            info["fingerprint"] = self.result.fingerprint
        failures = info["loss_ratio"] if self._scenario.given_powers else ratio
        return self._observe(outages), -power / self._unit_power - self._penalty * failures, ended, False, info

    def __deepcopy__(self, memo: dict[int, Any]) -> "Environment":
        """Unlike pickling, this simulates nothing again, so a search can branch at every step."""
        twin = memo[id(self)] = object.__new__(type(self))
        memo |= {
            id(part): part for part in (self._scenario, self._settling, self._network, self.result) if part is not None
        }
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> bytes:
        """A run holds a hash and generators, which cannot be pickled. So an episode is kept as its actions."""
        kept = {name: value for name, value in vars(self).items() if name not in _OF_AN_EPISODE}
        episode = None
        if self._network is not None:
            steps = -(-self._run.block // self._agent.every)
            episode = self._network.streams.run, [self._agent.actions[step] for step in range(steps)], self._reached()
        return cloudpickle.dumps((kept, episode))  # a plug-in may be a lambda

    def __setstate__(self, state: bytes) -> None:
        kept, episode = pickle.loads(state)
        vars(self).update(kept, _network=None)
        if episode is None:
            return
        run, actions, reached = episode
        self._begin(run)
        for action in actions:
            self._observe(self._act(action))
        if self._reached() != reached:
            raise ScenarioError(
                "The pickled environment's episode gave another result when it was replayed. Load it with the "
                "ehnet that saved it, and let plug-ins draw only from turn.random or sim.random."
            )

    def _reached(self) -> str:
        return str(self._run.fingerprint)

    def _act(self, action: Any) -> int:
        """Simulate one step, and return its energy outages."""
        run = self._run
        before = run.outages()
        self._agent.actions[run.block // self._agent.every] = np.array(action)
        with silenced():
            advance(run, run.planner.next_plan(run.block), self._engine)
        return run.outages() - before

    def _observe(self, outages: int) -> Observation:
        run = self._run
        block = run.block
        if block < run.timing.blocks:
            run.situation()  # the agent sees the changes of the block that it decides for
        self._past.update(min(block, run.timing.blocks - 1), run.course.sunlight, run.course.conditions.shades)
        if run.planner.links is not self._shown_links:
            self._shown_links = run.planner.links
            self._viewer.face(run.planner.links, run.graph)
        levels = np.array(run.levels())
        self.view = view = self._viewer.view(
            block, levels, self._past.history.rates[: 0 if run.state.radio else None], outages
        )
        return {
            "time": np.array([view.time]),
            "batteries": levels.copy(),
            **({} if run.state.radio else {"rates": view.rates[:, -1].copy()}),
            "energy_outages": np.array([float(outages)]),
            "gains": np.concatenate([gains.ravel() for gains in run.course.layout.gains()]),
        }
