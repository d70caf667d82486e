"""Which elements and attributes UPPAAL's XML has, so that no other is passed over in silence."""

from collections.abc import Iterator
from typing import NamedTuple

from relframe._errors import Problem, did_you_mean
from relframe.frontends.uppaal._xml import Element


class _Shape(NamedTuple):
    once: str = ""
    """The children of which it takes one at most."""
    many: str = ""
    needs: str = ""
    """The attributes that it must have."""
    allows: str = ""
    text: bool = False


_DRAWN = "x y color"
_TEXT = _Shape(allows=_DRAWN, text=True)
_REFERENCE = _Shape(needs="ref")
_SHAPES = {
    "nta": _Shape("imports declaration instantiation system queries", "template lsc"),
    "template": _Shape("name parameter declaration init", "location branchpoint transition"),
    "location": _Shape("name urgent committed", "label", "id", _DRAWN),
    "branchpoint": _Shape("name", "", "id", _DRAWN),
    "transition": _Shape("source target", "label nail", "", f"id controllable action {_DRAWN}"),
    "label": _Shape(needs="kind", allows=_DRAWN, text=True),
    "queries": _Shape(many="query option"),
    "query": _Shape("formula comment", "option result expect resource"),
    "option": _Shape(needs="key", allows="value"),
    **dict.fromkeys(("init", "source", "target"), _REFERENCE),
    **dict.fromkeys(("urgent", "committed", "nail"), _Shape(allows=_DRAWN)),
    **dict.fromkeys(("imports", "declaration", "instantiation", "system"), _TEXT),
    **dict.fromkeys(("name", "parameter", "formula", "comment"), _TEXT),
}


def structure_problems(element: Element) -> Iterator[Problem]:
    """Charts and stored results change no answer, so nothing within them is looked at."""
    tag, shape = element.tag, _SHAPES.get(element.tag)
    if shape is None:
        return
    attributes = f"{shape.needs} {shape.allows}".split()
    for name in element.attributes:
        # One with a namespace, such as a schema's location, is not the model's business.
        if name not in attributes and ":" not in name and name != "xmlns":
            message = f"<{tag}> has no attribute {name!r}{did_you_mean(name, attributes)}"
            yield Problem(message, element.where)
    if shape.needs and not element.attributes.get(shape.needs):
        yield Problem(f"<{tag}> needs the attribute {shape.needs!r}", element.where)
    if not shape.text and (text := element.text.strip()):
        yield Problem(f"unexpected text {text[:30]!r} in <{tag}>", element.where)
    once, seen = shape.once.split(), set()
    known = once + shape.many.split()
    for child in element.children:
        if child.tag not in known:
            hint = "; write < as &lt;" if shape.text else did_you_mean(child.tag, known)
            yield Problem(f"<{child.tag}> does not belong in <{tag}>{hint}", child.where)
            continue
        if child.tag in seen and child.tag in once:
            yield Problem(f"<{tag}> takes one <{child.tag}>", child.where)
        seen.add(child.tag)
        yield from structure_problems(child)
