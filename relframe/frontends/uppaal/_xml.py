"""Reads XML with the line of every element."""

from xml.parsers import expat

from attrs import Factory, define

from relframe._errors import Location
from relframe._files import Source
from relframe.frontends import _expat


@define
class Element:
    tag: str
    attributes: dict[str, str]
    where: Location
    children: list["Element"] = Factory(list)
    pieces: list[str] = Factory(list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> "Element | None":
        return next((child for child in self.children if child.tag == tag), None)

    def text_of(self, tag: str) -> str:
        return "".join(child.text for child in self.all(tag)).strip()


def read_xml(source: Source) -> Element:
    """The root element."""
    parser = expat.ParserCreate()
    opened = [Element("", {}, Location(source.path))]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, Location(source.path, parser.CurrentLineNumber))
        opened[-1].children.append(element)
        opened.append(element)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.CharacterDataHandler = lambda piece: opened[-1].pieces.append(piece)
    _expat.run(parser, source, "the XML entity {!r} is not expanded; write its text in place")
    return opened[0].children[0]
