"""What the XML formats share: no DTD is fetched, no entity is expanded, and faults have lines."""

import re
from xml.parsers import expat

from relframe._errors import Location, ModelError, Problem
from relframe._files import Source

# Once there is a DTD, expat drops an unknown entity from an attribute without a word.
_ENTITY = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)|<\?.*?(?:\?>|\Z)"
    r"|&(?!(?:amp|lt|gt|quot|apos);)([\w.:-]+);",
    re.DOTALL,
)
_SLIPS = (
    (r"&&|&\s", "write & as &amp;"),
    (r"<[=>\s\d]", "write < as &lt;"),
)


def run(parser: expat.XMLParserType, source: Source, no_entity: str) -> None:
    """Feed the text to a parser that has its handlers for elements and text.

    `no_entity` is the message that refuses an entity, with `{!r}` for its name.
    """
    text = source.text
    if declaration := re.match(r"(\s+)(<\?xml\s[^>]*>)", text):
        # XML allows nothing before it. Every later line keeps its number.
        text = declaration[2] + declaration[1] + text[declaration.end() :]

    def refusal(message: str, line: int) -> ModelError:
        return ModelError([Problem(message, Location(source.path, line))])

    def entity(name: str, *_: object, line: int | None = None) -> None:
        raise refusal(no_entity.format(name), line or parser.CurrentLineNumber)

    def after_doctype() -> None:
        for found in _ENTITY.finditer(text):
            if found[1]:
                entity(found[1], line=text.count("\n", 0, found.start()) + 1)

    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_NEVER)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    parser.EndDoctypeDeclHandler = after_doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        line = "".join(text.split("\n")[error.lineno - 1 : error.lineno])
        near = line[max(0, error.offset - 1) : error.offset + 1]
        hint = next((f"; {cure}" for slip, cure in _SLIPS if re.match(slip, near)), "")
        message = f"not valid XML: {expat.ErrorString(error.code)}{hint}"
        raise refusal(message, error.lineno) from None
