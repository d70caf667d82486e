"""The coverage-guided fuzzer's target. `scripts/fuzz FORMAT` runs it."""

import importlib
import pkgutil
import random
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["relframe"], enable_loader_override=False):
    import parsers
    import relframe

    # What is imported later, on first use, would go without coverage.
    for module in pkgutil.walk_packages(relframe.__path__, "relframe."):
        if module.name.startswith(("relframe.frontends", "relframe.ir", "relframe._functions")):
            importlib.import_module(module.name)


def main(name, corpus, *options):
    def mutate(data, longest, seed):
        chance = random.Random(seed)
        if chance.random() < 0.2:
            return atheris.Mutate(data, longest)
        return parsers.mutated(data.decode(errors="replace"), name, chance).encode()[:longest]

    if Path(corpus).is_dir():
        for number, sample in enumerate(parsers.SAMPLES[name]):
            Path(corpus, f"sample-{number}").write_text(sample, "utf-8")
    with tempfile.TemporaryDirectory() as folder:
        atheris.Setup(
            [sys.argv[0], corpus, *options],
            lambda data: parsers.exercise(data, name, folder),
            custom_mutator=mutate,
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
