"""Builds a network from UPPAAL's XML and from query files."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard

from attrs import evolve

from relframe._errors import (
    Location,
    ModelError,
    Problem,
    Unsupported,
    UsageError,
    did_you_mean,
    located,
)
from relframe._expressions import check_overrides
from relframe._files import Source, read_source
from relframe._terms import NUMBER
from relframe.frontends.uppaal import _language as language
from relframe.frontends.uppaal._structure import structure_problems
from relframe.frontends.uppaal._xml import Element, read_xml
from relframe.ir import automata as ir

# For each kind of label: the field that it fills, its rule of the grammar, and its name in errors.
NODE_LABELS = {
    "invariant": ("invariant", "expressions", "invariant"),
    "exponentialrate": ("rate", "rate", "rate"),
}
EDGE_LABELS = {
    "select": ("select", "select", "select"),
    "guard": ("guard", "expressions", "guard"),
    "synchronisation": ("channel", "channel", "synchronisation"),
    "assignment": ("update", "expressions", "update"),
    "probability": ("weight", "expressions", "weight"),
}
_SETTINGS = {
    **dict.fromkeys(("alpha", "beta", "epsilon", "lower-delta", "upper-delta", "u0"), (0, 1)),
    "u1": (1, math.inf),
}


def read(sources: Sequence[Source], overrides: Mapping[str, float]) -> ir.Network:
    """Raises `ModelError` with every fault found."""
    models = [each for each in sources if _is_model(each, len(sources))]
    if len(models) != 1:
        raise UsageError("an UPPAAL model is one XML file, which .q files of queries may follow")
    network = _Reader().network(read_xml(models[0]))
    network = _with_query_files(network, models[0], [s for s in sources if s is not models[0]])
    return _with_parameters(network, overrides, models[0].path)


def _is_model(source: Source, files: int) -> bool:
    """A file of queries may have any name, but no query begins as XML does."""
    is_xml = source.text.lstrip().startswith("<")
    return is_xml or (files == 1 and not source.path.lower().endswith(".q"))


def _with_query_files(network: ir.Network, model: Source, files: list[Source]) -> ir.Network:
    warnings = list(network.warnings)
    beside = os.path.splitext(model.path)[0] + ".q"
    if not files and not network.queries and os.path.isfile(beside):
        files = [read_source(beside)]
    elif files and network.queries:
        warnings.append(f"the queries of {files[0].path} replace those in {model.path}")
    if not files:
        return network
    queries = tuple(
        each
        for file in files
        for each in language.query_file(file.text, file.path, network.declarations)
    )
    return evolve(network, queries=queries, warnings=warnings)


def _with_parameters(network: ir.Network, overrides: Mapping[str, float], path: str) -> ir.Network:
    """The parameters are the global constants. One is set by rewriting its initial value."""
    names = [
        node.name for label in network.declarations for node in label.tree if _is_parameter(node)
    ]
    check_overrides(overrides, names, path)
    if overrides:
        labels = tuple(_overridden(label, overrides, network) for label in network.declarations)
        network = evolve(network, declarations=labels)
    system = network.system
    values = {name: value for name in names if (value := system.constant(name)) is not None}
    if unset := sorted(overrides.keys() - values.keys()):
        raise UsageError(f"{unset[0]!r} is not a single number, so it cannot be set")
    return network.with_notes(values, system.warnings)


def _is_parameter(node: ir.Declaration) -> TypeGuard[ir.Variable]:
    return isinstance(node, ir.Variable) and "const" in node.type.qualifiers and not node.sizes


def _overridden(
    label: ir.Label[Any], overrides: Mapping[str, float], network: ir.Network
) -> ir.Label[Any]:
    text, code = label.text, language.without_comments(label.text)
    for node in reversed(label.tree):
        if _is_parameter(node) and node.name in overrides and node.initial:
            value = float(overrides[node.name])
            if not math.isfinite(value):
                raise UsageError(f"{node.name} must be finite, not {value}")
            start, depth = code.index("=", node.at) + 1, 0
            for mark in re.compile(r"[][(){},;]").finditer(code, start):
                depth += (mark[0] in "[({") - (mark[0] in "])}")
                if depth == 0 and mark[0] in ",;":
                    break
            written = f"{value:.0f}" if value.is_integer() and abs(value) < 2**31 else repr(value)
            lines = "\n" * code.count("\n", start, mark.start())
            text = f"{text[:start]} {written}{lines}{text[mark.start() :]}"
    return (
        language.label(text, "declarations", label.title, label.where, network.declarations)
        or label
    )


def _point(element: Element) -> tuple[int, int] | None:
    try:
        return int(float(element.attributes["x"])), int(float(element.attributes["y"]))
    except (KeyError, ValueError, OverflowError):
        return None


class _Reader:
    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self.declarations: list[ir.Label[Any]] = []

    def fault(self, message: str, where: Location) -> None:
        self.problems.append(Problem(message, where))

    def network(self, root: Element) -> ir.Network:
        if root.tag != "nta":
            raise ModelError([Problem(f"expected an <nta> element, not <{root.tag}>", root.where)])
        self.problems += structure_problems(root)
        for imports in root.all("imports"):
            if imports.text.strip():
                raise Unsupported("import of an external library is not supported", imports.where)
        titles = {"instantiation": "instantiation", "system": "system declarations"}
        shared = self.child_label(root, "declaration", "declarations", "global declarations")
        self.declarations.append(shared or ir.Label("", (), "", root.where))
        for tag, title in titles.items():
            if own := self.child_label(root, tag, "declarations", title):
                self.declarations.append(own)
        stored = root.all("queries")
        self.warnings += [
            located("a live sequence chart is not read", each.where) for each in root.all("lsc")[:1]
        ]
        network = ir.Network(
            declarations=tuple(self.declarations),
            templates=tuple(map(self.template, root.all("template"))),
            queries=tuple(q for each in stored for e in each.all("query") for q in self.query(e)),
            settings={k: v for each in stored for k, v in self.settings(each).items()},
            warnings=self.warnings,
            where=root.where,
        )
        if self.problems:
            raise ModelError(self.problems)
        return network

    def label(self, element: Element, start: str, title: str) -> ir.Label[Any] | None:
        try:
            return language.label(element.text, start, title, element.where, self.declarations)
        except ModelError as error:
            self.problems += error.problems
            return None

    def child_label(
        self, parent: Element, tag: str, start: str, title: str
    ) -> ir.Label[Any] | None:
        element = parent.first(tag)
        return self.label(element, start, title) if element else None

    def reference(self, parent: Element, tag: str) -> str:
        element = parent.first(tag)
        return element.attributes.get("ref", "") if element else ""

    def template(self, element: Element) -> ir.Template:
        name = element.text_of("name")
        title = f"template {name}"
        drawn = [each for each in element.children if each.tag in ("location", "branchpoint")]
        nodes = tuple(self.node(each, title) for each in drawn)
        names = {node.key: node.name or f"<{node.key}>" for node in nodes}
        return ir.Template(
            name=name,
            parameters=self.child_label(element, "parameter", "parameters", f"{title}, parameters"),
            declarations=self.child_label(
                element, "declaration", "declarations", f"{title}, declarations"
            ),
            nodes=nodes,
            initial=self.reference(element, "init"),
            edges=tuple(self.edge(each, title, names) for each in element.all("transition")),
            where=element.where,
        )

    def labels(
        self, parent: Element, kinds: Mapping[str, tuple[str, str, str]], title: str, owner: str
    ) -> dict[str, Any]:
        """The fields that the labels of a location or an edge fill, and their positions."""
        points = {"": _point(parent), "name": next(map(_point, parent.all("name")), None)}
        fields: dict[str, Any] = {}
        for element in parent.all("label"):
            kind = element.attributes.get("kind", "")
            if kind in kinds:
                field, start, wording = kinds[kind]
                label = self.label(element, start, f"{title}, {wording} of {owner}")
                if label and field in fields:
                    self.fault(f"{title}: {owner} has a second {wording}", element.where)
                elif label:
                    fields[field], points[field] = label, _point(element)
            elif kind != "comments" and not kind.startswith("testcode"):
                message = f"{title}: {owner} cannot have a label of kind {kind!r}"
                self.fault(message + did_you_mean(kind, kinds), element.where)
        return fields | {"positions": {key: point for key, point in points.items() if point}}

    def node(self, element: Element, title: str) -> ir.Node:
        name, key = element.text_of("name"), element.attributes.get("id", "")
        kind = "branchpoint" if element.tag == "branchpoint" else "normal"
        if element.all("committed") and element.all("urgent"):
            self.fault(f"{title}: {name or key} is both urgent and committed", element.where)
        kind = next((mark for mark in ("committed", "urgent") if element.all(mark)), kind)
        fields = self.labels(element, NODE_LABELS, title, name or f"<{key}>")
        return ir.Node(name=name, key=key, kind=kind, where=element.where, **fields)

    def edge(self, element: Element, title: str, names: Mapping[str, str]) -> ir.Edge:
        source, target = self.reference(element, "source"), self.reference(element, "target")
        owner = f"{names.get(source, source)} -> {names.get(target, target)}"
        fields = self.labels(element, EDGE_LABELS, title, owner)
        return ir.Edge(
            source=source,
            target=target,
            sends=language.sends(fields.get("channel")),
            bends=tuple(filter(None, map(_point, element.all("nail")))),
            where=element.where,
            **fields,
        )

    def query(self, element: Element) -> list[ir.Query]:
        formula = element.first("formula")
        if formula is None or not language.without_comments(formula.text).strip():
            return []
        comment = element.text_of("comment")
        settings = self.settings(element)
        return [language.query(formula.text, formula.where, settings, comment, self.declarations)]

    def settings(self, element: Element) -> dict[str, float]:
        settings = {}
        for option in element.all("option"):
            name = option.attributes.get("key", "").removeprefix("--")
            if name in _SETTINGS:
                low, high = _SETTINGS[name]
                text = option.attributes.get("value", "").strip()
                if name in settings:
                    self.fault(f"the option {name} is given twice", option.where)
                settings[name] = float(text) if re.fullmatch(NUMBER, text) else math.nan
                if not low < settings[name] < high:
                    message = f"the option {name} must lie between {low} and {high}, not {text!r}"
                    self.fault(message + "; write a decimal point" * ("," in text), option.where)
            elif hint := did_you_mean(name, _SETTINGS):
                self.warnings.append(
                    located(f"the option {name!r} is not read{hint}", option.where)
                )
        return settings
