"""Draws charts with matplotlib."""

import io
import math
import os
import re
import statistics
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from typing import Any
from xml.dom import minidom

import matplotlib.style
from attrs import evolve
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from relframe._drawing import svg
from relframe._drawing.curves import Chart, Series, charts
from relframe._errors import UsageError
from relframe._files import write_whole
from relframe._models import input_files
from relframe._results import Analysis
from relframe._study_results import Study
from relframe._wording import printable
from relframe.ir import Model

WIDE, HALF = (9.6, 3.3), (4.8, 3.0)
"""Sizes in inches."""
# Readers with a colour deficiency can tell the first six apart.
_COLOURS = (
    *(svg.ACCENT, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#5d3a9b", "#7f7f00", "#8c564b", "#555555"),
)
_DASHES = ("-", "--", "-.", ":")
# It comes with matplotlib, so a chart is laid out alike on every machine.
_MEASURED = "DejaVu Sans"
_STYLE: dict[str, Any] = {
    "font.size": 9.5,
    "font.family": _MEASURED,
    "text.parse_math": False,
    "text.color": svg.INK,
    "axes.edgecolor": svg.FAINT,
    "axes.labelcolor": svg.INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e2e6eb",
    "xtick.color": svg.FAINT,
    "ytick.color": svg.FAINT,
    "svg.fonttype": "none",
    "svg.hashsalt": "relframe",
}


def plot(
    found: Analysis | Study, path: str | os.PathLike[str], *, model: Model | None = None
) -> None:
    """Draw the curves, densities and traces of a result into one `.svg` or `.png` file.

    A curve needs two or more times, or values of a swept parameter. `model` marks the phases.
    """
    write_plot(found, os.fspath(path), model, input_files(model) if model else ())


def write_plot(
    found: Analysis | Study, path: str, model: Model | None, inputs: Iterable[str]
) -> None:
    kind = format_of(path)
    if not (drawn := charts(found, model)):
        raise UsageError(
            f"there is no curve to draw, so {path} is not written; ask for several times, "
            "as in --time 0:1000:50"
        )
    write_whole(path, rendered(drawn, kind), inputs=inputs)


def format_of(path: str) -> str:
    kind = os.path.splitext(path)[1].lower().removeprefix(".")
    if kind not in ("svg", "png"):
        raise UsageError(f"the name of a plot must end in .svg or .png, which {path} does not")
    return kind


def rendered(
    drawn: Sequence[Chart], kind: str, size: tuple[float, float] = WIDE, *, titled: bool = True
) -> bytes:
    """The charts, one below another."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # In SVG the text stays text, and the reader's fonts supply the letters.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((size[0], size[1] * len(drawn)), layout="constrained")
        for position, chart in enumerate(drawn, 1):
            _draw(figure.add_subplot(len(drawn), 1, position), chart, titled)
        data = io.BytesIO()
        metadata = {"Date": None} if kind == "svg" else None
        figure.savefig(data, format=kind, dpi=150, metadata=metadata)
    return _with_fitted_text(data.getvalue()) if kind == "svg" else data.getvalue()


def _with_fitted_text(drawing: bytes) -> bytes:
    """The SVG, with no text wider in its reader's fonts than the room that was left for it."""
    document = minidom.parseString(drawing)
    for text in document.getElementsByTagName("text"):
        words = "".join(each.nodeValue or "" for each in text.childNodes)
        style = text.getAttribute("style")
        size = float(re.findall(r"([\d.]+)px", style)[0])
        bold = re.search(r"font(-weight)?: 700", style)
        font = FontProperties(family=_MEASURED, size=size, weight="bold" if bold else "normal")
        with warnings.catch_warnings(action="ignore"):
            room = text_to_path.get_text_width_height_descent(words, font, ismath=False)[0]
        text.setAttribute("style", f"{style}; font-family: {svg.FONT}")
        width = min(room, svg.width_of(words, size * svg.BOLD if bold else size))
        for key, value in svg.fitted(width).items():
            text.setAttribute(key, value)
    return document.toxml("utf-8")


def _draw(axes: Axes, chart: Chart, titled: bool) -> None:
    logarithmic = (
        chart.kind == "curve" and chart.x_label != "value" and _hides_small_values(chart.series)
    )
    labels = list(dict.fromkeys(series.label for series in chart.series))
    handles = {}
    for series in chart.series:
        position = labels.index(series.label)
        drawn = _without_zeros(series) if logarithmic else series
        handles[series.label] = _series(axes, drawn, chart, position)
    axes.set_xlabel(_short(chart.x_label))
    axes.set_ylabel(chart.y_label + " (log scale)" * logarithmic)
    xs = [x for series in chart.series for x in series.x]
    if chart.kind == "curve" and min(xs) > 0 and _is_geometric(chart.series[0].x):
        axes.set_xscale("log")
    if min(xs) < max(xs):
        nearly_zero = axes.get_xscale() == "linear" and 0 < min(xs) < max(xs) / 20
        axes.set_xlim(0 if nearly_zero else min(xs), max(xs))
    if chart.kind == "traces" and all(float(y).is_integer() for y in _heights(chart.series)):
        axes.yaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if logarithmic:
        # A band that reaches down to 0 runs off the foot of the chart.
        axes.set_yscale("log", nonpositive="clip")
        above = [y for y in _heights(chart.series) if y > 0]
        margin = max(above) ** 0.04 / min(above) ** 0.04
        axes.set_ylim(min(above) / margin, min(max(above) * margin, max(1.2 * max(above), 1)))
    elif chart.kind != "traces" and all(y >= 0 for y in _heights(chart.series)):
        axes.set_ylim(bottom=0)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:.8g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
    _phases(axes, chart)
    shown = labels[: len(_COLOURS)]
    names = [_short(label) for label in shown]
    names[-1] += f" (and {len(labels) - len(shown)} more)" * (len(labels) > len(shown))
    outside = chart.kind == "traces" or len(shown) > 4
    where: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if outside else {}
    axes.legend([handles[label] for label in shown], names, edgecolor="none", **where)
    if title := chart.title * titled + " THE BACKENDS DISAGREE" * chart.disputed:
        colour = svg.ALARM if chart.disputed else svg.INK
        lines = textwrap.wrap(printable(title), 100, max_lines=3)
        axes.set_title("\n".join(lines), loc="left", size=11, weight="bold", color=colour)


def _series(axes: Axes, series: Series, chart: Chart, position: int) -> Any:
    """Returns what stands for it in the legend."""
    colour = _COLOURS[position % len(_COLOURS)]
    if chart.kind == "bars":
        heights = [0 if math.isnan(y) else y for y in series.y]
        return axes.stairs(heights, series.x, fill=True, color=colour, alpha=0.75)
    if chart.kind == "traces":
        return axes.plot(series.x, series.y, color=colour, linewidth=0.9, alpha=0.85)[0]
    # Backends that agree lie on top of each other, and dashes let each show.
    style: dict[str, Any] = {"color": colour, "linestyle": _DASHES[position % len(_DASHES)]}
    marker = "o" if len(series.x) <= 12 else ""
    [line] = axes.plot(series.x, series.y, linewidth=1.8, marker=marker, markersize=4, **style)
    line.set_clip_on(not marker)
    if series.band is None:
        return line
    for edge in series.band:
        axes.plot(series.x, edge, color=colour, linewidth=0.5, alpha=0.6)
    return axes.fill_between(series.x, *series.band, color=colour, alpha=0.2, linewidth=0), line


def _phases(axes: Axes, chart: Chart) -> None:
    left, right = axes.get_xlim()
    spans = [(n, max(a, left), min(b, right)) for n, a, b in chart.phases if a < right and b > left]
    if not spans:
        return
    axes.grid(False, axis="x")
    for _, start, end in spans[1::2]:
        axes.axvspan(start, end, color="#8a97a6", alpha=0.13, linewidth=0)
    scale = axes.transScale + axes.transLimits
    level = axes.get_ylim()[1]
    # Names that would collide are left out. The table of phases has them all.
    places, names, taken = [], [], -math.inf
    for name, start, end in spans:
        first, last = (scale.transform((each, level))[0] for each in (start, end))
        middle, half = (first + last) / 2, svg.width_of(_short(name, 16), 8.5) / 1200
        if middle - half > taken:
            places.append(scale.inverted().transform((middle, 1))[0])
            names.append(_short(name, 16))
            taken = middle + half + 0.002
    above = axes.secondary_xaxis("top")
    above.set_xticks(places, names, size=8.5)
    above.minorticks_off()
    above.tick_params(length=0)
    above.spines["top"].set_visible(False)
    above.set_xlabel("phase", size=8.5, color=svg.FAINT)


def _without_zeros(series: Series) -> Series:
    """What is exactly 0 has no place on a logarithmic scale."""
    tops = series.band[1] if series.band else series.y
    x = [x if top > 0 else math.nan for x, top in zip(series.x, tops, strict=True)]
    return evolve(series, x=x, y=[y if y > 0 else math.nan for y in series.y])


def _heights(series: Sequence[Series]) -> list[float]:
    rows = (row for each in series for row in (each.y, *(each.band or ())))
    return [y for row in rows for y in row if math.isfinite(y)]


def _hides_small_values(series: Sequence[Series]) -> bool:
    """Whether a linear scale would press much of the curves flat against the axis."""
    heights = _heights(series)
    above = [y for y in heights if y > 0]
    if not above or min(heights) < 0:
        return False
    highest = max(above)
    return min(above) < highest / 500 and sum(y < highest / 50 for y in above) > 0.3 * len(above)


def _is_geometric(xs: Sequence[float]) -> bool:
    return len(xs) > 2 and xs[-1] >= 100 * xs[0] and statistics.median(xs) <= 0.15 * xs[-1]


def _short(words: str, most: int = 48) -> str:
    words = printable(words)
    return words if len(words) <= most else f"{words[: most // 2]}…{words[1 - most // 2 :]}"
