"""What every importer must do."""

import random
from pathlib import Path

import pytest

import relframe
from relframe.ir import FaultTree, Model
from relframe.plugin import Source

_FOREIGN = ("", "Dear reader,\nthis is no model.\n", "a,b\n1,2\n", '{"a": 1}', "<html></html>")


class ImporterConformance:
    """Set `importer` to its name, and `sample` to a small valid file in UTF-8.

    Override `plugins` if it is not installed.
    """

    importer: str
    sample: Path

    @pytest.fixture
    def plugins(self) -> relframe.Registry:
        return relframe.Registry()

    def _load(self, plugins: relframe.Registry, path: Path) -> Model:
        return relframe.load(path, format=self.importer, plugins=plugins)

    def test_it_is_chosen_by_content(self, plugins: relframe.Registry, tmp_path: Path) -> None:
        (path := tmp_path / "a model.unusual").write_bytes(self.sample.read_bytes())
        assert relframe.load(path, plugins=plugins) == self._load(plugins, self.sample)

    @pytest.mark.parametrize("text", _FOREIGN)
    def test_it_claims_no_other_text(self, plugins: relframe.Registry, text: str) -> None:
        assert not plugins.importers[self.importer].recognises(Source("other", text))

    def test_it_keeps_locations(self, plugins: relframe.Registry) -> None:
        model = self._load(plugins, self.sample)
        for element in model.elements.values() if isinstance(model, FaultTree) else [model]:
            assert element.where is not None
            assert element.where.file == str(self.sample)

    @pytest.mark.parametrize(
        ("encoding", "newline"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]
    )
    def test_it_reads_files_as_they_are_saved(
        self, plugins: relframe.Registry, tmp_path: Path, encoding: str, newline: str
    ) -> None:
        path = tmp_path / self.sample.name
        path.write_text(self.sample.read_text("utf-8"), encoding, newline=newline)
        assert self._load(plugins, path) == self._load(plugins, self.sample)

    def test_it_refuses_an_unknown_parameter(self, plugins: relframe.Registry) -> None:
        with pytest.raises(relframe.UsageError, match="no_such_name"):
            relframe.load(self.sample, parameters={"no_such_name": 1}, plugins=plugins)

    def test_damage_gives_a_model_or_a_located_error(
        self, plugins: relframe.Registry, tmp_path: Path
    ) -> None:
        text, chance = self.sample.read_text("utf-8"), random.Random(0)
        path = tmp_path / self.sample.name
        refused = 0
        for _ in range(150):
            start = chance.randrange(len(text))
            end = chance.choice((start + 1, start + 8, len(text)))
            filler = chance.choice(("", "", '"', "-", "1e999", text[max(0, start - 20) : start]))
            path.write_text(text[:start] + filler + text[end:], "utf-8")
            try:
                self._load(plugins, path)
            except relframe.ModelError as error:
                places = [problem.where for problem in error.problems]
            except relframe.Unsupported:
                continue
            else:
                continue
            refused += 1
            assert places
            assert all(where and where.file == str(path) and where.line for where in places)
        assert refused, "it accepted every damaged file"
