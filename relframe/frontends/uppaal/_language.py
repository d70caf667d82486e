"""Reads the text of labels and queries. The text is parsed, and never run."""

import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import lark
from attrs import evolve

from relframe._errors import Location, ModelError, Problem, Unsupported
from relframe._limits import DEEPEST_LABEL
from relframe.frontends.uppaal._grammar import GRAMMAR, STARTS
from relframe.frontends.uppaal._trees import DECIMAL_COMMA, TIGHT_QUANTIFIERS, Builder, Misread
from relframe.ir import automata as ir

Declarations: TypeAlias = Sequence[ir.Label[Any]]
"""A network's global declarations, which tell the dynamic templates from the types."""

_DYNAMIC = re.compile(r"\bdynamic\s+([\w$]+)\s*\(")
_QUANTIFIER = re.compile(r"\b(sum|forall|exists)\s*\(\s*\w+\s*:\s*([\w$]+)\s*\)\s*(\(?)")
_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*(?:.*?\*/|(?P<open>.*))', re.DOTALL)
_DISPLAY_BLOCK = re.compile(r"\b(?:gantt|progress)\s*\{[^{}]*\}")
_DECLINED_DECLARATIONS = (
    (r'\bimport\s*"', "import of an external library is not supported"),
    (r"\bchan\s+priority\b", "channel priorities have no stochastic meaning"),
    (r"\bsystem\b(?:(?!\bsystem\b)[\w\s,])*<", "process priorities have no stochastic meaning"),
    (r"\b(?:before|after)_update\s*\{", "before_update and after_update are not supported"),
    (r'"[^"\n]*"', "strings are not supported"),
)
_DECLINED_QUERIES = (
    (
        r"^\s*(?:strategy\s|control\w*\s*[:(]|(?:min|max)(?:E|Pr)\b|(?:load|save)Strategy\b)"
        r"|[)}\w]\s+(?:under|imitate)\s+\w+\s*$|\bcontrol\s*:",
        "Stratego strategy queries are not supported",
    ),
    (r"^\s*Pr\s*(?:\(|\[\s*\]|<>)", "MITL queries are not supported"),
    (
        r"^\s*(?:[AE]\s*(?:\[\s*\]|<>)|A\s*\[|(?:sup|inf|bounds|sat)\s*[:{]|Pmax\b)|-->",
        "symbolic queries are not supported",
    ),
)
_EXPECTED = {"SEMICOLON": "';'", "RPAR": "')'", "RSQB": "']'", "COLON": "':'", "RBRACE": "'}'"}


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(GRAMMAR, parser="lalr", start=STARTS, transformer=Builder())


def _spaces(found: re.Match[str]) -> str:
    if found[0][0] == '"' or found.lastgroup == "open":
        return found[0]
    return "\n".join(" " * len(line) for line in found[0].split("\n"))


def without_comments(text: str) -> str:
    """The text with its comments blanked, so that every offset and line stays as it was."""
    return _COMMENT.sub(_spaces, text) if "/" in text else text


def _tight_quantifiers(code: str, declarations: Declarations) -> frozenset[int]:
    """Those over spawned processes, which utap's `parser.y` ends before any operator.

    It takes `forall` and `exists` only with a bracket. Without one they read as over a range.
    """
    found = [each for each in _QUANTIFIER.finditer(code) if each[1] == "sum" or each[3]]
    if not found:
        return frozenset()
    nodes = (node for each in declarations for node in each.tree)
    spawned = {node.name for node in nodes if isinstance(node, ir.Dynamic)}
    spawned.update(_DYNAMIC.findall(code))
    return frozenset(each.start() for each in found if each[2] in spawned)


