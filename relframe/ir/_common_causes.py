"""Common-cause groups: what makes one well formed, and the plain tree that it stands for."""

import functools
import itertools
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from attrs import evolve

from relframe._errors import Problem, Unsupported
from relframe._terms import Call, Literal, Term
from relframe.ir._elements import BasicEvent, CommonCause, CommonCauseModel, Dependency, Gate, Role
from relframe.ir._laws import Exponential, Law, Probability, Weibull
from relframe.ir._numbers import ByPhase, Derived, Timed, derived, joint, opposite, term_of
from relframe.ir._parameters import with_numbers
from relframe.ir._spares import waiting
from relframe.ir._tree import FaultTree

MOST_SUBSETS = 100_000
# Published factors are rounded, so their sum is seldom exactly 1.
_SUM_TOLERANCE = 1e-4
_ZERO, _ONE = Literal("0"), Literal("1")


def expand_common_causes(tree: FaultTree) -> FaultTree:
    """The tree with an event, such as `[A B]`, for each set of members that can fail together."""
    if not tree.common_causes:
        return tree
    # A gate that joined spare modules would wake them, and a restriction would hold back all
    # members for the sake of one. These members stay events, and are failed by dependencies.
    bound = waiting(tree)
    bound.update(tree.beneath(gate.name for gate in tree.gates if gate.kind.is_restriction))
    bound.update(name for each in tree.dependencies for name in each.targets)
    events = {event.name: event for event in tree.events}
    gates, dependencies = list(tree.gates), list(tree.dependencies)
    unquantified = set(tree.unquantified)
    for group in tree.common_causes:
        members = {name: events.pop(name) for name in group.members}
        first = members[group.members[0]]
        by_dependency = not bound.isdisjoint(members)
        if by_dependency and first.repair is not None:
            message = (
                f"the common-cause group {group.name!r} has repair and lies under a spare gate, a "
                "restriction or a dependency, so it is unclear what a repair restores"
            )
            raise Unsupported(message, group.where)
        causes: dict[str, list[str]] = {name: [] for name in members}
        for size, share in shares(group).items():
            law, susceptibility = _scaled(first.law, share, group, tree.parameters)
            own: dict[str, Any] = {"law": law, "susceptibility": susceptibility}
            for subset in itertools.combinations(members, size):
                if by_dependency and size == 1:
                    events[subset[0]] = evolve(members[subset[0]], **own)
                    continue
                name = f"[{' '.join(subset)}]"
                while name in events or name in tree.elements:
                    name += "'"
                roles = {members[member].role for member in subset}
                role = roles.pop() if len(roles) == 1 else Role.BASIC
                shared = BasicEvent(name, **own, repair=first.repair, role=role, where=group.where)
                events[name] = shared if size > 1 else evolve(members[subset[0]], name=name, **own)
                if first.name in unquantified:
                    unquantified.add(name)
                if by_dependency:
                    dependencies.append(Dependency(name, subset, where=group.where))
                for member in subset:
                    causes[member].append(name)
        if not by_dependency:
            gates += [
                Gate(name, "or", causes[name], description=each.description, where=each.where)
                for name, each in members.items()
            ]
    return evolve(
        tree,
        gates=gates,
        events=events.values(),
        dependencies=dependencies,
        common_causes=(),
        unquantified=[name for name in events if name in unquantified],
    )


def shares(group: CommonCause) -> dict[int, float]:
    """By size, the share of a member's failures that falls on one particular set of members."""
    count, factors = len(group.members), group.factors
    terms = [term_of(each) for each in factors]
    found: dict[int, float] = {}
    for size in _sizes(group):
        peers = math.comb(count - 1, size - 1)
        if group.model is CommonCauseModel.PHI:
            found[size] = factors[size - 1]
            continue
        if group.model is CommonCauseModel.ALPHA:
            total = sum(level * each for level, each in enumerate(factors, 1))
            levels = [_product(Literal(str(level)), each) for level, each in enumerate(terms, 1)]
            value = size * factors[size - 1] / total
            term: Term = Call("/", (levels[size - 1], _joined("+", levels)))
        else:
            # The beta model is that of multiple Greek letters with every later letter at 1.
            value, parts = functools.reduce(joint, factors[: size - 1], 1.0), terms[: size - 1]
            if size <= len(factors):
                value = joint(value, opposite(factors[size - 1]))
                parts.append(Call("-", (_ONE, terms[size - 1])))
            term = _product(*parts)
        term = term if peers == 1 else Call("/", (term, Literal(str(peers))))
        found[size] = _following(value if peers == 1 else value / peers, term, factors)
    return found


def _joined(operator: str, terms: Sequence[Term]) -> Term:
    return Call(operator, tuple(terms)) if len(terms) > 1 else terms[0]


def _product(*terms: Term) -> Term:
    return _joined("*", terms)


def _sizes(group: CommonCause) -> Sequence[int]:
    if group.model is CommonCauseModel.BETA:
        return 1, len(group.members)
    return range(1, 1 + len(group.factors) + (group.model is CommonCauseModel.MGL))


