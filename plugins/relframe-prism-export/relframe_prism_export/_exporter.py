"""The files that `relframe export` writes."""

from collections.abc import Callable
from functools import partial

from relframe import Unsupported
from relframe.ir import FaultTree, Probability
from relframe_prism_export._chain_model import ChainModel
from relframe_prism_export._document import comment, properties_text
from relframe_prism_export._propagation_model import PropagationModel, asked_names
from relframe_prism_export._scope import cautions, scope_of
from relframe_prism_export._snapshot_model import SnapshotModel, is_snapshot

Warn = Callable[[str], None]
# An event that remembers having held can double the number of states.
_MOST_WATCHED = 10


def suitable(tree: FaultTree, warn: Warn) -> tuple[str, str]:
    """The model and its properties: fault propagation if that has a meaning, else the system."""
    if all(isinstance(event.law, Probability) for event in tree.events):
        try:
            scope_of(tree)
        except Unsupported as reason:
            warn(f"the export gives the probability of the top, and no propagation: {reason}")
        else:
            warn("this is fault propagation; for the top's probability, export to prism-system")
            return propagation(tree, warn, choices=False)
    return system(tree, warn)


def propagation(tree: FaultTree, warn: Warn, *, choices: bool) -> tuple[str, str]:
    scope = scope_of(tree)
    for caution in cautions(scope):
        warn(caution)
    subjects = [None, *(event.name for event in scope.starters)]
    if choices:
        model = PropagationModel(scope, choices=True)
        extremes = (model.propagation(each, end) for each in subjects for end in ("min", "max"))
        return model.text(), properties_text(extremes)
    asked = asked_names(scope)
    names = [event.name for event in scope.events]
    watched = [name for name in names if name in asked]
    if left_out := set(watched[_MOST_WATCHED:]):
        warn(
            f"the properties leave out the involvement of {len(left_out)} events, to keep the "
            "model small; analyze --backend prism checks all of them"
        )
    model = PropagationModel(scope, choices=False, watched=watched[:_MOST_WATCHED])
    properties = [model.propagation(each) for each in subjects]
    properties += [model.involvement(name) for name in names if name not in left_out]
    return model.text(), properties_text(properties)


def system(tree: FaultTree, warn: Warn) -> tuple[str, str]:
    if is_snapshot(tree):
        snapshot = SnapshotModel(tree)
        return snapshot.text(), properties_text([snapshot.probability()])
    model = ChainModel(tree)
    if len(model.starts) > 1:
        assert model.chance_at_start is not None
        what, name, *_ = model.chance_at_start
        element = tree.elements.get(name)
        raise Unsupported(
            f"the {'probability' if what in ('p', 'spread') else what} of {name!r} is drawn at "
            "time 0, but a PRISM CTMC cannot start at random; analyze --backend prism checks each "
            "start by itself",
            element.where if element else None,
        )
    time = "mission_time"
    if tree.mission_time is None:
        warn(f"the model has no mission time, so give PRISM one: -const {time}=VALUE")
        constant = f"{comment(f'Give it with -const {time}=VALUE')}\nconst double {time};"
    else:
        constant = f"const double {time} = {float(tree.mission_time)!r};"
    properties = [model.query("unreliability", time), model.query("mttf", None)]
    if not model.layout.permanent:
        properties += [
            model.query("unavailability", time),
            model.query("steady_unavailability", None),
        ]
    return model.text(model.starts[0]), properties_text(properties, [constant])


WRITERS: dict[str, Callable[[FaultTree, Warn], tuple[str, str]]] = {
    "prism": suitable,
    "prism-mdp": partial(propagation, choices=True),
    "prism-system": system,
}
