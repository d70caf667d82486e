"""The parts of a fault tree. `docs/semantics.md` says how each behaves."""

from collections.abc import Iterable
from enum import StrEnum

from attrs import field, frozen

from relframe._errors import Location
from relframe.ir._laws import Law
from relframe.ir._numbers import ByPhase


class GateKind(StrEnum):
    """What a gate does with its inputs."""

    AND = "and"
    OR = "or"
    VOTE = "vote"
    NOT = "not"
    XOR = "xor"
    INHIBIT = "inhibit"
    PAND = "pand"
    POR = "por"
    SPARE = "spare"
    SEQ = "seq"
    MUTEX = "mutex"

    @property
    def is_static(self) -> bool:
        """The output depends only on which inputs are down now."""
        return self in _STATIC

    @property
    def is_priority(self) -> bool:
        """The output depends on the order in which the inputs failed."""
        return self in ("pand", "por")

    @property
    def is_restriction(self) -> bool:
        """The gate has no output, and forbids some failures of its inputs."""
        return self in ("seq", "mutex")

    @property
    def is_negating(self) -> bool:
        """The failure of an input can end the failure of the gate."""
        return self in ("not", "xor")


_STATIC = frozenset(("and", "or", "vote", "not", "xor", "inhibit"))


class Role(StrEnum):
    """An event's symbol in the diagram. Only the propagation measures tell roles apart."""

    BASIC = "basic"
    UNDEVELOPED = "undeveloped"
    EXTERNAL = "external"
    CONDITIONING = "conditioning"


def _names(names: Iterable[str]) -> tuple[str, ...]:
    # A lone string is one name, and not a name for each of its letters.
    return (names,) if isinstance(names, str) else tuple(names)


def _kind(kind: str) -> GateKind:
    return GateKind(kind)


def _role(role: str) -> Role:
    return Role(role)


@frozen
class Gate:
    """A gate over events and other gates, named in `inputs`."""

    name: str
    kind: GateKind = field(converter=_kind)
    inputs: tuple[str, ...] = field(converter=_names)
    k: int | None = field(default=None, kw_only=True)
    """For a vote: how many inputs must be down."""
    exclusive: bool = field(default=False, kw_only=True)
    """For a priority gate: inputs that fail in the same step count as out of order."""
    masking: float = field(default=0.0, kw_only=True)
    """The chance that the output is suppressed."""
    demand_failure: float = field(default=0.0, kw_only=True)
    """For a spare gate: the chance that a spare is lost as it is switched in."""
    description: str = field(default="", kw_only=True)
    where: Location | None = field(default=None, kw_only=True, eq=False, repr=False)


@frozen
class BasicEvent:
    """The failure of one component."""

    name: str
    law: Law
    dormancy: float | ByPhase = field(default=1.0, kw_only=True)
    """How fast it ages while it waits as a spare: 0 is cold and 1 is hot."""
    repair: Law | None = field(default=None, kw_only=True)
    coverage: float = field(default=1.0, kw_only=True)
    """The share of its own failures that is contained. The rest fail the system at once."""
    susceptibility: float = field(default=1.0, kw_only=True)
    """The chance, drawn once, that it can fail of itself at all."""
    detectable_stage: int | None = field(default=None, kw_only=True)
    """An inspection notices it once this many stages have passed."""
    role: Role = field(default=Role.BASIC, kw_only=True, converter=_role)
    house: bool = field(default=False, kw_only=True)
    """It is a switch, with a probability of 0 or 1, and so is in no cut set."""
    description: str = field(default="", kw_only=True)
    where: Location | None = field(default=None, kw_only=True, eq=False, repr=False)


@frozen
class Dependency:
    """The failure of `trigger` fails every target, with one toss of `probability` for all."""

    trigger: str
    targets: tuple[str, ...] = field(converter=_names)
    probability: float = field(default=1.0, kw_only=True)
    name: str = field(default="", kw_only=True)
    description: str = field(default="", kw_only=True)
    where: Location | None = field(default=None, kw_only=True, eq=False, repr=False)


class CommonCauseModel(StrEnum):
    """How a group's factors share out the failures of its members."""

    BETA = "beta"
    MGL = "mgl"
    ALPHA = "alpha"
    PHI = "phi"


def _model(model: str) -> CommonCauseModel:
    return CommonCauseModel(model)


def _factors(factors: Iterable[float]) -> tuple[float, ...]:
    return tuple(factors)


@frozen
class CommonCause:
    """Like events that can fail together. Each member's law is its total, from all causes."""

    name: str
    model: CommonCauseModel = field(converter=_model)
    members: tuple[str, ...] = field(converter=_names)
    factors: tuple[float, ...] = field(converter=_factors)
    """Beta alone; beta, gamma and so on for MGL; from one member upwards for alpha and phi."""
    description: str = field(default="", kw_only=True)
    where: Location | None = field(default=None, kw_only=True, eq=False, repr=False)


@frozen
class Inspection:
    """A recurring check that renews all its targets if it finds any of them worn."""

    targets: tuple[str, ...] = field(converter=_names)
    period: Law
    name: str = field(default="", kw_only=True)
    description: str = field(default="", kw_only=True)
    where: Location | None = field(default=None, kw_only=True, eq=False, repr=False)


@frozen
class Phase:
    """One span of a mission."""

    name: str
    duration: float
    top: str | None = field(default=None, kw_only=True)
    """What must not hold in this phase. The default is the model's top."""
    idle: bool = field(default=False, kw_only=True)
    """Nothing is required in this phase, even if the model has a top."""
    stress: float = field(default=1.0, kw_only=True)
    """How fast every component ages in this phase. Repairs keep their pace."""
    description: str = field(default="", kw_only=True)
    where: Location | None = field(default=None, kw_only=True, eq=False, repr=False)
