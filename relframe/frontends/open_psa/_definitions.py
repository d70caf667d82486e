"""Gathers the definitions of a model, and resolves names by container and role."""

from collections.abc import Container
from typing import NamedTuple

from relframe._errors import Problem, Unsupported, did_you_mean, worth_suggesting
from relframe._limits import DEEPEST_COMPONENT, LONGEST_PATH
from relframe.frontends.open_psa._xml import Fault, Node, allow, attribute, contents, plain_contents

_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_IN_TREE = (*_DATA, "define-gate", "define-component", "define-CCF-group", "define-substitution")
_BESIDE_TREES = {
    "define-event-tree": "an event tree",
    "define-initiating-event": "the initiating event of an event tree",
    "define-initiating-event-group": "a group of initiating events",
    "define-consequence": "a consequence of an event tree",
    "define-consequence-group": "a group of consequences",
    "define-rule": "a rule of an event tree",
    "define-alignment": "an alignment",
}
_AT_TOP = (
    *_BESIDE_TREES,
    *("define-fault-tree", "model-data", "define-CCF-group", "define-substitution"),
    *("define-extern-library", "define-extern-function"),
)


class Definition(NamedTuple):
    kind: str
    """`gate`, `basic-event`, `house-event`, `parameter` or `CCF-group`."""
    name: str
    """The bare name if it is public, and its full path if it is private."""
    scope: str
    """The path of its container with a final dot, or nothing."""
    node: Node
    body: list[Node]
    label: str = ""
    flavor: str = ""


class Names:
    """One namespace."""

    def __init__(self) -> None:
        self.defined: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}
        self._suggestions = 0

    def add(self, definition: Definition, path: str) -> None:
        earlier = self.defined.get(definition.name) or (
            self._by_path.get(path) if definition.scope else None
        )
        if earlier is not None:
            message = f"{definition.name!r} is defined twice (first at {earlier.node.where})"
            raise Fault(definition.node, message)
        self.defined[definition.name] = self._by_path[path] = definition

    def find(self, name: str, kind: str, scope: str, node: Node) -> Definition:
        """Its own container comes first, then public names and paths, then outer containers."""
        found = self._by_path.get(scope + name)
        if found is not None and kind in ("event", found.kind):
            return found
        candidates = [found, self.defined.get(name), self._by_path.get(name)]
        while scope := scope[: scope.rfind(".", 0, -1) + 1]:
            candidates.append(self._by_path.get(scope + name))
        for each in filter(None, candidates):
            if kind in ("event", each.kind):
                return each
        for each in filter(None, candidates):
            raise Fault(node, f"{name!r} is a {each.kind}, and not a {kind}")
        self._suggestions += 1
        known = self.defined if worth_suggesting(self._suggestions, len(self.defined)) else ()
        private = next((each for each in known if each.endswith(f".{name}")), None)
        hint = f"; the private {private!r} needs its path" if private else did_you_mean(name, known)
        raise Fault(node, f"the {kind} {name!r} is not defined{hint}")


