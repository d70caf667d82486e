"""Counts the outcomes of a campaign, saves each fault's model, and writes JSON and JUnit XML."""

import os
import re
import shlex
from collections import Counter
from typing import Any
from xml.etree import ElementTree

from relframe import ir
from relframe._crosscheck.campaign import Outcome
from relframe._crosscheck.shrinking import element_count
from relframe._crosscheck.trial import Fault, Settings, Trial, times_to_ask
from relframe._errors import UsageError
from relframe._files import write_whole
from relframe._models import render
from relframe._registry import installed_plugins
from relframe._results import SCHEMA, Agreement

COLUMNS = ("agreed", "unconfirmed", "disagreed", "declined", "out of budget", "failed")


class Tally:
    def __init__(self, settings: Settings, folder: str) -> None:
        self.backends: dict[str, Counter[str]] = {}
        self.counts: Counter[str] = Counter()
        self.faults: list[dict[str, Any]] = []
        self.skipped: list[dict[str, str]] = []
        self._settings = settings
        self._folder = folder
        self._suite = ElementTree.Element("testsuite", name="relframe crosscheck")

    def add(self, outcome: Outcome) -> None:
        case = ElementTree.SubElement(
            self._suite, "testcase", classname="crosscheck", name=_legal(outcome.name)
        )
        case.set("time", f"{outcome.seconds:.3f}")
        if outcome.problem:
            self.skipped.append({"model": outcome.name, "reason": outcome.problem})
            ElementTree.SubElement(case, "skipped", message=_legal(outcome.problem))
            return
        for trial in outcome.trials:
            self._count(trial)
        compared = any(trial.agreement is not Agreement.UNCHECKED for trial in outcome.trials)
        self.counts["models"] += 1
        self.counts["models_with_two_answers"] += compared
        self.counts["models_confirmed"] += any(
            t.agreement is Agreement.AGREE for t in outcome.trials
        )
        faults = [self._saved(outcome.name, f) for trial in outcome.trials for f in trial.faults]
        self.faults += faults
        if faults:
            failure = ElementTree.SubElement(case, "failure", message=_legal(faults[0]["message"]))
            failure.text = _legal("\n".join(f"{f['message']}\n{f['command']}" for f in faults))
        elif not compared:
            ElementTree.SubElement(case, "skipped", message="fewer than two independent answers")

    def _count(self, trial: Trial) -> None:
        outcomes = {attempt.backend: attempt.outcome for attempt in trial.attempts}
        for backend, outcome in outcomes.items():
            if outcome == "answered" and trial.agreement is Agreement.DISAGREE:
                outcome = "disagreed"
            elif outcome == "answered":
                outcome = "agreed" if backend in trial.confirmed else "unconfirmed"
            column = outcome if outcome in COLUMNS else "declined"
            self.backends.setdefault(backend, Counter())[column] += 1
        self.counts["questions"] += 1
        self.counts["transformations"] += trial.invariants

    def _saved(self, name: str, fault: Fault) -> dict[str, Any]:
        stem = os.path.splitext(os.path.basename(name))[0]
        label = re.sub(r"[^\w.-]+", "-", f"{stem}-{fault.measure}-{fault.check}")
        is_tree = isinstance(fault.model, ir.FaultTree)
        texts, _ = render(fault.model, "toml" if is_tree else "uppaal", installed_plugins())
        extension, text = next(iter(texts.items()))
        path, number = os.path.join(self._folder, label + extension), 1
        while os.path.exists(path):
            path = os.path.join(self._folder, f"{label}-{(number := number + 1)}{extension}")
        command = self._command(path, fault)
        try:
            os.makedirs(self._folder, exist_ok=True)
        except OSError as error:
            raise UsageError(f"cannot make {self._folder}: {error.strerror}") from error
        notes = "".join(f"# {ascii(line)[1:-1]}\n" for line in (fault.message, command) if is_tree)
        write_whole(path, notes + text)
        return {
            "model": name,
            "measure": fault.measure,
            "check": fault.check,
            "backends": list(fault.culprits),
            "message": fault.message,
            "elements": element_count(fault.model)
            if isinstance(fault.model, ir.FaultTree)
            else None,
            "saved": path,
            "command": command,
        }

    def _command(self, path: str, fault: Fault) -> str:
        options = self._settings.options
        words = ["relframe", "analyze" if fault.check == "backends" else "crosscheck", path]
        words += ["--backend", ",".join(fault.culprits), "--measure", fault.measure]
        for time in times_to_ask(fault.model, fault.measure, self._settings):
            words += ["--time", repr(time)]
        if any(installed_plugins().backends[name].samples for name in fault.culprits):
            for name in ("seed", "rel_error", "runs"):
                value = getattr(options, name)
                words += [] if value is None else [f"--{name.replace('_', '-')}", str(value)]
        return shlex.join(words)

    def to_dict(self) -> dict[str, Any]:
        totals = (
            "models",
            "models_with_two_answers",
            "models_confirmed",
            "questions",
            "transformations",
        )
        return {
            "schema": SCHEMA,
            "seed": self._settings.options.seed,
            **{name: self.counts[name] for name in totals},
            "backends": {
                name: {column.replace(" ", "_"): counts[column] for column in COLUMNS}
                for name, counts in sorted(self.backends.items())
            },
            "faults": self.faults,
            "skipped": self.skipped,
        }

    def junit(self) -> str:
        suite = self._suite
        suite.set("tests", str(len(suite)))
        for attribute, tag in (("failures", "failure"), ("skipped", "skipped")):
            suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
        ElementTree.indent(suite)
        return ElementTree.tostring(suite, encoding="unicode", xml_declaration=False) + "\n"


def _legal(text: str) -> str:
    """XML cannot hold most control characters, even escaped."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
