"""The traces of `simulate` queries as CSV."""

from collections.abc import Iterable

from relframe._errors import UsageError
from relframe._files import write_whole
from relframe._results import Analysis, Guarantee
from relframe.cli._answers import csv_text


def write_traces(analysis: Analysis, path: str, inputs: Iterable[str]) -> None:
    """One row for each point. Straight lines between the points of a series are exact."""
    results = [result for result in analysis.results if result.guarantee is Guarantee.TRACES]
    if not results:
        raise UsageError(f"no simulate query was answered, so {path} is not written")
    named = any(result.names_top for result in results)
    rows = [
        (number, trace["run"], trace["name"], time, value, *[result.top] * named)
        for number, result in enumerate(results, 1)
        for trace in result.details["traces"]
        for time, value in zip(trace["times"], trace["values"], strict=True)
    ]
    heading = ("query", "run", "name", "time", "value", *["top"] * named)
    write_whole(path, csv_text([heading, *rows]) + "\n", inputs=inputs)
