"""The first line of a log, as far as its readers need it."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ehnet import _limits
from ehnet.logs.events import Changed, Planned

FORMAT_VERSION = 3

_Amount = Annotated[float, Field(ge=0)]
_Efficiency = Annotated[float, Field(ge=1e-100, le=1)]
_Count = Annotated[int, Field(ge=1, le=_limits.BLOCKS)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)


class End(_Part):
    """A source or a destination."""

    role: Literal["source", "destination"]
    name: str
    position: tuple[float, float, float] | None
    pair: int


class LoggedBeacon(_Part):
    role: Literal["beacon"]
    name: str
    position: tuple[float, float, float] | None
    power: _Amount


class LoggedRelay(_Part):
    role: Literal["relay"]
    name: str
    position: tuple[float, float, float] | None
    initial: _Amount
    capacity: _Amount | None
    power: _Amount | Literal["harvest", "least"] | None = None
    peak_power: _Amount | None = None
    amplifier_efficiency: _Efficiency
    circuit_power: _Amount
    receive_power: _Amount
    idle_power: _Amount
    charge_efficiency: _Efficiency
    discharge_efficiency: _Efficiency
    leakage: _Amount
    restart: _Amount = 0.0
    boot_energy: _Amount = 0.0
    shading: _Amount = 1.0  # under radio power


class _Time(_Part):
    block: Annotated[float, Field(ge=1e-12, le=1e9)]
    blocks_per_interval: _Count
    airtime: _Amount | None = None
    warmup: _Amount | None = None


class _Qos(_Part):
    snr_threshold: float


class _Control(_Part):
    planner: str
    selection: str = "random"
    csi: str = "statistics"
    max_source_power: float = math.inf
    replan: str | float = "never"

    @property
    def sees_channel(self) -> bool:
        return self.csi == "present"


class _Protocol(_Part):
    protocol: str = "af"
    combining: str = "mrc"


class _Channel(_Part):
    noise_density: Annotated[float, Field(ge=1e-100)] = 1.0
    bandwidth: Annotated[float, Field(ge=1e-100)] = 1.0


class _Sigmoid(_Part):
    most: _Amount
    steepness: _Amount
    middle: _Amount


class Rf(_Part):
    time_share: Annotated[float, Field(ge=0, lt=1)]
    split: Annotated[float, Field(ge=0, lt=1)]
    idle: bool
    antenna_noise: Annotated[float, Field(ge=0, le=1)] = 0.0
    efficiency: _Amount | None = None
    curve: Annotated[list[tuple[_Amount, _Amount]], Field(min_length=1)] | _Sigmoid | None = None


class _Scenario(_Part):
    name: str = "scenario"
    time: _Time
    qos: _Qos
    relay: _Protocol
    control: _Control
    changes: dict[str, Any] = {}
    channel: _Channel = _Channel()
    rf: Rf | None = None


class _Start(_Part):
    """How things stand where a log of later blocks begins."""

    batteries: list[_Amount]
    rates: list[_Amount]
    plan: Planned
    off: list[bool] = []
    changes: list[Changed] = []  # the starts of those in force
    booting: list[bool] = []  # which relays are off only for a failure


class _Calendar(_Part):
    start: Annotated[float, Field(ge=-6e10, le=2e11)]  # seconds since 1970
    leap_days: bool


class Header(_Part):
    run: int
    scenario: _Scenario
    nodes: list[Annotated[End | LoggedRelay | LoggedBeacon, Field(discriminator="role")]]
    blocks: _Count
    logged_blocks: tuple[int, int]
    logged_kinds: list[str]
    start: _Start | None = None
    calendar: _Calendar | None = None

    @property
    def relays(self) -> list[LoggedRelay]:
        return [node for node in self.nodes if isinstance(node, LoggedRelay)]

    @property
    def beacons(self) -> list[LoggedBeacon]:
        return [node for node in self.nodes if isinstance(node, LoggedBeacon)]

    @property
    def logged(self) -> range:
        return range(self.logged_blocks[0], self.logged_blocks[1] + 1)

    def ends(self, role: str) -> list[End]:
        """Return the sources or the destinations."""
        return [node for node in self.nodes if isinstance(node, End) and node.role == role]

    @model_validator(mode="after")
    def _check(self) -> Self:
        sources, destinations = ([end.pair for end in self.ends(role)] for role in ("source", "destination"))
        if not sources or sources != destinations or sources != list(range(len(sources))):
            raise ValueError("nodes must hold a source and a destination for each pair, in order")
        if len({node.name for node in self.nodes}) < len(self.nodes):
            raise ValueError("two nodes have one name")
        if len(self.relays) > _limits.RELAYS or len(self.relays) * len(sources) > _limits.LINKS:
            raise ValueError("there are more nodes than a run can have")
        if any(relay.capacity is not None and relay.initial > relay.capacity for relay in self.relays):
            raise ValueError("a relay begins with more than its capacity")
        if not 0 <= self.logged.start < self.logged.stop <= self.blocks:
            raise ValueError("logged_blocks is not within the run")
        if (self.start is None) != (self.logged.start == 0):
            raise ValueError("start belongs to the logs that begin after block 0, and to no others")
        if self.start and not len(self.start.batteries) == len(self.start.rates) == len(self.relays):
            raise ValueError("start needs a battery and a rate for each relay")
        lengths = {len(self.relays)} if any(relay.restart for relay in self.relays) else {0, len(self.relays)}
        if self.start and (len(self.start.off) not in lengths or len(self.start.booting) not in (0, len(self.relays))):
            raise ValueError("start needs to say of each relay whether it is off, if any can shut down")
        if (self.scenario.time.airtime or 0) > self.scenario.time.block / 2:
            raise ValueError("the airtime is more than half a block")
        return self
