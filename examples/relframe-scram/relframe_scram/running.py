"""Writes the tree for SCRAM, runs it, and reads its report."""

import math
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from attrs import evolve

import relframe
from relframe import ir
from relframe.plugin import Context

_PRINTED_ERROR = 6e-6
_SUBTRACTION_ERROR = 4e-16


def solve(tree: ir.FaultTree, measure: str, time: float, context: Context) -> relframe.Result:
    value = _run(_at_time(tree, time), context)
    slack = value * _PRINTED_ERROR + len(tree.events) * _SUBTRACTION_ERROR
    return relframe.Result(
        measure=measure,
        time=time,
        guarantee=relframe.Guarantee.BOUNDS,
        value=value,
        lower=max(value - slack, 0.0),
        upper=min(value + slack, 1.0),
        method="SCRAM's decision diagram",
    )


def _at_time(tree: ir.FaultTree, time: float) -> ir.FaultTree:
    """What lies under the top, with plain probabilities and names that SCRAM accepts."""
    names = {name: f"n{number}" for number, name in enumerate(tree.beneath(tree.tops))}
    gates = [ir.Gate("top", "or", [names[tree.tops[0]]])]
    events = []
    for name, plain in names.items():
        element = tree.elements[name]
        if isinstance(element, ir.Gate):
            gates.append(evolve(element, name=plain, inputs=[names[n] for n in element.inputs]))
        elif isinstance(element.law, ir.Exponential):
            rate = ir.in_phase(element.law.rate, "")
            events.append(ir.BasicEvent(plain, ir.Probability(rate and -math.expm1(-rate * time))))
        else:
            assert isinstance(element.law, ir.Probability)
            events.append(ir.BasicEvent(plain, ir.Probability(float(element.law.probability))))
    return ir.FaultTree(top="top", gates=gates, events=events)


def _run(tree: ir.FaultTree, context: Context) -> float:
    with tempfile.TemporaryDirectory() as folder:
        relframe.export(tree, path := Path(folder, "tree.xml"), to="open-psa")
        # The limit on the order of cut sets saves time, and does not touch the probability.
        command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", str(path)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=context.seconds_left())
        except subprocess.TimeoutExpired:
            raise context.out_of_time() from None
    if done.returncode:
        raise relframe.CannotAnswer(f"SCRAM failed: {done.stderr.decode(errors='replace').strip()}")
    result = ElementTree.fromstring(done.stdout).find(".//sum-of-products[@name='top']")
    if result is None:
        raise relframe.CannotAnswer("SCRAM's report has no result for the top")
    return float(result.attrib["probability"])
