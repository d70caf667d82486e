"""Tells XML formats apart without loading a parser."""

import re

from relframe._files import Source

_PROLOG = r"\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>"


def root_tag(source: Source) -> str:
    """The name of the root element without its prefix, or nothing if the text is not XML."""
    if not re.match(r"\s*<", source.text):
        return ""
    prolog, position = re.compile(_PROLOG, re.DOTALL), 0
    while found := prolog.match(source.text, position):
        position = found.end()
    root = re.compile(r"<(?:\w+:)?([\w-]+)").match(source.text, position)
    return root[1] if root else ""
