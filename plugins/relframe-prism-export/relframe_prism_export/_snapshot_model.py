"""A static tree of probability events as a DTMC that draws each event and mask once.

Elements take turns from the bottom up. Each tells its gates and is then forgotten, so the states
grow with the number of gates that are open at once, and not with the number of events.
"""

from collections import Counter
from collections.abc import Generator, Iterator

from relframe.ir import BasicEvent, Element, FaultTree, Gate, GateKind, Probability
from relframe_prism_export._document import Document, Property, title
from relframe_prism_export._logic import TRUE, all_of, assignments, negation

_LEGEND = (
    "Nothing here takes time. Events and gates take turns from the bottom up: each is decided "
    "once, and adds its outcome to the count of every gate that it feeds."
)


def is_snapshot(tree: FaultTree) -> bool:
    """Whether one draw of each event and mask decides the top for all time."""
    return (
        not (tree.phases or tree.dependencies or tree.inspections)
        and all(gate.kind.is_static for gate in tree.gates)
        and all(
            isinstance(event.law, Probability)
            and event.repair is None
            and event.coverage == event.susceptibility == 1
            for event in tree.events
        )
    )


def has_more_states(tree: FaultTree, most: float) -> bool:
    """Whether the DTMC has more states than that, by following the counters from turn to turn."""
    order = [tree.elements[name] for name in tree.beneath(tree.tops)]
    names = {each.name for each in order}
    # The counters that are not 0, as pairs of a gate's name and its count.
    states: set[frozenset[tuple[str, int]]] = {frozenset()}
    total = 0
    for element in order:
        readers = [gate for gate in tree.parents[element.name] if gate.name in names]
        tallies = [(g.name, g.inputs.count(element.name), *_counter(g)) for g in readers]
        following = set()
        for counts in map(dict, states):
            outcomes = _outcomes(element, counts.pop(element.name, 0))
            total += 1 + len(outcomes)
            if total > most:
                return True
            for down in outcomes:
                told = {
                    name: min(limit, counts.get(name, 0) + times)
                    for name, times, counts_up, limit in tallies
                    if down != counts_up
                }
                following.add(frozenset((counts | told).items()))
        states = following
    return False


def _counter(gate: Gate) -> tuple[bool, int]:
    """Whether the gate counts the inputs that are up, and how far it counts."""
    most = 2 if gate.kind is GateKind.XOR else gate.k or 1
    return gate.kind in (GateKind.AND, GateKind.INHIBIT), most


def _holds_at(gate: Gate) -> int:
    return 0 if _counter(gate)[0] or gate.kind is GateKind.NOT else gate.k or 1


def _outcomes(element: Element, count: int) -> list[bool]:
    """Whether the element can be down, and can be up, once it has counted its inputs."""
    if isinstance(element, Gate):
        chance = (1 - element.masking) * (count == _holds_at(element))
    else:
        assert isinstance(element.law, Probability)
        chance = element.law.probability
    return [True] * (chance > 0) + [False] * (chance < 1)


class SnapshotModel:
    def __init__(self, tree: FaultTree, *, symbolic: bool = True) -> None:
        self._tree = tree
        self._document = document = Document(tree, symbolic=symbolic)
        order = tree.beneath(tree.tops)
        self._turn = turn = document.name("whose", "turn")
        # PRISM refuses a range of one value.
        lines = [f"{turn} : [0..{max(len(order) - 1, 1)}] init 0;"]
        for place, name in enumerate(order[:-1]):
            lines.append(f"[{document.name('tell', name)}] true -> ({turn}' = {place + 1});")
        document.module(document.name("turn", "keeper"), "Whose turn it is", lines)
        for place, name in enumerate(order):
            element = tree.elements[name]
            what = f"{element.kind.upper()} gate" if isinstance(element, Gate) else "Event"
            module = document.name("gate" if isinstance(element, Gate) else "event", name)
            document.module(module, title(element, what), self._lines(element, place))
        self._top = document.label(document.name("top", "failed"), document.name("down", order[-1]))

    def text(self) -> str:
        heading = f'The probability of "{self._tree.top}", written by relframe.'
        return self._document.text("dtmc", [heading, self._tree.description, _LEGEND])

    def probability(self) -> Property:
        name = self._document.name("top", "probability")
        return Property(name, f"P=? [ F {self._top} ]", "The top event holds")

    def _lines(self, element: Element, place: int) -> Iterator[str]:
        document, name = self._document, element.name
        known, down, count = (document.name(word, name) for word in ("known", "down", "count"))
        yield f"{known} : bool init false;"
        yield f"{down} : bool init false;"
        due = (f"{self._turn} = {place}", negation(known))
        decided: dict[str, object] = {known: TRUE}
        if isinstance(element, Gate):
            holds = yield from self._counting(element)
            decided[count] = 0
        fails, stays = assignments(**decided, **{down: TRUE}), assignments(**decided)
        if isinstance(element, BasicEvent):
            assert isinstance(element.law, Probability)
            update = document.toss(element.law.probability, ("p", name), fails, stays)
            yield f"[] {all_of(*due)} -> {update};"
        else:
            update = document.toss(element.masking, ("masking", name), stays, fails)
            yield f"[] {all_of(*due, negation(holds))} -> {stays};"
            yield f"[] {all_of(*due, holds)} -> {update};"
        if name == self._tree.top:
            yield f"[] {known} -> true;"
        else:
            forget = assignments(**dict.fromkeys((known, down), "false"))
            yield f"[{document.name('tell', name)}] {known} -> {forget};"

    def _counting(self, gate: Gate) -> Generator[str, None, str]:
        """Yield the gate's counter, and return the condition on it under which the gate holds."""
        document = self._document
        count = document.name("count", gate.name)
        counts_up, most = _counter(gate)
        what = "up" if counts_up else "down"
        yield f"{count} : [0..{most}] init 0; // the inputs that are {what}"
        for source, times in Counter(gate.inputs).items():
            down = document.name("down", source)
            more = f"({down} ? 0 : {times})" if counts_up else f"({down} ? {times} : 0)"
            update = assignments(**{count: f"min({most}, {count} + {more})"})
            yield f"[{document.name('tell', source)}] true -> {update};"
        return f"{count} = {_holds_at(gate)}"
