"""Between the keys of a table and a law."""

from typing import Any

import attrs

from relframe import ir
from relframe._errors import did_you_mean
from relframe.frontends.toml._lines import Path
from relframe.frontends.toml._strict import StrictConverter
from relframe.frontends.toml._tables import ComponentTable, LawTable

# A law's keys are the names of its fields.
LAWS: dict[str, Any] = {
    "probability": ir.Probability,
    "exponential": ir.Exponential,
    "erlang": ir.Erlang,
    "weibull": ir.Weibull,
    "lognormal": ir.LogNormal,
    "normal": ir.Normal,
    "uniform": ir.Uniform,
    "fixed": ir.Fixed,
    "mixture": ir.Mixture,
}
_KEYS = [name for name in attrs.fields_dict(LawTable) if name != "distribution"]


def read_law(table: LawTable | None, path: Path, converter: StrictConverter) -> ir.Law | None:
    """The law that the table's keys give, or None after reporting why they give none."""
    if table is None:
        return None
    given = {key: value for key in _KEYS if (value := getattr(table, key)) is not None}
    name = (table.distribution or _implied(given)).lower()
    if name not in LAWS:
        hint = did_you_mean(name, LAWS) or f"; there are {', '.join(LAWS)}"
        missing = 'give a rate, a probability or a distribution = "..." with its parameters'
        converter.fault(path, f"unknown distribution {name!r}{hint}" if name else missing)
        return None
    needed = list(attrs.fields_dict(LAWS[name]))
    if given.keys() != set(needed):
        found = ", ".join(given) or "none of its keys"
        converter.fault(path, f"the {name} law takes {' and '.join(needed)}, but this has {found}")
        return None
    if name == "mixture":
        return _mixture(given["components"], (*path, "components"), converter)
    law: ir.Law = LAWS[name](**given)
    return law


def _implied(given: dict[str, Any]) -> str:
    if "rate" in given:
        return "erlang" if "stages" in given else "exponential"
    return "probability" if "probability" in given else ""


def _mixture(raw: list[Any], path: Path, converter: StrictConverter) -> ir.Law | None:
    components = []
    for index, each in enumerate(raw):
        table = converter.convert(each, ComponentTable, (*path, index))
        if table and (law := read_law(table, (*path, index), converter)):
            components.append((table.weight, law))
    return ir.Mixture(components) if len(components) == len(raw) else None


def law_keys(law: ir.Law) -> dict[str, Any]:
    """The keys that `read_law` turns back into the law."""
    keys = attrs.asdict(law, recurse=False)
    if isinstance(law, ir.Mixture):
        keys["components"] = [{"weight": w, **law_keys(each)} for w, each in law.components]
    name = next(name for name, kind in LAWS.items() if kind is type(law))
    return keys if _implied(keys) else {"distribution": name, **keys}
