"""Reads XML with the line of every element. No DTD is fetched, and no entity is expanded."""

from xml.parsers import expat

from attrs import Factory, define

from relframe._errors import Location, ModelError, Problem
from relframe._files import Source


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

    def text_of(self, tag: str) -> str:
        return "".join(child.text for child in self.all(tag)).strip()


def read_xml(source: Source) -> Element:
    """The root element."""
    text = source.text.lstrip()
    skipped = source.text.count("\n", 0, len(source.text) - len(text))
    parser = expat.ParserCreate()
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_NEVER)
    opened = [Element("", {}, Location(source.path))]

    def here() -> Location:
        return Location(source.path, parser.CurrentLineNumber + skipped)

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, here())
        opened[-1].children.append(element)
        opened.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        message = f"the XML entity {name!r} is not expanded; write its text in place"
        raise ModelError([Problem(message, here())])

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.CharacterDataHandler = lambda piece: opened[-1].pieces.append(piece)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        where = Location(source.path, error.lineno + skipped)
        raise ModelError(
            [Problem(f"not valid XML: {expat.ErrorString(error.code)}", where)]
        ) from None
    return opened[0].children[0]
