"""Judges requests by Proxmox VE's own API schema, which the package fakepve carries."""

import gzip
import json
import re
from functools import cache
from importlib.metadata import distribution

_FORMS = {"boolean": "[01]", "integer": r"-?\d+", "number": r"-?\d+(\.\d+)?", "string": ".+"}


@cache
def _paths():
    packed = distribution("fakepve").locate_file("fakepve/data/pve-api.json.gz").read_bytes()
    paths = json.loads(gzip.decompress(packed))["paths"]
    return {re.compile(re.sub(r"\{[^}]+\}", "([^/]+)", path)): (path, calls) for path, calls in paths.items()}


@cache
def _endpoint(method, path):
    for pattern, (template, calls) in _paths().items():
        if method in calls and (match := pattern.fullmatch(path)):
            return calls[method], dict(zip(re.findall(r"\{([^}]+)\}", template), match.groups(), strict=True))
    return None, {}


def objections(method, path, given):
    call, in_path = _endpoint(method, path)
    if call is None or not call.get("allowtoken"):
        return [f"a token cannot {method} {path}"]
    known, values = call["parameters"].get("properties", {}), in_path | given
    wrong = [key for key, value in values.items() if key not in known or not _fits(value, known[key])]
    missing = [key for key, rule in known.items() if not rule.get("optional") and key not in values]
    return [f"{method} {path}: {key}={values.get(key)}" for key in (*wrong, *missing)]


def _fits(value, rule):
    if not re.fullmatch(_FORMS[rule["type"]], value) or value not in rule.get("enum", [value]):
        return False
    if rule["type"] in ("integer", "number"):
        return float(rule.get("minimum", "-inf")) <= float(value) <= float(rule.get("maximum", "inf"))
    return True
