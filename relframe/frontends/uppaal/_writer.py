"""Writes a network as UPPAAL's XML."""

import itertools
import re
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from relframe.frontends.uppaal._reader import EDGE_LABELS, NODE_LABELS
from relframe.ir import automata as ir

_UNSEEN = re.compile("[\0-\b\v-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_HEAD = (
    '<?xml version="1.0" encoding="utf-8"?>\n'
    "<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' "
    "'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>\n"
)


def write(network: ir.Network) -> str:
    root = Element("nta")
    shared, *own = network.declarations
    SubElement(root, "declaration").text = shared.text
    numbers = itertools.count()
    for template in network.templates:
        _template(SubElement(root, "template"), template, numbers)
    SubElement(root, "system").text = "\n".join(label.text for label in own)
    queries = SubElement(root, "queries")
    _settings(queries, network.settings)
    for query in network.queries:
        element = SubElement(queries, "query")
        SubElement(element, "formula").text = query.text
        SubElement(element, "comment").text = query.comment
        _settings(element, query.settings)
    indent(root, "\t")
    return _HEAD + _UNSEEN.sub(_visible, tostring(root, encoding="unicode")) + "\n"


def _visible(found: re.Match[str]) -> str:
    """Only comments and wrong queries hold these. XML cannot hold the first few even escaped."""
    code = ord(found[0])
    return " " if code < 0x20 or code >= 0xD800 else f"&#{code};"


def _settings(parent: Element, settings: Mapping[str, float]) -> None:
    for name, value in settings.items():
        SubElement(parent, "option", key=f"--{name}", value=repr(value))


def _at(point: tuple[int, int] | None) -> dict[str, str]:
    return {"x": str(point[0]), "y": str(point[1])} if point else {}


def _labels(
    parent: Element, owner: ir.Node | ir.Edge, kinds: Mapping[str, tuple[str, str, str]]
) -> None:
    for kind, (field, _, _) in kinds.items():
        if label := getattr(owner, field):
            attributes = {"kind": kind} | _at(owner.positions.get(field))
            SubElement(parent, "label", attributes).text = label.text


def _template(parent: Element, template: ir.Template, numbers: Iterator[int]) -> None:
    SubElement(parent, "name").text = template.name
    if template.parameters:
        SubElement(parent, "parameter").text = template.parameters.text
    if template.declarations:
        SubElement(parent, "declaration").text = template.declarations.text
    # The format wants every location before the first branchpoint.
    nodes = sorted(template.nodes, key=lambda node: node.kind == "branchpoint")
    ids = {node.key: f"id{next(numbers)}" for node in nodes}
    for node in nodes:
        tag = "branchpoint" if node.kind == "branchpoint" else "location"
        element = SubElement(parent, tag, {"id": ids[node.key]} | _at(node.positions.get("")))
        if node.name:
            SubElement(element, "name", _at(node.positions.get("name"))).text = node.name
        _labels(element, node, NODE_LABELS)
        if node.kind in ("urgent", "committed"):
            SubElement(element, node.kind)
    SubElement(parent, "init", ref=ids[template.initial])
    for edge in template.edges:
        element = SubElement(parent, "transition")
        SubElement(element, "source", ref=ids[edge.source])
        SubElement(element, "target", ref=ids[edge.target])
        _labels(element, edge, EDGE_LABELS)
        for bend in edge.bends:
            SubElement(element, "nail", _at(bend))
