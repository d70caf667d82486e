"""A state machine as an automaton."""

from relframe.frontends.uppaal._drawing import Drawing, Names, among, draw, real, runs_of
from relframe.ir import automata as ir

_TIMERS = """\
clock x;
double due;  // the shortest of the delays drawn on entering the state
int winner;  // the edge that drew it
int ties;

void offer(int i, double time) {
    if (time > due) return;
    ties = time < due ? 1 : ties + 1;
    due = time;
    if (ties == 1 || random(ties) < 1.0) winner = i;
}
"""


class MachineDrawing:
    """What one machine adds to the network."""

    def __init__(self, machine: ir.Machine, name: str, model: ir.FaultModel, names: Names) -> None:
        self.machine, self.name, self.model = machine, name, model
        self.state, self.seen = names.fresh(f"{name}_state"), names.fresh(f"{name}_seen")
        self.numbers = {state: number for number, state in enumerate(machine.states)}
        self.listens = any(edge.on for edge in machine.transitions)
        self.timed = {edge.source for edge in machine.transitions if edge.delay is not None}

    def declarations(self) -> str:
        legend = ", ".join(f"{number} {state!r}" for state, number in self.numbers.items())
        text = f"int[0,{len(self.numbers) - 1}] {self.state};  // {legend}\n"
        return text + f"bool {self.seen}[t_gen];  // it has reacted to these\n" * self.listens

    def is_down(self) -> str:
        return among(self.state, sorted({self.numbers[state] for state in self.machine.down}))

    def awaits(self) -> list[str]:
        """Conditions under which it waits for the generator `gid`."""
        return [
            f"{self.state} == {self.numbers[edge.source]} && "
            f"{among('gid', self.model.numbers(edge.on))} && !{self.seen}[gid]"
            for edge in self.machine.transitions
            if edge.on
        ]

    def template(self, names: Names, renamed: list[tuple[str, str]]) -> ir.Template:
        """`names` gives out the names of locations, which must not hide what the labels use."""
        places = {state: names.fresh(state) for state in self.numbers}
        renamed += [(f"{self.machine.name}.{s}", n) for s, n in places.items() if s != n]
        drawing, initial = Drawing(self.name), self.machine.initial
        if initial in self.timed:
            drawing.location(start := names.fresh("Start"), "committed")
            drawing.edge(start, places[initial], "enter(0)")
        for state, place in places.items():
            hurries = any(e.cleared and e.source == state for e in self.machine.transitions)
            drawing.location(place, invariant="x <= due" * (state in self.timed), hurries=hurries)
            for number, edge in enumerate(self.machine.transitions):
                if edge.source == state:
                    self._edge(drawing, edge, number, places)
        return drawing.template(declarations=self._own_declarations())

    def _edge(
        self, drawing: Drawing, edge: ir.Transition, number: int, places: dict[str, str]
    ) -> None:
        labels, updates = self._trigger(edge, number)
        updates += [f"renew({a}, {b})" for a, b in runs_of(self.model.numbers(edge.renew))]
        source = places[edge.source]
        if edge.uncovered is None:
            entry = f"enter({self.numbers[edge.target]})"
            drawing.edge(source, places[edge.target], *updates, entry, **labels)
            return
        drawing.location(point := f"<{number}>", "branchpoint")
        drawing.edge(source, point, *updates, **labels)
        weights = real(edge.coverage), f"1.0 - {real(edge.coverage)}"
        for target, weight in zip((edge.target, edge.uncovered), weights, strict=True):
            drawing.edge(point, places[target], f"enter({self.numbers[target]})", weight=weight)

    def _trigger(self, edge: ir.Transition, number: int) -> tuple[dict[str, str], list[str]]:
        if edge.on:
            numbers = self.model.numbers(edge.on)
            guard = f"!{self.seen}[i]" + f" && {among('i', numbers)}" * (len(runs_of(numbers)) > 1)
            select = f"i : int[{numbers[0]},{numbers[-1]}]"
            # Another machine may have renewed the generator in this very step.
            update = f"{self.seen}[i] = factive[i] > 0"
            return {"select": select, "guard": guard, "channel": "fail[i]?"}, [update]
        if edge.cleared:
            spans = runs_of(self.model.numbers(edge.cleared))
            tests = [f"(forall (i : int[{a},{b}]) factive[i] == 0)" for a, b in spans]
            updates = [f"forget({a}, {b})" for a, b in spans if self.listens]
            return {"guard": " &&\n".join(tests), "channel": "hurry!"}, updates
        return {"guard": f"x >= due && winner == {number}"}, []

    def _own_declarations(self) -> str:
        lines = [_TIMERS] if self.timed else []
        lines += ["void enter(int i) {", f"    {self.state} = i;"]
        lines += ["    x = 0;", "    due = NEVER;", "    ties = 0;"] if self.timed else []
        lines += [
            f"    if (i == {self.numbers[edge.source]}) offer({number}, {draw(edge.delay)});"
            for number, edge in enumerate(self.machine.transitions)
            if edge.delay is not None
        ]
        lines.append("}")
        if self.listens and any(edge.cleared for edge in self.machine.transitions):
            lines += ["", "void forget(int first, int last) {", "    int i;"]
            lines += [f"    for (i = first; i <= last; i++) {self.seen}[i] = false;", "}"]
        return "\n".join(lines)
