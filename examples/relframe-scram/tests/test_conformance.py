from relframe.testing import BackendConformance


class TestScram(BackendConformance):
    backend = "scram"
