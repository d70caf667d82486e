"""Draws one tree that is rich in the constructs that engines get wrong."""

import random
from collections.abc import Sequence

from attrs import evolve

from relframe import ir

_COHERENT = ("and", "and", "or", "or", "vote")
_DYNAMIC = ("spare", "spare", "spare", "pand", "pand", "por")


class Maker:
    def __init__(self, kind: str, chance: random.Random) -> None:
        self.kind = kind
        self.chance = chance
        self.is_dynamic = kind == "dynamic" or (kind in ("phased", "repairable") and self.odds(0.7))
        self.time = self.rounded(10 ** chance.uniform(-2, 5))
        # How many orders of magnitude the rates span, and how far below 1 / time they begin.
        self.span = chance.choice((0, 0.5, 1, 1, 3, 6))
        self.rarity = chance.choice((0, 0, 0, 1, 3, 6))
        self.phases = [f"p{n}" for n in range(chance.randint(1, 4))] if kind == "phased" else []
        self.events: list[ir.BasicEvent] = []
        self.gates: list[ir.Gate] = []
        self.dependencies: list[ir.Dependency] = []

    def odds(self, share: float) -> bool:
        return self.chance.random() < share

    @staticmethod
    def rounded(value: float) -> float:
        return float(f"{value:.2g}")

    def rate(self) -> float:
        return self.rounded(2 * 10 ** -(self.rarity + self.span * self.chance.random()) / self.time)

    def tree(self) -> ir.FaultTree:
        chance = self.chance
        if self.kind != "propagation" and self.odds(0.35):
            roots = self.twins()
        else:
            roots = self.subtree(chance.randint(2, 7), chance.randint(1, 6), [])
        self.gates.append(ir.Gate("top", "vote", roots, k=chance.randint(1, len(roots))))
        names = [event.name for event in self.events]
        inspections = []
        if self.kind == "repairable" and self.odds(0.4):
            period = ir.Erlang(self.rounded(4 / self.time), chance.randint(1, 2))
            inspections.append(ir.Inspection(chance.sample(names, min(len(names), 3)), period))
        return ir.FaultTree(
            top="top",
            gates=self.gates,
            events=self.events,
            dependencies=self.dependencies,
            inspections=inspections,
            phases=[self.phase(name) for name in self.phases],
            mission_time=None if self.phases or self.kind == "propagation" else self.time,
        )

    def phase(self, name: str) -> ir.Phase:
        duration = self.rounded(self.time * self.chance.choice((0.1, 0.3, 0.5, 1)))
        if self.odds(0.15):
            return ir.Phase(name, duration, idle=True, stress=self.chance.choice((0, 1)))
        outputs = [gate.name for gate in self.gates if not gate.kind.is_restriction]
        top = self.chance.choice(outputs) if self.odds(0.35) else None
        return ir.Phase(name, duration, top=top, stress=self.chance.choice((1, 1, 2)))

    def twins(self) -> list[str]:
        """Copies of one subtree around shared events: symmetry, true and nearly true."""
        chance = self.chance
        shared = [self.event() for _ in range(chance.randint(0, 2))]
        before = len(self.events), len(self.gates), len(self.dependencies)
        roots = self.subtree(chance.randint(1, 3), chance.randint(1, 2), shared)
        events, gates = self.events[before[0] :], self.gates[before[1] :]
        dependencies = self.dependencies[before[2] :]
        own = {event.name for event in events} | {gate.name for gate in gates}
        copies = list(roots)
        for suffix in "bc"[: chance.randint(1, 2)]:
            names = {name: name + suffix * (name in own) for name in (*own, *shared)}
            self.events += [evolve(event, name=names[event.name]) for event in events]
            self.gates += [
                evolve(gate, name=names[gate.name], inputs=map(names.__getitem__, gate.inputs))
                for gate in gates
            ]
            self.dependencies += [
                evolve(
                    each, trigger=names[each.trigger], targets=map(names.__getitem__, each.targets)
                )
                for each in dependencies
                if self.odds(0.9)
            ]
            copies += [names[root] for root in roots]
        return list(dict.fromkeys(copies))

    def subtree(self, events: int, gates: int, shared: Sequence[str]) -> list[str]:
        """Adds the elements, and returns those that nothing reads yet."""
        chance = self.chance
        leaves = [self.event() for _ in range(events)]
        names, unread = [*leaves, *shared], list(leaves)
        for _ in range(gates):
            kind = self.gate_kind()
            inputs: list[str] = []
            for position in range({"not": 1, "inhibit": 2}.get(kind) or chance.choice((2, 2, 3))):
                if shared and position and self.odds(0.5):
                    inputs.append(chance.choice(shared))
                else:
                    inputs.append(chance.choice(unread if unread and self.odds(0.85) else names))
                unread = [name for name in unread if name not in inputs]
            names.append(self.gate(kind, list(dict.fromkeys(inputs))))
            unread.append(names[-1])
        for _ in range(chance.choice((0, 1, 1, 2, 3)) if self.is_dynamic else 0):
            pool = leaves if self.odds(0.85) else names
            targets = chance.sample(pool, min(len(pool), chance.randint(1, 2)))
            trigger = self.event() if self.odds(0.4) else chance.choice(names)
            probability = chance.choice((1, 1, 1, 0.4))
            self.dependencies.append(ir.Dependency(trigger, targets, probability=probability))
        if self.is_dynamic and len(names) > 1 and self.odds(0.15):
            self.gate(chance.choice(("seq", "mutex")), chance.sample(names, 2))
        return unread

    def gate_kind(self) -> str:
        if self.kind == "propagation":
            return self.chance.choice((*_COHERENT, "or", "xor", "pand", "inhibit"))
        if self.odds(0.12 if self.kind == "static" else 0.03):
            return self.chance.choice(("not", "xor", "inhibit"))
        return self.chance.choice(_DYNAMIC if self.is_dynamic and self.odds(0.55) else _COHERENT)

    def gate(self, kind: str, inputs: list[str]) -> str:
        masked = kind not in ("seq", "mutex") and self.odds(
            0.6 if self.kind == "propagation" else 0.05
        )
        self.gates.append(
            ir.Gate(
                f"g{len(self.gates)}",
                kind,
                inputs,
                k=self.chance.randint(1, len(inputs)) if kind == "vote" else None,
                exclusive=kind in ("pand", "por") and self.odds(0.15),
                masking=self.chance.choice((0.05, 0.2)) if masked else 0.0,
                demand_failure=0.25 if kind == "spare" and self.odds(0.1) else 0.0,
            )
        )
        return self.gates[-1].name

    def event(self) -> str:
        name = f"e{len(self.events)}"
        if self.kind == "propagation":
            law = ir.Probability(self.rounded(0.14 * 10 ** -(self.span * self.chance.random())))
            self.events.append(ir.BasicEvent(name, law))
            return name
        repairable = self.kind == "repairable"
        self.events.append(
            ir.BasicEvent(
                name,
                self.law(),
                dormancy=self.chance.choice((0, 0, 0.5, 1)) if self.is_dynamic else 1,
                repair=self.repair() if repairable and self.odds(0.7) else None,
                coverage=0.7 if self.odds(0.02) else 1,
                susceptibility=0.6 if self.odds(0.01) else 1,
                detectable_stage=1 if repairable and self.odds(0.5) else None,
            )
        )
        return name

    def law(self) -> ir.Law:
        chance = self.chance
        if self.odds(0.3 if self.kind == "static" else 0.06):
            return ir.Probability(chance.choice((0.3, 0.5, 1, min(self.rate() * self.time, 1) / 2)))
        if self.odds(0.15 if self.kind == "static" else 0.01):
            weibull = ir.Weibull(chance.choice((0.7, 2, 3)), self.rounded(1 / self.rate()))
            return chance.choice((weibull, ir.LogNormal(chance.randint(-2, 9), 1.5)))
        rate: float | ir.ByPhase = 0.0 if self.odds(0.03) else self.rate()
        if self.phases and self.odds(0.4):
            rate = ir.ByPhase({name: self.rate() * self.odds(0.8) for name in self.phases})
        return ir.Erlang(rate, 2) if self.odds(0.08) else ir.Exponential(rate)

    def repair(self) -> ir.Law:
        rate = self.rounded(10 ** self.chance.uniform(0, 2) / self.time)
        return ir.Erlang(rate, 2) if self.odds(0.1) else ir.Exponential(rate)