class Definitions:
    """Everything that the files define."""

    def __init__(self) -> None:
        self.events = Names()
        self.parameters = Names()
        self.groups = Names()
        self.members: dict[str, list[str]] = {}
        """The members of each common-cause group, which the group itself defines."""
        self.declined: dict[str, tuple[str, Node]] = {}
        self.faults: list[Problem] = []
        self.label = ""
        self._containers: dict[str, Node] = {}

    def add_model(self, root: Node) -> None:
        if root.tag != "opsa-mef":
            raise Fault(root, f"the root element is <{root.tag}>, and not <opsa-mef>")
        allow(root, "name")
        body, label, _ = _described(root)
        self.label = self.label or label
        self._add_all(body, _AT_TOP, "", private=False)

    def _add_all(
        self, nodes: list[Node], allowed: tuple[str, ...], scope: str, *, private: bool
    ) -> None:
        for node in nodes:
            try:
                if node.tag not in allowed:
                    hint = did_you_mean(node.tag, allowed) * (node.tag not in _AT_TOP + _IN_TREE)
                    raise Fault(node, f"<{node.tag}> cannot stand here{hint}")
                self._add(node, scope, private)
            except Fault as fault:
                self.faults.append(fault.problem)

    def _add(self, node: Node, scope: str, private: bool) -> None:
        kind = node.tag.removeprefix("define-")
        if kind == "model-data":
            allow(node)
            self._add_all(_described(node)[0], _DATA, "", private=False)
        elif kind == "substitution":
            message = "substitutions change the answer, and relframe does not apply them"
            raise Unsupported(f"{message} ({node.attributes.get('name', '')!r})", node.where)
        elif node.tag in _BESIDE_TREES:
            self._decline(node)
        # A library is never loaded. A call of one of its functions is declined where it stands.
        elif not kind.startswith("extern-"):
            self._define(kind, node, scope, private)

    def _decline(self, node: Node) -> None:
        self.declined[node.attributes.get("name", "")] = _BESIDE_TREES[node.tag], node
        for child in node.children:
            if child.tag == "define-sequence":
                what = "a sequence of an event tree"
                self.declined[child.attributes.get("name", "")] = what, child

    def _define(self, kind: str, node: Node, scope: str, private: bool) -> None:
        extra = "unit" if kind == "parameter" else "model" if kind == "CCF-group" else "role"
        name = _own_name(node, "role", extra)
        if (role := node.attributes.get("role")) is not None:
            if role not in ("private", "public"):
                raise Fault(node, f"a role is private or public, not {role!r}")
            private = role == "private"
        body, label, flavor = _described(node)
        path = scope + name
        if kind in ("fault-tree", "component", "gate") and len(path) > LONGEST_PATH:
            raise Fault(node, f"a name and its path may have {LONGEST_PATH:,} characters at most")
        if kind in ("fault-tree", "component"):
            if (first := self._containers.setdefault(path, node)) is not node:
                raise Fault(node, f"{path!r} is defined twice (first at {first.where})")
            if path.count(".") > DEEPEST_COMPONENT:
                raise Fault(node, f"components may nest {DEEPEST_COMPONENT} deep at most")
            self._add_all(body, _IN_TREE, f"{path}.", private=private)
            return
        definition = Definition(kind, path if private else name, scope, node, body, label, flavor)
        if kind == "CCF-group":
            self._add_members(definition, private)
            self.groups.add(definition, path)
        else:
            (self.parameters if kind == "parameter" else self.events).add(definition, path)

    def _add_members(self, group: Definition, private: bool) -> None:
        names = self.members[group.name] = []
        for members in (node for node in group.body if node.tag == "members"):
            for node in plain_contents(members, 1):
                if node.tag != "basic-event":
                    raise Fault(node, f"a member is a <basic-event>, not <{node.tag}>")
                contents(node, 0, 0)
                path = group.scope + (name := _own_name(node))
                names.append(path if private else name)
                self.events.add(Definition("basic-event", names[-1], group.scope, node, []), path)


def fresh(wish: str, taken: Container[str]) -> str:
    name, number = wish, 1
    while name in taken:
        number += 1
        name = f"{wish}_{number}"
    return name


def _own_name(node: Node, *optional: str) -> str:
    name = attribute(node, "name", *optional)
    if "." in name:
        raise Fault(node, f"the name {name!r} cannot hold a dot, which joins the parts of a path")
    return name


def _described(node: Node) -> tuple[list[Node], str, str]:
    """The children that say what it is, its label, and its attribute `flavor`."""
    body, label, flavor = [], "", ""
    for child in node.children:
        if child.tag == "label":
            plain_contents(child, 0, 0)
            label = " ".join(child.text.split())
        elif child.tag == "attributes":
            for each in child.children:
                if each.tag != "attribute":
                    raise Fault(each, f"<{each.tag}> cannot stand among attributes")
                contents(each, 0, 0)
                if each.attributes.get("name") == "flavor":
                    flavor = each.attributes.get("value", "")
        else:
            body.append(child)
    return body, label, flavor


def only_child(definition: Definition, what: str) -> Node:
    if len(definition.body) != 1:
        message = f"{definition.name!r} needs one {what}, but has {len(definition.body)}"
        raise Fault(definition.node, message)
    return definition.body[0]


def truth(node: Node) -> bool:
    contents(node, 0, 0)
    value = attribute(node, "value")
    if value not in ("true", "false", "1", "0"):
        raise Fault(node, f"expected true or false, not {value!r}")
    return value in ("true", "1")
