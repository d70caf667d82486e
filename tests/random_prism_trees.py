"""Random trees for the tests of fault propagation and of the PRISM export."""

import random

from relframe import ir


def propagation_tree(seed):
    """Every gate and role of the propagation measures, with shared inputs."""
    rng = random.Random(seed)
    roles = ["basic"] * 5 + ["undeveloped", "conditioning", "external"]
    events = []
    for index in range(rng.randint(2, 5)):
        role = rng.choice(roles)
        most = 1.0 if role in ("conditioning", "external") else 0.2
        events.append(ir.BasicEvent(f"e{index}", ir.Probability(rng.uniform(0, most)), role=role))
    names, gates = [event.name for event in events], []
    for index in range(rng.randint(1, 4)):
        kind = rng.choice(["and", "or", "or", "vote", "vote", "xor", "pand", "inhibit", "not"])
        size = {"not": 1, "inhibit": 2}.get(kind) or rng.randint(1, 4)
        inputs = [names[-1], *rng.choices(names, k=size - 1)]
        rng.shuffle(inputs)
        k = rng.randint(1, size) if kind == "vote" else None
        masking = rng.choice([0, rng.random()])
        gates.append(ir.Gate(f"g{index}", kind, inputs, k=k, masking=masking))
        names.append(f"g{index}")
    return ir.FaultTree(top=names[-1], gates=gates, events=events)


def timed_tree(seed):
    """Anything that a Markov chain can hold. It may be ambiguous, and is always valid."""
    rng = random.Random(seed)
    repairable = rng.random() < 0.3
    events = [_event(rng, f"e{index}", repairable) for index in range(rng.randint(3, 7))]
    names = [event.name for event in events]
    free, gates = list(names), []
    kinds = ["and", "or", "or", "vote", "pand", "por", "spare", "spare", "spare"]
    while len(free) > 1 or not gates:
        kind = rng.choice(kinds + ["xor"] * (len(free) < 3))
        inputs = [
            free.pop(rng.randrange(len(free))) for _ in range(min(len(free), rng.randint(1, 3)))
        ]
        rivals = [n for g in gates if g.kind == "spare" for n in g.inputs[1:]]
        if rng.random() < 0.4 or len(inputs) == 1:
            pool = rivals if kind == "spare" and rivals else names
            inputs = list(dict.fromkeys([*inputs, rng.choice(pool)]))
        gate = ir.Gate(
            f"g{len(gates)}",
            kind,
            inputs,
            k=rng.randint(1, len(inputs)) if kind == "vote" else None,
            exclusive=kind in ("pand", "por") and rng.random() < 0.4,
            masking=0.3 * (rng.random() < 0.12),
            demand_failure=0.2 * (kind == "spare" and not repairable and rng.random() < 0.2),
        )
        gates.append(gate)
        names.append(gate.name)
        free.append(gate.name)
    top = names[-1]
    if rng.random() < 0.25:
        gates.append(ir.Gate("rule", rng.choice(["seq", "mutex"]), rng.sample(names[:-1], 2)))
    targets = names[: len(events)] if repairable or rng.random() < 0.7 else names
    dependencies = [
        ir.Dependency(
            rng.choice(names[:-1]),
            rng.sample(targets, rng.choice([1, 1, 2])),
            probability=1 if repairable else rng.choice([1, 1, 0.4]),
        )
        for _ in range(rng.choice([0, 0, 1, 1, 2, 3]))
    ]
    inspections = []
    if repairable and rng.random() < 0.4:
        period = rng.choice([ir.Exponential(1.5), ir.Erlang(3.0, 2)])
        inspections.append(ir.Inspection(rng.sample(names[: len(events)], 2), period))
    return ir.FaultTree(
        top=top, gates=gates, events=events, dependencies=dependencies, inspections=inspections
    )


def _event(rng, name, repairable):
    rate = round(rng.uniform(0.2, 2), 2)
    laws = [ir.Exponential(rate)] * 8 + [ir.Erlang(rate, 2), ir.Probability(rate / 2)]
    return ir.BasicEvent(
        name,
        rng.choice(laws),
        dormancy=rng.choice([0, 0.5, 1]),
        repair=ir.Exponential(2.5) if repairable and rng.random() < 0.6 else None,
        coverage=0.8 if rng.random() < 0.04 else 1,
        susceptibility=0.7 if rng.random() < 0.04 else 1,
        detectable_stage=1 if repairable and rng.random() < 0.7 else None,
    )
