"""What `check` and `plugins` print for people."""

from collections.abc import Mapping
from typing import Any

from relframe._wording import shown_size
from relframe.cli._terminal import table, wrapped


def description(found: Mapping[str, Any]) -> str:
    """`found` is what `check --json` prints."""
    facts = {
        "model": f"a valid {found['model_class']}",
        "top": ", ".join(found["tops"]),
        "size": shown_size(found["size"]),
        "uses": ", ".join(found["features"]),
        "parameters": ", ".join(f"{k} = {v:.12g}" for k, v in found["parameters"].items()),
    }
    measure = found["measure"]
    replies = [each for each in found["backends"] if not each["bystander"]] or found["backends"]
    rows = [(each["name"], "yes" if each["capable"] else "no", each["reason"]) for each in replies]
    parts = [
        table([pair for pair in facts.items() if pair[1]], heading=False),
        f"Backends for {measure}\n{table([('backend', 'able', 'why'), *rows])}",
    ]
    if found["plan"]:
        steps = (wrapped(step, "  - ") for step in found["plan"])
        parts.append("\n".join([f"The plan of {rows[0][0]}", *steps]))
    return "\n\n".join(parts)


def components(found: Mapping[str, list[dict[str, Any]]], failures: Mapping[str, str]) -> str:
    """The importers, backends and exporters, under the distribution that each comes from."""
    groups: dict[str, list[tuple[str, str, str]]] = {}
    for kind, offered in found.items():
        for each in offered:
            status = each["description"] + (f" ({each['engine']})" if each["engine"] else "")
            status = f"unavailable: {each['unavailable']}" if each["unavailable"] else status
            title = f"{kind.capitalize()} from {each['from']}"
            groups.setdefault(title, []).append(("", each["name"], status))
    if failures:
        groups["Plugins"] = [("", name, f"not loaded: {why}") for name, why in failures.items()]
    return "\n\n".join(
        f"{wrapped(title)}\n{table(rows, heading=False)}" for title, rows in groups.items()
    )
