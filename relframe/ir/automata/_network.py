"""Networks of stochastic timed automata. `docs/uppaal.md` says how they behave."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

from attrs import evolve, field, frozen

from relframe._errors import Location, ModelError, Problem
from relframe.ir._automata_model import AutomataModel, as_tuple
from relframe.ir.automata._queries import Query
from relframe.ir.automata._syntax import Declaration, Expression, Label, Variable

if TYPE_CHECKING:
    from relframe.ir.automata._system import System

Point: TypeAlias = tuple[int, int]


@frozen(kw_only=True)
class Node:
    """A location, or a branchpoint, which an edge passes through within one step."""

    name: str
    """Empty if it has none."""
    key: str
    """What edges call it."""
    kind: str = "normal"
    """`normal`, `urgent`, `committed` or `branchpoint`."""
    invariant: Label[Expression] | None = None
    rate: Label[Expression] | None = None
    positions: Mapping[str, Point] = field(factory=dict, eq=False, repr=False)
    """Where it is drawn (under the empty key), and where each of its labels is."""
    where: Location | None = field(default=None, eq=False, repr=False)


@frozen(kw_only=True)
class Edge:
    source: str
    target: str
    select: Label[tuple[Variable, ...]] | None = None
    guard: Label[Expression] | None = None
    channel: Label[Expression] | None = None
    sends: bool = False
    """Whether it sends on the channel, or receives."""
    update: Label[Expression] | None = None
    weight: Label[Expression] | None = None
    positions: Mapping[str, Point] = field(factory=dict, eq=False, repr=False)
    bends: tuple[Point, ...] = field(default=(), eq=False, repr=False)
    where: Location | None = field(default=None, eq=False, repr=False)


@frozen(kw_only=True)
class Template:
    """An automaton, of which a network may hold many instances."""

    name: str
    parameters: Label[tuple[Variable, ...]] | None = None
    declarations: Label[tuple[Declaration, ...]] | None = None
    nodes: tuple[Node, ...]
    initial: str
    edges: tuple[Edge, ...] = ()
    where: Location | None = field(default=None, eq=False, repr=False)


@frozen(slots=False, kw_only=True)
class Network(AutomataModel):
    """Templates, what they share, and the processes made of them."""

    declarations: tuple[Label[tuple[Declaration, ...]], ...]
    """The global declarations, then the text that instantiates and lists the processes."""
    templates: tuple[Template, ...]
    queries: tuple[Query, ...] = ()
    settings: Mapping[str, float] = field(factory=dict, hash=False)
    """Statistical settings for queries that have none of their own."""
    parameters: Mapping[str, float] = field(factory=dict, hash=False, eq=False)
    warnings: tuple[str, ...] = field(default=(), converter=as_tuple, eq=False, repr=False)
    where: Location | None = field(default=None, eq=False, repr=False)

    @cached_property
    def system(self) -> "System":
        """The processes, with every name resolved and every type checked."""
        from relframe.ir.automata._system import elaborate

        return elaborate(self)

    def __getstate__(self) -> dict[str, object]:
        # The checked form is large, and compares types by identity.
        return {name: value for name, value in vars(self).items() if name != "system"}

    def origins(self) -> list[Location | None]:
        return [self.where, *(query.label.where for query in self.queries)]

    def with_notes(self, parameters: Mapping[str, float], warnings: Iterable[str]) -> "Network":
        """The same network, which need not be checked again, with its parameters and warnings."""
        noted = evolve(self, parameters=parameters, warnings=(*self.warnings, *warnings))
        vars(noted)["system"] = self.system
        return noted

    @property
    def model_class(self) -> str:
        return "network of stochastic timed automata"

    def problems(self) -> list[Problem]:
        try:
            _ = self.system
        except ModelError as error:
            return list(error.problems)
        return []

    def size(self) -> dict[str, int]:
        return {
            "templates": len(self.templates),
            "processes": sum(not each.dynamic for each in self.system.automata),
            "locations": sum(n.kind != "branchpoint" for t in self.templates for n in t.nodes),
            "edges": sum(len(template.edges) for template in self.templates),
            "queries": len(self.queries),
        }
