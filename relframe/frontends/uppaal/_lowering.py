"""Builds the network that a model of faults, generators and state machines stands for."""

import textwrap
from collections.abc import Iterable

from relframe.frontends.uppaal import _fault_templates as fixed
from relframe.frontends.uppaal import _language as language
from relframe.frontends.uppaal._drawing import Names, draw, joined, real
from relframe.frontends.uppaal._machine_templates import MachineDrawing
from relframe.ir import Gate
from relframe.ir import automata as ir


def lower(model: ir.FaultModel) -> ir.Network:
    """The network, in which `system_down()` says whether the top holds."""
    return _Lowering(model).network()


def _listed(values: Iterable[object]) -> str:
    text = ", ".join(str(each).lower() if isinstance(each, bool) else str(each) for each in values)
    return "{ " + "\n    ".join(textwrap.wrap(text, 90)) + " }"


def _comment(text: str) -> str:
    return "".join(f"// {line}\n" for line in textwrap.wrap(text, 96))


class _Lowering:
    def __init__(self, model: ir.FaultModel) -> None:
        self.model = model
        self.names = Names(fixed.RESERVED)
        self.renamed: list[tuple[str, str]] = []
        names = [self.name(machine.name) for machine in model.machines]
        self.constants = [
            f"const int {self.name(each.name)} = {model.groups[each.name].start};\n"
            for each in model.generators
        ]
        self.parameters = [
            f"const double {self.name(name)} = {real(value)};\n"
            for name, value in model.parameters.items()
        ]
        self.machines = [
            MachineDrawing(machine, name, model, self.names)
            for machine, name in zip(model.machines, names, strict=True)
        ]

    def name(self, wish: str) -> str:
        name = self.names.fresh(wish)
        if name != wish:
            self.renamed.append((wish, name))
        return name

    def network(self) -> ir.Network:
        model = self.model
        templates = [fixed.generator()] if model.generators else []
        templates += [fixed.signal()] if any(each.listens for each in self.machines) else []
        for each in self.machines:
            names = Names({*fixed.RESERVED, each.state, each.seen})
            templates.append(each.template(names, self.renamed))
        system = f"system {', '.join(template.name for template in templates)};\n"
        templates += [fixed.fault()] if model.generators else []
        texts = {"global declarations": self.declarations(), "system declarations": system}
        read = (language.label(text, "declarations", title, None) for title, text in texts.items())
        labels = tuple(filter(None, read))
        queries = [language.query(*each, declarations=labels) for each in model.queries]
        notes = [f"in queries and in UPPAAL, {old!r} is called {new}" for old, new in self.renamed]
        return ir.Network(
            declarations=labels,
            templates=tuple(templates),
            queries=tuple(queries),
            parameters=model.parameters,
            warnings=notes if len(notes) < 6 else [*notes[:4], "more names are changed likewise"],
            where=model.where,
        )

    def declarations(self) -> str:
        parts = [_comment(self.model.description), fixed.LAWS]
        if self.parameters:
            note = "// For queries. The laws below already hold these values.\n"
            parts.append(note + "".join(self.parameters))
        if self.model.generators:
            parts += self.generators()
        parts += [each.declarations() for each in self.machines]
        if awaits := [test for each in self.machines for test in each.awaits()]:
            either = " ||\n        ".join(awaits)
            parts.append(f"bool awaited(t_gen gid) {{\n    return {either};\n}}\n")
        if any(edge.renew for machine in self.model.machines for edge in machine.transitions):
            parts.append(self.renewal())
        if self.model.top is not None:
            parts.append(self.top(self.model.top))
        return "\n".join(filter(None, parts))

    def generators(self) -> list[str]:
        faults, sources = self.model.faults, self.model.sources
        numbers = {fault.name: number for number, fault in enumerate(faults)}
        parts = [
            "// Each generator has a number, gid. A name gives the number of its first copy.\n"
            f"typedef int[0,{len(sources) - 1}] t_gen;\n{''.join(self.constants)}",
            fixed.GENERATORS.format(
                fid=_listed(numbers[fault.name] for _, fault in sources),
                limits=_listed(generator.limit or 0 for generator, _ in sources),
                overlaps=_listed(generator.overlap for generator, _ in sources),
                faults=len(faults),
                kinds=_listed(fault.kind.upper() for fault in faults),
            ),
        ]
        for field in ("arrival", "duration", "pause"):
            lines = [
                f"    if (i == {number}) return {draw(law)};  // {fault.name!r}\n"
                for number, fault in enumerate(faults)
                if (law := getattr(fault, field)) is not None
            ]
            parts.append(f"double {field}(int i) {{\n{''.join(lines)}    return NEVER;\n}}\n")
        return parts

    def renewal(self) -> str:
        lines = [f"{array}[i] = 0;" for array in ("factive", "fpresent", "fmade")] + ["fera[i]++;"]
        lines += [f"{each.seen}[i] = false;" for each in self.machines if each.listens]
        body = "".join(f"        {line}\n" for line in lines)
        loop = f"    int i;\n    for (i = first; i <= last; i++) {{\n{body}    }}\n"
        return f"void renew(int first, int last) {{\n{loop}}}\n"

    def top(self, top: str) -> str:
        gates = self.model.needed_gates
        down = {each.machine.name: f"({each.is_down()})" for each in self.machines}
        down |= {gate.name: f"down_now[{number}]" for number, gate in enumerate(gates)}

        def is_down(name: str) -> str:
            if name in down:
                return down[name]
            first, *others = self.model.groups[name]
            if others:
                return f"(exists (i : int[{first},{others[-1]}]) factive[i] > 0)"
            return f"(factive[{first}] > 0)"

        lines = [f"    bool down_now[{len(gates)}];\n"] if gates else []
        for gate in gates:
            output = _output(gate, [is_down(name) for name in gate.inputs])
            lines.append(f"    {down[gate.name]} = {output};  // {gate.name!r}\n")
        return f"bool system_down() {{\n{''.join(lines)}    return {is_down(top)};\n}}\n"


def _output(gate: Gate, inputs: list[str]) -> str:
    match gate.kind:
        case "or":
            return joined("||", inputs)
        case "not":
            return f"!{inputs[0]}"
        case "vote":
            return f"{joined('+', inputs)} >= {gate.k}"
        case "xor":
            return f"{joined('+', inputs)} == 1"
    return joined("&&", inputs)