def _tree(code: str, start: str, declarations: Declarations) -> Any:
    if "/*" in code:
        raise Misread(code.index("/*"), "this comment is never closed")
    TIGHT_QUANTIFIERS.set(_tight_quantifiers(code, declarations))
    try:
        tree = _parser().parse(code, start=start)
    except lark.UnexpectedCharacters as error:
        raise Misread(error.pos_in_stream or 0, f"unexpected {error.char!r}") from None
    except lark.UnexpectedToken as error:
        at = error.token.start_pos or 0
        if re.search(r"\d,\d", code[max(0, at - 2) : at + 2]):
            raise Misread(at, DECIMAL_COMMA) from None
        closers = [word for name, word in _EXPECTED.items() if name in error.accepts]
        hint = f"; is {closers[0]} missing?" if closers else ""
        if error.token.type == "$END":
            raise Misread(len(code.rstrip()), f"the text ends too soon{hint}") from None
        raise Misread(at, f"unexpected {str(error.token)!r}{hint}") from None
    except RecursionError:
        raise Misread(0, "this nests too deeply") from None
    if len(code) > DEEPEST_LABEL and ir.depth(tree) > DEEPEST_LABEL:
        raise Misread(0, f"a label may be {DEEPEST_LABEL:,} operations deep at most")
    return tree


def label(
    text: str, start: str, title: str, where: Location | None, declarations: Declarations = ()
) -> ir.Label[Any] | None:
    """The label, or None if it holds only comments. `start` is a rule of the grammar."""
    code, blank = without_comments(text), ir.Label(text, None, title, where)
    if not code.strip():
        return None
    if start == "declarations":
        code = _DISPLAY_BLOCK.sub(_spaces, code)
        for pattern, reason in _DECLINED_DECLARATIONS:
            if found := re.search(pattern, code):
                raise Unsupported(str(blank.problem(found.start(), reason)))
    try:
        if start == "channel":
            code, start = code.rstrip(), "expressions"
            if code[-1] not in "!?":
                raise Misread(len(code), "a synchronisation ends in ! or ?")
            code = code[:-1]
        return ir.Label(text, _tree(code, start, declarations), title, where)
    except Misread as error:
        raise ModelError([blank.problem(error.at, error.message)]) from None


def sends(channel: ir.Label[Any] | None) -> bool:
    return channel is not None and without_comments(channel.text).rstrip().endswith("!")


def query(
    text: str,
    where: Location | None = None,
    settings: Mapping[str, float] | None = None,
    comment: str = "",
    declarations: Declarations = (),
) -> ir.Query:
    """A query that cannot be read or answered is kept, with the reason."""
    code = re.sub(r"\\(?=[ \t]*\n)|\?(?=\s*$)", " ", without_comments(text))
    shown = " ".join(code.split())
    title = f"query {shown if len(shown) <= 60 else shown[:57] + '...'!r}"
    formula = _formula(code, declarations)
    return ir.Query(ir.Label(text, formula, title, where), settings or {}, comment)


def _formula(code: str, declarations: Declarations) -> ir.Formula:
    for pattern, reason in _DECLINED_QUERIES:
        if re.search(pattern, code):
            return ir.Declined(reason)
    try:
        formula: ir.Formula = _tree(code, "query", declarations)
    except Misread as error:
        if re.match(r"\s*Pr\b.*(?:<>|\[\s*\]|\b[UR])\s*\[[^][]*,", code, re.DOTALL):
            return ir.Declined("MITL queries are not supported")
        return ir.Malformed(error.message, error.at)
    if not isinstance(formula, ir.Simulation):
        return formula
    spans = [(slice(*map(int, span.split(":"))), value) for span, value in formula.values]
    return evolve(formula, values=tuple((" ".join(code[s].split()), value) for s, value in spans))


def query_file(text: str, path: str, declarations: Declarations) -> list[ir.Query]:
    """The queries of a `.q` file: one on each line, which a backslash continues."""
    code = without_comments(text)
    if "/*" in code:
        where = Location(path, code.count("\n", 0, code.index("/*")) + 1)
        raise ModelError([Problem("this comment is never closed", where)])
    queries, line, position = [], 1, 0
    for found in re.finditer(r"\S(?:\\[ \t]*\n|[^\n])*", code):
        line, position = line + code.count("\n", position, found.start()), found.start()
        queries.append(query(found[0].rstrip(), Location(path, line), declarations=declarations))
    return queries
