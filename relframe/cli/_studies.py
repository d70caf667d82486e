"""A study as one table for people, or as CSV."""

from relframe._results import Agreement
from relframe._study_results import Study, some_of
from relframe._study_table import study_table
from relframe._verdicts import verdict
from relframe.cli import _answers as answers
from relframe.cli._terminal import ExitStatus, fitted, say, wrapped


def as_text(study: Study, *, changes: bool) -> str:
    outcome = verdict(variant.analysis for variant in study.variants)
    return f"{fitted(study_table(study, changes=changes))}\n\n{wrapped(outcome)}"


def as_csv(study: Study) -> str:
    names = list(study.variants[0].parameters)
    analyses = [variant.analysis for variant in study.variants if variant.analysis]
    columns = answers.csv_columns(result for each in analyses for result in each.results)
    # A parameter may share its name with a column, such as `time`.
    heading = [f"parameter {name}" if name in columns else name for name in names]
    rows: list[list[object]] = [[*(heading or ["variant"]), *columns]]
    for variant in study.variants:
        lead: list[object] = [*variant.parameters.values()] or [variant.name]
        own = list(answers.csv_rows(variant.analysis, columns)) if variant.analysis else []
        rows += [[*lead, *row] for row in own or [[None] * len(columns)]]
    return answers.csv_text(rows)


def conclude(study: Study) -> ExitStatus:
    """Report the variants without an answer, and those on which backends disagree."""
    refused: dict[str, list[str]] = {}
    for variant in study.variants:
        if variant.refusal is not None:
            refused.setdefault(variant.refusal, []).append(variant.name)
        if variant.analysis and variant.analysis.agreement is Agreement.DISAGREE:
            say("disagreement", f"for {variant.name}, {answers.disagreements(variant.analysis)}")
    for reason, names in refused.items():
        say("no answer", f"for {some_of(names)}: {reason}")
    if study.agreement is Agreement.DISAGREE:
        return ExitStatus.DISAGREEMENT
    return ExitStatus.NO_ANSWER if refused else ExitStatus.ANSWERED
