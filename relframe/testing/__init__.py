"""Conformance suites for pytest. Subclass one in a plugin's tests; `docs/plugins.md` shows how."""

import pytest

pytest.register_assert_rewrite("relframe.testing._backends", "relframe.testing._importers")

from relframe.testing._backends import BackendConformance  # noqa: E402
from relframe.testing._importers import ImporterConformance  # noqa: E402

__all__ = ["BackendConformance", "ImporterConformance"]
