"""Lays the findings out as one HTML page."""

import base64
import functools
import hashlib
import os
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from relframe import _tables, ir
from relframe import _wording as wording
from relframe._drawing import curves, svg
from relframe._drawing.laws import law_words
from relframe._drawing.notebook import image
from relframe._drawing.state_diagrams import state_diagram
from relframe._report import answer
from relframe._report.diagram import diagram
from relframe._report.findings import Findings
from relframe._report.rankings import rankings
from relframe._results import Agreement, Analysis, Result
from relframe.ir.automata import FaultModel

_MOST_DISPUTES = 3


class Figure(NamedTuple):
    title: str
    images: Sequence[Markup]
    source: str


def page(found: Findings, analyses: Sequence[Analysis], record: Mapping[str, Any]) -> str:
    """`record` has the warnings and what repeats the run."""
    model, leading = found.model, found.answer.analysis
    comparisons = [each for analysis in analyses for each in analysis.comparisons]
    disputes = [each for each in comparisons if each.agreement is Agreement.DISAGREE]
    script = _asset("tree.js")
    return (
        _environment()
        .get_template("report.html")
        .render(
            found=found,
            name=os.path.basename(model.where.file) if model.where else "",
            description=getattr(model, "description", ""),
            summary=_summary(model),
            parameters=[f"{name} = {value:.12g}" for name, value in model.parameters.items()],
            headlines=answer.headlines(leading) if leading else (),
            answers=_answers(leading) if leading else None,
            account=wording.account(leading, compared=True) if leading else (),
            disputes=_tables.answers(disputes[:_MOST_DISPUTES]) if disputes else None,
            more_disputes=len(disputes[_MOST_DISPUTES:]),
            diagram=diagram(found, found.graph) if found.graph else None,
            automata=[
                (each.title, svg.document(state_diagram(each), f"The automaton {each.title}"))
                for each in found.automata
            ],
            is_generated=isinstance(model, FaultModel) and not model.machines,
            generators=_generators(model) if isinstance(model, FaultModel) else None,
            curves=_curves(found),
            samples=_samples(analyses),
            rankings=list(rankings(found)),
            style=Markup(_asset("report.css")),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            **record,
        )
    )


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _visible(value: object) -> object:
    """Control characters in a name, such as those that reverse text, are spelled out."""
    if isinstance(value, Markup) or not isinstance(value, str):
        return value
    return "\n".join(map(wording.printable, value.split("\n")))


def _asset(name: str) -> str:
    return (resources.files("relframe._report") / "templates" / name).read_text(encoding="utf-8")


def _summary(model: ir.Model) -> str:
    if isinstance(model, ir.FaultTree):
        kind, tops = ir.classify(model), model.tops
    else:
        kind, tops = model.model_class, tuple(filter(None, [getattr(model, "top", None)]))
    top = f" Top event{'s' * (len(tops) > 1)}: {', '.join(tops)}." * bool(tops)
    return f"{kind.capitalize()}: {wording.shown_size(model.size())}.{top}"


def _answers(analysis: Analysis) -> _tables.Table | None:
    """The results behind the headlines, at every time."""
    plain = [
        each
        for each in analysis.comparisons
        if each.results[0].subject is None and each.results[0].measure != "query"
    ]
    return _tables.answers(plain) if plain else None


def _generators(model: FaultModel) -> _tables.Table:
    faults = {fault.name: fault for fault in model.faults}
    rows = []
    for generator in model.generators:
        fault = faults[generator.fault]
        laws = (
            law_words(law) if law else "" for law in (fault.arrival, fault.duration, fault.pause)
        )
        limits = [f"at most {generator.limit}"] * (generator.limit is not None)
        limits += ["no overlap"] * (not generator.overlap)
        named = (generator.name, str(generator.count), fault.name, str(fault.kind))
        rows.append([*named, *laws, ", ".join(limits)])
    heading = ("generator", "copies", "fault", "type", "arrival", "duration", "pause", "limits")
    return _tables.without_empty_columns(_tables.Table("", heading, rows))


def _images(charts: Sequence[curves.Chart]) -> list[Markup]:
    if not charts:
        return []
    from relframe._drawing.charts import HALF, WIDE, rendered

    size = HALF if len(charts) == 2 and charts[0].kind == "bars" else WIDE
    return [
        image(rendered([chart], "svg", size, titled=False), f"{chart.title}: {chart.y_label}")
        for chart in charts
    ]


def _curves(found: Findings) -> list[Figure]:
    return [
        Figure(
            chart.title,
            _images([chart]),
            f"Straight lines join {len(chart.series[0].x):,} computed times. "
            + answer.source([finding.analysis]),
        )
        for finding in found.curves
        if finding.analysis
        for chart in curves.over_time(finding.analysis, found.model)
    ]


def _samples(analyses: Sequence[Analysis]) -> list[Figure]:
    """The traces and densities of the simulations, each from the result with the most runs."""
    fullest: dict[str | None, Result] = {}
    for result in (result for analysis in analyses for result in analysis.results):
        known = fullest.get(result.subject)
        if curves.of_runs(result) and (known is None or (known.runs or 0) < (result.runs or 0)):
            fullest[result.subject] = result
    figures = []
    for result in fullest.values():
        charts = curves.of_runs(result)
        source = f"From {result.backend}: {wording.method([result])}."
        figures.append(Figure(charts[0].title, _images(charts), source))
    return figures
