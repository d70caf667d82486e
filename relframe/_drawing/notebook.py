"""How models and results display themselves in a notebook."""

import base64
from collections.abc import Sequence

from markupsafe import Markup

from relframe import _wording as wording
from relframe._drawing import svg
from relframe._drawing.curves import charts
from relframe._errors import RelframeError
from relframe._models import require_valid
from relframe._results import Agreement, Analysis
from relframe._study_results import Study
from relframe._tables import Table, tables
from relframe._verdicts import verdict
from relframe.ir import Model

_COLUMNS, _MOST_ROWS, _MOST_CHARTS = 8, 60, 12


def of_model(model: Model) -> str:
    from relframe._drawing.models import as_svg

    notes: list[str] = []
    try:
        require_valid(model)
        picture = Markup(as_svg(model, notes.append, _COLUMNS))
    except RelframeError as error:
        return str(_paragraphs(["It cannot be drawn:", *str(error).splitlines()], alarm=True))
    return str(svg.tag("div", picture, style="overflow:auto;max-height:48em") + _paragraphs(notes))


def of_analysis(analysis: Analysis) -> str:
    return str(_shown(analysis, tables(analysis), verdict([analysis])))


def of_study(study: Study) -> str:
    from relframe._study_table import study_table

    compared = len(study.variants) == 2 and not study.variants[0].parameters
    refusals = [f"No answer for {v.name}: {v.refusal}" for v in study.variants if not v.analysis]
    table = study_table(study, changes=compared)
    outcome = verdict(variant.analysis for variant in study.variants)
    return str(_shown(study, [table], outcome) + _paragraphs(refusals))


def image(data: bytes, words: str) -> Markup:
    """An SVG as an image of its own, so that its styles and ids stay out of the page."""
    source = "data:image/svg+xml;base64," + base64.b64encode(data).decode()
    return svg.tag("img", src=source, alt=words)


def _shown(found: Analysis | Study, listed: list[Table], outcome: str) -> Markup:
    parts = [_paragraphs([outcome], alarm=found.agreement is Agreement.DISAGREE)]
    if drawn := charts(found, None)[:_MOST_CHARTS]:
        from relframe._drawing.charts import rendered

        parts += [image(rendered([chart], "svg"), chart.title) for chart in drawn]
    parts += map(_table, listed)
    parts.append(_paragraphs([f"Warning: {warning}" for warning in found.warnings]))
    # These classes keep a notebook from reading dollar signs in names as mathematics.
    return svg.tag("div", *parts, class_="tex2jax_ignore mathjax_ignore")


def _table(table: Table) -> Markup:
    def row(kind: str, cells: Sequence[str]) -> Markup:
        return svg.tag("tr", *(svg.tag(kind, c or " ", style="text-align:left") for c in cells))

    rows = [row("th", table.heading)] if table.heading else []
    rows += [row("td", cells) for cells in table.rows[:_MOST_ROWS]]
    more = len(table.rows) - _MOST_ROWS
    title = svg.tag("p", svg.tag("b", table.title)) if table.title else Markup()
    rest = _paragraphs([f"{wording.counted(more, 'more row')}; read `results`."] * (more > 0))
    return title + (svg.tag("table", *rows) if rows else Markup()) + rest


def _paragraphs(lines: list[str], *, alarm: bool = False) -> Markup:
    style = f"color:{svg.ALARM};font-weight:bold" if alarm else None
    return svg.joined(svg.tag("p", line, style=style) for line in lines if line)
