"""XML elements with their lines."""

from xml.parsers import expat

from relframe._errors import Location, ModelError, Problem
from relframe._files import Source
from relframe.frontends import _expat

XINCLUDE = "http://www.w3.org/2001/XInclude"


class Node:
    """An element. An element of XInclude has the prefix `xi:`, and no other has any."""

    __slots__ = ("attributes", "children", "file", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], file: str, line: int) -> None:
        self.tag = tag
        self.attributes = attributes
        self.file = file
        self.line = line
        self.children: list[Node] = []
        self.text = ""

    @property
    def where(self) -> Location:
        return Location(self.file, self.line)


class Fault(Exception):
    """One fault in a definition, after which the other definitions are still read."""

    def __init__(self, node: Node, message: str) -> None:
        self.problem = Problem(message, node.where)


def attribute(node: Node, name: str, *optional: str) -> str:
    """The attribute's value, if the element has it and nothing but the optional ones."""
    value = node.attributes.get(name)
    if value is None or len(node.attributes) > 1:
        allow(node, name, *optional)
    if value is None or not (value := value.strip()):
        raise Fault(node, f"<{node.tag}> needs the attribute {name!r}")
    return value


def allow(node: Node, *names: str) -> None:
    for name in node.attributes:
        # One with a namespace, such as a schema's location, is not the model's business.
        if name not in names and " " not in name:
            raise Fault(node, f"<{node.tag}> has no attribute {name!r}")


def contents(node: Node, least: int, most: int | None = None) -> list[Node]:
    """The children, if there are from `least` to `most`."""
    count = len(node.children)
    if count < least or (most is not None and count > most):
        wanted = f"at least {least}" if most is None else f"{least} to {most}"
        wanted = str(least or "no") if most == least else wanted
        raise Fault(node, f"<{node.tag}> takes {wanted} elements, but has {count}")
    return node.children


def plain_contents(node: Node, least: int, most: int | None = None) -> list[Node]:
    """As `contents`, for an element that takes no attribute."""
    allow(node)
    return contents(node, least, most)


def parse(source: Source) -> tuple[Node, bool]:
    """The root element, and whether the file uses XInclude."""
    path = source.path
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    stack = [Node("", {}, path, 1)]
    includes = False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal includes
        if " " in tag:
            namespace, _, tag = tag.rpartition(" ")
            if namespace == XINCLUDE:
                tag, includes = f"xi:{tag}", True
        node = Node(tag, attributes, path, parser.CurrentLineNumber)
        stack[-1].children.append(node)
        stack.append(node)

    def text(data: str) -> None:
        node = stack[-1]
        if node.tag == "label":
            node.text += data
        elif not data.isspace():
            line = parser.CurrentLineNumber - data.lstrip().count("\n")
            message = f"unexpected text {data.strip()[:30]!r} in <{node.tag}>"
            raise ModelError([Problem(message, Location(path, max(line, node.line)))])

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = text
    _expat.run(parser, source, "entities are not expanded; write {!r} in full, or use XInclude")
    return stack[0].children[0], includes
