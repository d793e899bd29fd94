import json
import shutil
import subprocess

import pytest

from tisvep.analysis.models.drawing.picture import draw
from tisvep.analysis.models.problem import load_problem
from tisvep.analysis.models.reader import bundled_models

MODELS = r"""
version: 1
title: A "quoted" \N & <more>
models:
  a: {kind: component, mttf: 9 h, mttr: 1 h}
  b: {use: a}
  c: {use: a}
  blocks: {kind: rbd, structure: {series: [a, {at_least: 1, of: [b, c]}]}}
  tree: {kind: fault-tree, top: {or: [a, {and: [a, b]}]}}
  chain:
    kind: ctmc
    initial: good
    up: [good]
    transitions: [{from: good, to: bad, rate: 2}, {from: bad, to: good, mean: 1 h}]
  net:
    kind: srn
    places: {p: 2, q: 0}
    transitions:
      t: {in: {p: 2}, out: {q: 1}, inhibit: {q: 1}, mean: 1 h}
      u: {in: {q: 1}, out: {p: 2}, weight: 1}
    up: "#p > 0"
"""
needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "models.yaml").write_text(MODELS)
    return str(tmp_path / "models.yaml")


def read_by_graphviz(source):
    """Each edge, as the first lines of the labels at its ends. A junction has none."""
    done = subprocess.run(["dot", "-Tdot_json"], input=source, capture_output=True, text=True, check=True)
    assert not done.stderr
    graph = json.loads(done.stdout)
    names = [
        it.get("xlabel", it["label"]).split("\\n")[0].replace("\\N", "").removesuffix(" [ ]")
        for it in graph["objects"]
    ]
    return sorted(f"{names[it['tail']]}>{names[it['head']]}" for it in graph.get("edges", []))


@needs_dot
@pytest.mark.lab
@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("b", []),
        ("blocks", [">a", "a>", ">b", ">c", "b>1 of 2", "c>1 of 2", "1 of 2>"]),
        ("tree", ["tree is down>OR", "OR>a", "OR>AND", "AND>a", "AND>b"]),
        ("chain", ["good>bad", "bad>good"]),
        ("net", ["p>t", "t>q", "q>t", "q>u", "u>p"]),
    ],
)
def test_the_picture_has_the_models_structure(path, name, edges):
    assert read_by_graphviz(draw(load_problem(path, name=name))) == sorted(edges)


@needs_dot
@pytest.mark.lab
def test_graphviz_takes_every_bundled_model_without_a_warning():
    for file in bundled_models().values():
        assert any([read_by_graphviz(draw(load_problem(file, name=name))) for name in file.models])  # noqa: C419


@needs_dot
@pytest.mark.lab
@pytest.mark.parametrize(
    ("suffix", "mark"),
    [("svg", rb"A &quot;quoted&quot; \N &amp; &lt;more&gt;"), ("pdf", b"%PDF"), ("png", b"\x89PNG")],
)
def test_formats(tisvep, path, tmp_path, suffix, mark):
    command = ("model", "draw", path, "--model", "net", "--out", out := tmp_path / f"net.{suffix}")
    assert [tisvep(*command).status, tisvep(*command).status] == [0, 2]
    assert mark in out.read_bytes()


def test_only_rendering_needs_graphviz(tisvep, path, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    command = ("model", "draw", path, "--model", "net")
    assert tisvep(*command).out.count('arrowhead="odot"') == 1
    result = tisvep(*command, "--out", tmp_path / "net.svg")
    assert (result.status, "install Graphviz" in result.err) == (1, True)
    assert not (tmp_path / "net.svg").exists()
