import json

import pytest

from tisvep.analysis.models.problem import load_problem


@pytest.fixture
def posed(tmp_path):
    """The problem of a file's text, or of some models of which the last is the main one."""

    def run(models, parameters=None, **options):
        if isinstance(models, dict):
            file = {"version": 1, "main": list(models)[-1], "parameters": parameters or {}, "models": models}
            models = json.dumps(file)
        (tmp_path / "m.yaml").write_text(models)
        return load_problem(str(tmp_path / "m.yaml"), **options)

    return run