def _following(value: float, term: Term, sources: Sequence[float]) -> float:
    """A number that still follows the parameters, if any of those that it came from does."""
    for kind in (Timed, Derived):
        if any(isinstance(each, kind) for each in sources):
            return derived(kind, value, term)
    return value


def _scaled(
    law: Law, share: float, group: CommonCause, parameters: Mapping[str, float]
) -> tuple[Law, float]:
    """A share of a probability or of a hazard, as a law and a susceptibility."""

    def part(whole: float) -> float:
        value = joint(whole, share) if isinstance(law, Probability) else whole * share
        return _following(value, _product(term_of(whole), term_of(share)), (whole, share))

    match law:
        case Probability():
            return Probability(part(law.probability)), 1.0
        case Exponential(ByPhase() as rates):
            return Exponential(ByPhase({phase: part(rate) for phase, rate in rates.values})), 1.0
        case Exponential(int() | float() as rate):
            return Exponential(part(rate)), 1.0
        case Weibull() if share or isinstance(share, Derived):
            return _weibull_share(law, share, group, parameters)
    return Exponential(0.0), 1.0


def _weibull_share(
    law: Weibull, share: float, group: CommonCause, parameters: Mapping[str, float]
) -> tuple[Law, float]:
    from relframe._expressions import is_uncertain

    shape, scale, susceptibility = law.shape, law.scale, 1.0
    if not share or is_uncertain(share, parameters):
        # No scale stands for a share of 0, so the susceptibility switches the event off.
        is_shared = Call("gt", (term_of(share), _ZERO))
        susceptibility = derived(Derived, float(share > 0), is_shared)
        share = derived(Derived, share or 1.0, Call("switch", (is_shared, term_of(share), _ONE)))
    divisor = share ** (1 / shape)
    if divisor < sys.float_info.min or scale / divisor == math.inf:
        message = (
            f"the common-cause group {group.name!r} cannot share out a Weibull law of "
            f"shape {shape:g}: the scale of a share is too large to compute with"
        )
        raise Unsupported(message, group.where)
    root = Call("^", (term_of(share), Call("/", (_ONE, term_of(shape)))))
    term = Call("/", (term_of(scale), root))
    return Weibull(shape, _following(scale / divisor, term, (shape, scale, share))), susceptibility


def common_cause_problems(tree: FaultTree) -> Iterator[Problem]:
    """The faults of the groups, apart from members that are not defined."""
    inspected = {name for inspection in tree.inspections for name in inspection.targets}
    owners: dict[str, str] = {}
    names: set[str] = set()
    for group in tree.common_causes:
        faults = [*_factor_faults(group), *_member_faults(tree, group, inspected)]
        if group.name in names:
            faults.append("another group has the same name")
        names.add(group.name)
        for name in group.members:
            if name in owners:
                faults.append(f"{name!r} is already a member of {owners[name]!r}")
            owners[name] = group.name
        for fault in faults:
            yield Problem(f"common-cause group {group.name!r}: {fault}", group.where)


def _factor_faults(group: CommonCause) -> Iterator[str]:
    count, factors, model = len(group.members), group.factors, group.model
    most = {CommonCauseModel.BETA: 1, CommonCauseModel.MGL: count - 1}.get(model, count)
    if count < 2:
        yield "it needs at least two members"
    elif not 1 <= len(factors) <= most:
        wanted = "one factor" if most == 1 else f"from 1 to {most} factors"
        yield f"the {model} model of {count} members takes {wanted}, not {len(factors)}"
    elif not all(isinstance(each, int | float) and 0 <= each <= 1 for each in factors):
        yield "every factor must be between 0 and 1"
    elif model is CommonCauseModel.PHI and abs(sum(factors) - 1) > _SUM_TOLERANCE:
        yield f"the phi factors add up to {sum(factors):.9g}, and not to 1"
    elif model is CommonCauseModel.ALPHA and not any(factors):
        yield "the alpha factors cannot all be 0"
    elif sum(math.comb(count, size) for size in _sizes(group)) > MOST_SUBSETS:
        yield f"it stands for over {MOST_SUBSETS:,} events; give fewer factors, or use beta"


def _member_faults(tree: FaultTree, group: CommonCause, inspected: set[str]) -> Iterator[str]:
    first = None
    for member in filter(None, map(tree.elements.get, group.members)):
        if not isinstance(member, BasicEvent) or member.house:
            yield f"{member.name!r} is not a basic event"
            continue
        first = first or member
        if _as_written(member) != _as_written(first):
            yield f"{member.name!r} needs the same laws as {first.name!r}, written the same way"
        elif not isinstance(member.law, Probability | Exponential | Weibull):
            yield f"{member.name!r} needs a probability, a constant rate or a Weibull law"
        elif not isinstance(member.law, Probability) and Timed in map(type, group.factors):
            yield "a factor can depend on the time only if the members have a probability"
        if member.coverage != 1 or member.susceptibility != 1 or member.name in inspected:
            yield f"{member.name!r} cannot have coverage, susceptibility or inspections"


def _as_written(event: BasicEvent) -> object:
    """The laws and their expressions, since two parameters may be equal only by chance."""
    terms: list[Term] = []

    def note(number: Derived) -> float:
        terms.append(term_of(number))
        return number

    return with_numbers((event.law, event.repair), note), terms
