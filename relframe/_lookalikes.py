"""Characters that are not what they look like, as word processors and web pages bring them in."""

import re
import unicodedata

# By code point, since the source could not show the difference either.
_LATIN_TWINS = {
    "A": "391 410", "B": "392 412", "C": "421", "E": "395 415", "H": "397 41d", "I": "399 406",
    "K": "39a 41a", "M": "39c 41c", "N": "39d", "O": "39f 41e", "P": "3a1 420", "T": "3a4 422",
    "X": "3a7 425", "Y": "3a5", "Z": "396", "a": "430", "c": "441", "e": "435", "i": "456",
    "o": "3bf 43e", "p": "440", "x": "445", "y": "443",
}  # fmt: skip
_SIGN_TWINS = {
    '"': "ab bb 201c 201d 201e 2033",
    "'": "2018 2019 201a 2032",
    "-": "2010 2011 2012 2013 2014 2212",
    "*": "b7 d7 2217",
    ";": "37e",
    "<=": "2264",
    ">=": "2265",
}
_LETTERS, _SIGNS = (
    {int(code, 16): plain for plain, codes in twins.items() for code in codes.split()}
    for twins in (_LATIN_TWINS, _SIGN_TWINS)
)
_REARRANGING = re.compile("[\v\f\x85\u2028\u2029](?=[^\\S\n]*\\S)|[\u202a-\u202e\u2066-\u2069]")


def appearance(name: str) -> str:
    """What is left of a name to the eye. Names that look alike have the same appearance."""
    if not name.isascii():
        plain = unicodedata.normalize("NFKC", name).translate(_LETTERS | _SIGNS)
        name = "".join(each for each in plain if unicodedata.category(each) != "Cf")
    return " ".join(name.split())


def composed(text: str) -> str:
    """The text with each letter and its accents as one character, whichever way it was typed."""
    if unicodedata.is_normalized("NFC", text):
        return text
    # Word by word, so that no accent joins a bracket or the last letter of an escape.
    word = r"(?<![\\\w])\w[\w\x80-\u037d\u037f-\U0010ffff]*"
    return re.sub(word, lambda found: unicodedata.normalize("NFC", found[0]), text)


def misleading(text: str) -> tuple[int, str] | None:
    """The first line that an editor may show otherwise than it is read, and why."""
    if text.isascii() and "\v" not in text and "\f" not in text:
        return None
    if (found := _REARRANGING.search(text)) is None:
        return None
    effect = "ends no line or comment" if found[0].isspace() else "reorders what is shown"
    line = text.count("\n", 0, found.start()) + 1
    return line, f"{_named(found[0])} {effect}, so the line may not mean what an editor shows"


def likely_cause(line: str) -> str:
    """A suffix for the message about a faulty line, if something on it is easily overlooked."""
    if line.lstrip().startswith("```"):
        return "; remove the Markdown fence (```)"
    if line.startswith(("<<<<<<<", "=======", ">>>>>>>")):
        return "; this line is left from a merge conflict"
    if line.startswith("{\\rtf"):
        return "; this is Rich Text, so save it as plain text"
    if "\x1b[" in line:
        return "; the line holds a terminal's colour codes"
    for character in re.findall(r"[^\t -~]", line[:10_000]):
        plain = _SIGNS.get(ord(character)) or unicodedata.normalize("NFKC", character)
        if plain != character and plain.isascii():
            return f"; the line holds {_named(character)}, which is not {plain!r}"
        if unicodedata.category(character) in ("Cc", "Cf"):
            return f"; the line holds the invisible {_named(character)}"
    return ""


def _named(character: str) -> str:
    return f"U+{ord(character):04X} ({unicodedata.name(character, 'control character').lower()})"
