"""The files that `relframe export` writes."""

from collections.abc import Callable, Sequence
from functools import partial

from relframe import Unsupported
from relframe.ir import FaultTree, Probability
from relframe_prism_export._chain_model import ChainModel
from relframe_prism_export._checkers import ACYCLIC, CYCLIC, TIMED
from relframe_prism_export._document import Property, comment, properties_text
from relframe_prism_export._propagation_model import PropagationModel, asked_names
from relframe_prism_export._scope import cautions, scope_of
from relframe_prism_export._snapshot_model import SnapshotModel, is_snapshot

Warn = Callable[[str], None]
# An event that remembers having held can double the number of states.
_MOST_WATCHED = 10
_ADVICE = "PRISM's default settings can lose digits, lose a tiny value or fail to converge, so run"
_FRACTIONS = "Read the fraction that -exact prints: the decimal beside it is rounded to 16 places."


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
        return _files(model.text(), properties_text(extremes), [_command(ACYCLIC)], warn)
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
    return _files(model.text(), properties_text(properties), [_command(ACYCLIC)], warn)


def system(tree: FaultTree, warn: Warn) -> tuple[str, str]:
    if is_snapshot(tree):
        snapshot = SnapshotModel(tree)
        asked = properties_text([snapshot.probability()])
        return _files(snapshot.text(), asked, [_command(ACYCLIC)], warn)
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
    return _chain(model, warn)


def _chain(model: ChainModel, warn: Warn) -> tuple[str, str]:
    layout, time = model.layout, "mission_time"
    # Without a mission time, the ticks suit the time that the first failure takes.
    shortest = layout.tree.mission_time or float(
        f"{1 / (layout.total_rate(repairs=False) or 1):.0e}"
    )
    given = []
    if layout.tree.mission_time is None:
        warn(
            f"the model has no mission time, so give PRISM one: -const {time}=VALUE. If that is "
            f"under {shortest:g}, also set shortest_time to it in the model, or digits are lost"
        )
        constant = f"{comment(f'Give it with -const {time}=VALUE')}\nconst double {time};"
        given = ["-const", f"{time}=VALUE"]
    else:
        constant = f"const double {time} = {float(layout.tree.mission_time)!r};"
    timed, untimed = [model.query("unreliability", time)], [model.query("mttf", None)]
    if not layout.permanent:
        timed.append(model.query("unavailability", time))
        untimed.append(model.query("steady_unavailability", None))
    commands = [
        _command([*TIMED, *given], timed),
        _command(ACYCLIC if layout.permanent else CYCLIC, untimed),
    ]
    properties = [each for pair in zip(timed, untimed, strict=True) for each in pair]
    remarks = [
        "A time-bounded probability needs shortest_time, in the model, to be at most its time.",
        *[_FRACTIONS] * (not layout.permanent),
    ]
    text = model.text(model.starts[0], shortest)
    return _files(text, properties_text(properties, [constant]), commands, warn, remarks)


def _command(flags: Sequence[str], only: Sequence[Property] = ()) -> str:
    chosen = ["-prop", ",".join(each.name for each in only)] if only else []
    return " ".join(["prism MODEL.prism MODEL.props", *flags, *chosen])


def _files(
    text: str, properties: str, commands: Sequence[str], warn: Warn, remarks: Sequence[str] = ()
) -> tuple[str, str]:
    """Both files, headed by the commands that give the right answers."""
    warn(f"{_ADVICE}: {'; '.join(commands)}")
    lines = [comment(f"{_ADVICE}:"), *(f"//   {each}" for each in commands), *map(comment, remarks)]
    heading = "\n".join(lines)
    title, _, rest = text.partition("\n\n")
    return f"{title}\n//\n{heading}\n\n{rest}", f"{heading}\n\n{properties}"


WRITERS: dict[str, Callable[[FaultTree, Warn], tuple[str, str]]] = {
    "prism": suitable,
    "prism-mdp": partial(propagation, choices=True),
    "prism-system": system,
}
