"""The tables of the TOML format: which keys each takes, and of what type.

Nested tables stay raw here and are converted one at a time, so that a fault in one hides no other.
"""

from typing import Any, NewType

from attrs import Factory, define

from relframe.ir import ByPhase

FORMAT = 1

Number = NewType("Number", float)
"""A number, or an expression over the parameters in a string."""
Count = NewType("Count", int)
"""As `Number`, but whole."""
Varying = float | ByPhase
"""As `Number`, or a table of them by phase."""
Switch = NewType("Switch", float)
"""True or false, or an expression that is 1 or 0."""
Numbers = NewType("Numbers", tuple[float, ...])
Names = NewType("Names", tuple[str, ...])
Table = NewType("Table", dict[str, Any])
Tables = NewType("Tables", list[Any])

# Each class costs start-up time, so none has methods that it does not need.


@define(kw_only=True, slots=False, eq=False, repr=False)
class Scope:
    """What the model and a subsystem both hold."""

    description: str = ""
    top: str | None = None
    gates: Table = Factory(lambda: Table({}))
    events: Table = Factory(lambda: Table({}))
    dependencies: Tables = Factory(lambda: Tables([]))
    inspections: Tables = Factory(lambda: Tables([]))
    common_causes: Table = Factory(lambda: Table({}))
    subsystems: Table = Factory(lambda: Table({}))


@define(kw_only=True, slots=False, eq=False, repr=False)
class ModelTable(Scope):
    format: Count
    mission_time: Number | None = None
    measure: str | None = None
    parameters: Table = Factory(lambda: Table({}))
    phases: Tables = Factory(lambda: Tables([]))
    faults: Table = Factory(lambda: Table({}))
    generators: Table = Factory(lambda: Table({}))
    machines: Table = Factory(lambda: Table({}))
    queries: Names = Factory(lambda: Names(()))


@define(kw_only=True, slots=False, eq=False, repr=False)
class SubsystemTable(Scope):
    count: Count


@define(kw_only=True, slots=False, eq=False, repr=False)
class PhaseTable:
    name: str
    duration: Number
    top: str | None = None
    idle: bool = False
    stress: Number = Number(1.0)
    description: str = ""


@define(kw_only=True, slots=False, eq=False, repr=False)
class GateTable:
    type: str
    inputs: Names
    k: Count | None = None
    exclusive: bool = False
    masking: Number = Number(0.0)
    demand_failure: Number = Number(0.0)
    description: str = ""


@define(kw_only=True, slots=False, eq=False, repr=False)
class LawTable:
    distribution: str | None = None
    probability: Number | None = None
    rate: Varying | None = None
    stages: Count | None = None
    shape: Number | None = None
    scale: Number | None = None
    mu: Number | None = None
    sigma: Number | None = None
    mean: Number | None = None
    deviation: Number | None = None
    low: Number | None = None
    high: Number | None = None
    time: Number | None = None
    components: Tables | None = None


@define(kw_only=True, slots=False, eq=False, repr=False)
class ComponentTable(LawTable):
    weight: Number


@define(kw_only=True, slots=False, eq=False, repr=False)
class EventTable(LawTable):
    dormancy: Varying | None = None
    repair_rate: Varying | None = None
    repair: Table | None = None
    coverage: Number = Number(1.0)
    susceptibility: Number = Number(1.0)
    detectable_stage: Count | None = None
    role: str = "basic"
    house: Switch | None = None
    description: str = ""


@define(kw_only=True, slots=False, eq=False, repr=False)
class DependencyTable:
    trigger: str
    targets: Names
    probability: Number = Number(1.0)
    name: str = ""
    description: str = ""


@define(kw_only=True, slots=False, eq=False, repr=False)
class CommonCauseTable:
    model: str
    members: Names
    factors: Numbers
    description: str = ""


@define(kw_only=True, slots=False, eq=False, repr=False)
class InspectionTable:
    targets: Names
    every: Number | None = None
    period: Table | None = None
    name: str = ""
    description: str = ""
