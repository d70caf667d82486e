"""XInclude, confined to the folder of the file that the user named."""

import os
import re
from urllib.parse import unquote

from relframe._errors import UsageError
from relframe._files import read_source
from relframe._limits import DEEPEST_INCLUDE, MOST_INCLUDES
from relframe.frontends.open_psa._xml import Fault, Node, attribute, parse

_STEP = re.compile(r"""/([\w*-]+)(?:\[(?:(\d+)|@([\w-]+)\s*=\s*(['"])(.*?)\4)\])?""")


class Includer:
    """Replaces each `xi:include` with what it names."""

    def __init__(self, path: str, warnings: list[str]) -> None:
        self._folder = os.path.realpath(os.path.dirname(path) or ".")
        self._open = [os.path.realpath(path)]
        self._warnings = warnings
        self._count = 0

    def expand(self, root: Node) -> None:
        waiting = [root]
        while waiting:
            node = waiting.pop()
            written, node.children = node.children, []
            for child in written:
                if child.tag == "xi:include":
                    node.children += self._included(child)
                else:
                    node.children.append(child)
                    waiting.append(child)

    def _included(self, node: Node) -> list[Node]:
        href = attribute(node, "href", "xpointer", "parse")
        if node.attributes.get("parse", "xml") != "xml":
            raise Fault(node, "only XML can be included")
        path = os.path.normpath(os.path.join(os.path.dirname(node.file), unquote(href)))
        real = "" if re.match(r"\w+:", href) or "\0" in path else os.path.realpath(path)
        if not real or os.path.commonpath([real, self._folder]) != self._folder:
            raise Fault(node, f"{href!r} lies outside the model's folder, so it is not included")
        self._count += 1
        if real in self._open:
            raise Fault(node, f"{href!r} includes itself")
        if self._count > MOST_INCLUDES or len(self._open) > DEEPEST_INCLUDE:
            message = f"a model may have {MOST_INCLUDES} includes, {DEEPEST_INCLUDE} deep"
            raise Fault(node, message)
        if not os.path.isfile(real):
            if [child.tag for child in node.children] != ["xi:fallback"]:
                raise Fault(node, f"there is no file {href!r} to include")
            self._warnings.append(f"{node.where}: {href!r} is missing, so its fallback is used")
            return self._expanded(node.children[0], real).children
        try:
            source = read_source(path)
        except UsageError as error:
            raise Fault(node, str(error)) from error
        document = Node("", {}, path, 1)
        document.children.append(parse(source)[0])
        chosen = _selected(self._expanded(document, real), node)
        return [part for each in chosen for part in _unwrapped(each)]

    def _expanded(self, node: Node, real: str) -> Node:
        self._open.append(real)
        self.expand(node)
        self._open.pop()
        return node


def _unwrapped(node: Node) -> list[Node]:
    """A whole model stands for its definitions."""
    if node.tag != "opsa-mef":
        return [node]
    return [child for child in node.children if child.tag not in ("label", "attributes")]


def _selected(document: Node, include: Node) -> list[Node]:
    pointer = include.attributes.get("xpointer", "xpointer(/*)").strip()
    scheme, _, path = pointer.removesuffix(")").partition("(")
    if scheme == "element":
        path = re.sub(r"\d+", r"*[\g<0>]", path)
    if scheme not in ("xpointer", "element") or not path or _STEP.sub("", path):
        example = "xpointer(/opsa-mef/define-fault-tree[@name='Pumps']/*)"
        raise Fault(include, f"the xpointer {pointer!r} is not a plain path such as {example}")
    nodes = [document]
    for tag, position, key, _, value in _STEP.findall(path):
        nodes = [
            child
            for node in nodes
            for number, child in enumerate((c for c in node.children if tag in ("*", c.tag)), 1)
            if position in ("", str(number)) and (not key or child.attributes.get(key) == value)
        ]
    if not nodes:
        raise Fault(include, f"the xpointer {pointer!r} selects nothing")
    return nodes
