"""The coverage-guided fuzzer's target. `scripts/fuzz FORMAT` runs it."""

import gc
import importlib
import pkgutil
import random
import sys
import tempfile
import types
from pathlib import Path

import atheris

import parsers
import relframe

_COVERED = (
    "relframe.frontends",
    "relframe.ir",
    "relframe._evaluation",
    "relframe._expressions",
    "relframe._files",
    "relframe._functions",
    "relframe._terms",
)


def instrument():
    """Atheris's import hook misses an editable install, so the functions are patched in place."""
    for module in pkgutil.walk_packages(relframe.__path__, "relframe."):
        if module.name.startswith(_COVERED):
            importlib.import_module(module.name)
    functions = [
        each
        for each in gc.get_objects()
        if isinstance(each, types.FunctionType)
        and str(each.__module__).startswith(_COVERED)
        and each.__code__.co_filename.endswith(".py")
    ]
    assert functions, "nothing to instrument"
    for function in functions:
        atheris.instrument_func(function)


def main(name, corpus, *options):
    def mutate(data, longest, seed):
        chance = random.Random(seed)
        if chance.random() < 0.2:
            return atheris.Mutate(data, longest)
        return parsers.mutated(data.decode(errors="replace"), name, chance).encode()[:longest]

    instrument()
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
