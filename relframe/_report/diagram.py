"""The report's tree: the data that the page unfolds, and fixed parts for paper."""

import collections
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from markupsafe import Markup

from relframe import _wording as wording
from relframe import ir
from relframe._drawing import parts, svg, symbols
from relframe._drawing.cards import Cards
from relframe._drawing.graph import Graph
from relframe._drawing.models import left_out
from relframe._report.findings import Findings
from relframe._report.nodes import DISPUTED
from relframe._results import Guarantee, Result, stands_alone
from relframe._wording import printable

_SCREEN_COLUMNS, _PAPER_COLUMNS, _MOST_PRINTED_ROWS, _MOST_REASONS = 9, 7, 12, 3


class Diagram(NamedTuple):
    data: dict[str, Any]
    printed: Sequence[Markup]
    is_cut_short: bool
    legend: Sequence[tuple[Markup, str]]
    notes: Sequence[str]


def diagram(found: Findings, graph: Graph) -> Diagram:
    values = {index: _brief(chance) for index, chance in found.chances.items()}
    cards = Cards(graph, values if any(map(_is_number, found.chances.values())) else None)
    paper, wider = (parts.Parts(cards, n) for n in (_PAPER_COLUMNS, _PAPER_COLUMNS + 1))
    paper = wider if wider.fits and not paper.fits else paper
    rows = list(itertools.islice(paper.rows(), _MOST_PRINTED_ROWS + 1))
    nodes = [
        {
            "name": printable(node.name),
            "kind": node.mark or symbols.SYMBOLS[node.symbol].meaning,
            "description": printable(" ".join(node.description.split())),
            "facts": [printable(each) for each in (*node.facts, node.where) if each],
            "chance": _in_full(found.chances[index]) if index in found.chances else "",
            "inputs": node.inputs,
            "roles": node.roles,
            "ordered": node.ordered,
            "element": node.element,
            "card": cards.card(index),
        }
        for index, node in enumerate(graph.nodes)
    ]
    data = {
        "nodes": nodes,
        "roots": graph.roots,
        "tops": len(graph.tops),
        "spacing": parts.spacing(cards, _SCREEN_COLUMNS),
        "transfer": symbols.transfer("+"),
    }
    printed = [svg.document(row, "Part of the fault tree", 4) for row in rows[:_MOST_PRINTED_ROWS]]
    legend = _legend(graph, transfers=not paper.fits)
    return Diagram(data, printed, len(rows) > len(printed), legend, _notes(found, graph))


def _is_number(chance: Result | str) -> bool:
    return isinstance(chance, Result)


def _brief(chance: Result | str) -> str:
    if isinstance(chance, str):
        return "disputed" if chance == DISPUTED else "not computed"
    shown = wording.shown_answer(chance, 4 if chance.lower == chance.upper else 3)
    if chance.runs and chance.value and stands_alone(chance):
        return "\u2248 " + shown.partition(" [")[0]
    return shown[max(shown.find("["), 0) :]


def _in_full(chance: Result | str) -> str:
    if isinstance(chance, str):
        return f"No probability: {printable(chance)}"
    how = f"{wording.shown_guarantee(chance)}, from {chance.backend}"
    return f"Probability {wording.shown_answer(chance)} ({how})"


def _legend(graph: Graph, *, transfers: bool) -> list[tuple[Markup, str]]:
    def small(drawn: Markup, meaning: str, width: int = 56) -> tuple[Markup, str]:
        return svg.document(svg.Picture(svg.moved(28, 0, drawn), width, 30), meaning, 2), meaning

    used = {node.symbol for node in graph.nodes}
    legend = [
        small(symbols.symbol(key, "k/n" * (key == "vote")), shape.meaning)
        for key, shape in symbols.SYMBOLS.items()
        if key in used
    ]
    if any(sum(graph.nodes[each].element for each in above) > 1 for above in graph.parents):
        legend.append(small(symbols.symbol("basic", uses=2), "input of several gates", 72))
    if transfers:
        legend.append(small(symbols.transfer(""), "folded, or goes on in the part of that number"))
    return legend


def _notes(found: Findings, graph: Graph) -> list[str]:
    results = [chance for chance in found.chances.values() if isinstance(chance, Result)]
    notes = []
    if results:
        notes.append(
            f"Each box gives the probability that its gate or event is down"
            f"{wording.at_time(found.time)}, as part of the whole model. {_guarantees(results)}"
        )
        notes += _differences(found.model) if found.time is not None else []
    reasons = collections.Counter(c for c in found.chances.values() if isinstance(c, str))
    for reason, count in reasons.most_common(_MOST_REASONS):
        notes.append(f"No probability is given for {wording.counted(count, 'element')}: {reason}.")
    if len(reasons) > _MOST_REASONS:
        notes.append("Others have none for other reasons. Select a box to see its own.")
    if note := left_out(graph):
        notes.append(f"{note.capitalize()}.")
    return notes


def _guarantees(results: Sequence[Result]) -> str:
    meanings = {
        Guarantee.EXACT: "exact",
        Guarantee.RANGE: "[least, greatest] over all free choices",
        Guarantee.BOUNDS: "within certain [lower, upper] bounds",
        Guarantee.CONFIDENCE: "estimated by simulation (\u2248)",
    }
    counts = collections.Counter(meanings[result.guarantee] for result in results)
    if len(counts) == 1:
        said = f"All are {next(iter(counts))}"
    else:
        said = "Of these, " + wording.listed(
            f"{n:,} {'is' if n == 1 else 'are'} {meaning}" for meaning, n in counts.items()
        )
    backends = wording.listed(sorted(result.backend for result in results))
    return f"{said}, from {backends}, and not cross-validated."


def _differences(model: ir.Model) -> list[str]:
    """Why the top's box need not show the answer."""
    used = ir.features(model) if isinstance(model, ir.FaultTree) else {ir.Feature.REPAIR: None}
    notes = []
    if ir.Feature.PHASES in used:
        notes.append("Unlike the answer, a box takes no account of what each phase requires.")
    if used.keys() & {ir.Feature.REPAIR, ir.Feature.INSPECTION, ir.Feature.NEGATION}:
        notes.append("What is down can be up again later, so a box is not an unreliability.")
    if ir.Feature.COVERAGE in used:
        notes.append("An uncovered failure fails the system past the gates, which no box counts.")
    return notes
