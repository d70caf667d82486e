"""`report`: from a model and a request to a page that can be handed in."""

import contextlib
import os
from collections.abc import Callable, Iterable
from functools import partial

import attrs
from attrs import evolve, field, frozen
from markupsafe import Markup

from relframe import _budget
from relframe._analysis import as_names, as_times
from relframe._context import Workspace
from relframe._errors import OutOfBudget
from relframe._files import write_whole
from relframe._models import input_files, require_valid
from relframe._questions import Options
from relframe._registry import Registry, installed_plugins
from relframe._report import provenance
from relframe._report.findings import Findings, gather
from relframe._report.inquiry import Inquiry
from relframe._report.page import page
from relframe._results import Agreement, Analysis
from relframe._tops import only_top, topped
from relframe.ir import Model


@frozen(kw_only=True)
class Report:
    """A finished report."""

    html: str = field(repr=False)
    """The whole page. It needs no other file and no network."""
    analysis: Analysis | None = field(repr=False)
    """The answer that it leads with, if there is one."""
    agreement: Agreement
    """That of the answer, or `DISAGREE` if the backends disagree anywhere in the report."""
    unanswered: tuple[str, ...]
    """Why the answer, or a measure that was asked for by name, is missing."""
    warnings: tuple[str, ...]
    _inputs: frozenset[str] = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page, whole or not at all, and never over a file of the model."""
        write_whole(os.fspath(path), self.html, inputs=self._inputs)

    def _repr_html_(self) -> str:
        frame = '<iframe sandbox="allow-scripts" title="Report" style="{}" srcdoc="{}"></iframe>'
        return str(Markup(frame).format("width:100%;height:50em;border:0", self.html))


def report(
    model: Model,
    measure: str | Iterable[str] | None = None,
    *,
    time: float | Iterable[float] | None = None,
    query: str | Iterable[str] | None = None,
    backend: str | Iterable[str] | None = None,
    top: str | None = None,
    options: Options | None = None,
    plugins: Registry | None = None,
) -> Report:
    """Solve a model as `analyze` does, add the sections that it calls for, and lay them out.

    Without `backend`, every able backend checks the answer. `options.timeout` is for the whole
    report. What cannot be computed is explained in the page, and raises nothing, unless the
    page itself is too large for the budget.
    """
    asked = {
        "measure": as_names(measure),
        "time": as_times(time),
        "query": as_names(query),
        "backend": as_names(backend),
        "top": only_top(as_names(top), "a report"),
    }

    def call(seeded: Options) -> str:
        usual = attrs.asdict(Options())
        changed = (f"{k}={v!r}" for k, v in attrs.asdict(seeded).items() if v != usual[k])
        given = "".join(f"{name}={value!r}, " for name, value in asked.items() if value)
        return f"relframe.report(model, {given}options=relframe.Options({', '.join(changed)}))"

    return build(model, call, options=options or Options(), plugins=plugins, **asked)  # type: ignore[arg-type]


def build(
    model: Model,
    command: Callable[[Options], str],
    *,
    measure: list[str],
    time: list[float],
    query: list[str],
    backend: list[str],
    top: str | None,
    options: Options,
    plugins: Registry | None = None,
) -> Report:
    """`command` words the run for a reviewer, given the options with their seed."""
    if options.seed is None:
        # One seed for all sections, so that one command repeats them all.
        options = evolve(options, seed=int.from_bytes(os.urandom(4)))
    allowance = _budget.Allowance(options)
    _budget.within(options, partial(require_valid, model), "validating the model")
    plugins = plugins or installed_plugins()
    hashes = provenance.model_hashes(model)
    with contextlib.closing(Workspace()) as workspace:
        inquiry = Inquiry(model, top, as_names(backend), allowance.rest(), plugins, workspace)
        ask = partial(gather, topped(model, top), inquiry, as_names(measure), time, as_names(query))
        try:
            found = _budget.within(inquiry.options, ask, "gathering the report")
            lay_out = partial(_laid_out, model, found, inquiry, command(options), hashes)
            return _budget.writing(allowance.rest(), lay_out, "laying out the report")
        except OutOfBudget as error:
            error.found = next(iter(inquiry.analyses), None)
            raise


def _laid_out(
    model: Model, found: Findings, inquiry: Inquiry, command: str, hashes: object
) -> Report:
    analyses, leading = inquiry.analyses, found.answer.analysis
    warnings = tuple(inquiry.warnings)
    results = [result for analysis in analyses for result in analysis.results]
    results += [chance for chance in found.chances.values() if not isinstance(chance, str)]
    record = {
        "warnings": warnings,
        "command": command,
        "hashes": hashes,
        "seed": inquiry.options.seed,
        "versions": provenance.versions(
            sorted({each.backend for each in results}), inquiry.plugins
        ),
        "date": provenance.now(),
    }
    agreement = leading.agreement if leading else Agreement.UNCHECKED
    disputed = any(analysis.agreement is Agreement.DISAGREE for analysis in analyses)
    return Report(
        html=page(found, analyses, record),
        analysis=leading,
        agreement=Agreement.DISAGREE if disputed else agreement,
        unanswered=tuple(dict.fromkeys(found.unanswered)),
        warnings=warnings,
        inputs=frozenset(input_files(model)),
    )
