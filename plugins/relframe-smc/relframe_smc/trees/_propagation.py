"""The propagation measures, by runs of the DTMC that `docs/propagation.md` defines."""

import math

from relframe import Result, Unsupported
from relframe.ir import BasicEvent, FaultTree, Feature, Gate, Probability, Role, features
from relframe_smc._intervals import Interval, Moments, mean_interval
from relframe_smc.trees._jobs import KernelJob, Outcome
from relframe_smc.trees._study import Estimate, Study
from relframe_smc.trees._tables import needed

_KINDS = {"and": 1, "or": 1, "vote": 1, "inhibit": 1, "not": 2, "xor": 3, "pand": 4}
_UNDERSTOOD = {Feature.NEGATION, Feature.MASKING, Feature.PRIORITY, Feature.EXCLUSIVE}
# With fewer hits than this, the heaviest runs may all be still to come.
_TRUSTED_HITS = 50
_SCOUTING_RUNS, _SCOUTING_WORK = 2**19, 2e7
_FLOORS = (0.0, 0.03, 0.15, 0.5, 0.85)


def require_meaning(tree: FaultTree) -> None:
    for feature, (name, where) in features(tree).items():
        if feature not in _UNDERSTOOD:
            raise Unsupported(f"propagation has no meaning with {feature} ({name!r})", where)
    events, gates = _beneath_top(tree)
    for gate in gates:
        if gate.kind not in _KINDS:
            kind = gate.kind.upper()
            raise Unsupported(f"propagation has no meaning at a {kind} gate", gate.where)
    for event in events:
        if not isinstance(event.law, Probability):
            raise Unsupported(f"propagation needs a probability for {event.name!r}", event.where)
    if (total := math.fsum(_probability(e) for e in events if _starts(e))) > 1 + 1e-12:
        raise Unsupported(
            f"the probabilities that start a fault add up to {total:.6g}, which is more than 1"
        )


def propagation(tree: FaultTree, study: Study) -> list[Result]:
    events, gates = _beneath_top(tree)
    if _meets_twice(tree):
        study.sampler.context.warn(
            "one fault can meet an event twice, and the simulation draws it anew each time, which "
            "hides a common cause; the measure probability does not"
        )
    number = {
        name: at for at, name in enumerate([e.name for e in events] + [g.name for g in gates])
    }
    nodes: list[tuple[object, ...]] = [(0, [], 0, _probability(e), _starts(e)) for e in events]
    nodes += [
        (_KINDS[g.kind], [number[name] for name in g.inputs], needed(g), 1.0 - g.masking, False)
        for g in gates
    ]
    involvement = study.measure == "involvement"
    cells = [at for at, event in enumerate(events) if involvement or _starts(event)]
    top = number[tree.tops[0]]
    # No toss is steered unless that helps the subject that is seen least.
    jobs = [KernelJob("propagate", nodes, top, floors, involvement) for floors in ([0.0], _FLOORS)]
    pilots = [study.sampler.require(study.pilot(job, 2**15, smallest=1024)) for job in jobs]
    steered = _weakest(pilots[1], cells) > _weakest(pilots[0], cells)
    steered |= any(0 < _probability(event) < 0.01 for event in events)
    if steered:
        # The likeliest way to the top can be one that few steered runs take.
        scouting = study.pilot(jobs[1], _SCOUTING_RUNS, work=_SCOUTING_WORK, smallest=2**14)
        pilots[1] = scouting or pilots[1]

    def with_largest_seen(outcome: Outcome, cell: int) -> Moments:
        sample = outcome.moments[cell]
        greatest = max(sample.greatest, pilots[steered].moments[cell].greatest)
        return sample._replace(greatest=greatest)

    watched = [cell for cell in [*cells, -1] if any(p.moments[cell].mean for p in pilots)] or [-1]
    outcome = study.sample(
        jobs[steered],
        pilots[steered],
        lambda so_far: study.averaged(so_far, [with_largest_seen(so_far, c) for c in watched]),
    )
    outcome = outcome or pilots[steered]
    starts = [_probability(event) for event in events if _starts(event)]
    heaviest = max(starts, default=0.0) * len(starts) * (len(_FLOORS) if steered else 1)

    def result(cell: int, subject: str | None) -> Result:
        sample = with_largest_seen(outcome, cell)
        interval: Interval = study.proportion(0, outcome.runs).interval.scaled(heaviest or 1.0)
        if sample.mean:
            unseen, interval = interval.upper, mean_interval(sample, study.confidence)
            if sample.effective_hits < _TRUSTED_HITS:
                interval = interval._replace(upper=interval.upper + unseen)
        method = "importance sampling" if steered else "simulation"
        return study.result(
            Estimate(interval.scaled(1.0, 1.0), outcome.runs, method), None, subject
        )

    ranked = sorted(cells, key=lambda cell: -outcome.moments[cell].mean)
    return [result(-1, None), *(result(cell, events[cell].name) for cell in ranked)]


def _meets_twice(tree: FaultTree) -> bool:
    """Whether two inputs of a gate that asks have an event in common."""
    names = tree.beneath(tree.tops)
    gates = [each for name in names if isinstance(each := tree.elements[name], Gate)]
    asking = {gate.name for gate in gates if needed(gate) > 1 or gate.kind == "xor"}
    asked = set(tree.beneath(asking))
    leaves = {name: 1 << bit for bit, name in enumerate(names)}
    for gate in gates:
        leaves[gate.name] = 0
        for name in gate.inputs:
            if gate.name in asked and leaves[gate.name] & leaves[name]:
                return True
            leaves[gate.name] |= leaves[name]
    return False


def _weakest(outcome: Outcome, cells: list[int]) -> tuple[int, float]:
    """How many subjects were seen, and how well the least of them."""
    seen = [hits for cell in cells if (hits := outcome.moments[cell].effective_hits)]
    return len(seen), min(seen, default=0.0) / outcome.work


def _beneath_top(tree: FaultTree) -> tuple[list[BasicEvent], list[Gate]]:
    names = set(tree.beneath(tree.tops))
    return [e for e in tree.events if e.name in names], [g for g in tree.gates if g.name in names]


def _starts(event: BasicEvent) -> bool:
    return event.role in (Role.BASIC, Role.UNDEVELOPED)


def _probability(event: BasicEvent) -> float:
    assert isinstance(event.law, Probability)
    return float(event.law.probability)
