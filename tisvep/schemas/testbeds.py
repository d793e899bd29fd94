"""Campaigns, inventories and collectors."""

from contextlib import suppress

from tisvep.campaign.planning.collector_reader import _Definition, _ProbeUse, _SamplerUse, _VideoUse
from tisvep.campaign.spec import Body, Campaign
from tisvep.files.bundled import bundled_files
from tisvep.inventory.platforms import installed_providers
from tisvep.inventory.spec import Inventory
from tisvep.schemas.generation import Schema, refined, schema_of, section, transform

_FACTOR = {"type": "string", "pattern": r"\$", "description": "text with a $factor"}


def inventory_schema() -> Schema:
    platforms = []
    for provider in installed_providers():
        # What is wrong with a plugin is said when an inventory uses it.
        with suppress(Exception):
            platforms.append(refined(schema_of(provider.load().settings), kind={"const": provider.kind}))
    return refined(schema_of(Inventory), platform={"anyOf": [*platforms, {"type": "null"}]})


def collector_schema() -> Schema:
    return schema_of(_Definition)


def campaign_schema() -> Schema:
    body = schema_of(Body)["properties"]
    body["collectors"]["additionalProperties"] = _collector_use()
    return refined(schema_of(Campaign), **{key: transform(it, _or_factor) for key, it in body.items()})


def _collector_use() -> Schema:
    """The file that it uses gives its kind and every other key, so any kind's keys may stand in it."""
    options: dict[str, list[Schema]] = {}
    for kind in (_ProbeUse, _SamplerUse, _VideoUse):
        for key, schema in schema_of(kind)["properties"].items():
            if schema not in options.setdefault(key, []):
                options[key].append(schema)
    keys: dict[str, Schema] = {key: {"anyOf": each} if each[1:] else each[0] for key, each in options.items()}
    keys["use"]["examples"] = list(bundled_files("collectors"))
    return section(keys, "use")


def _or_factor(schema: Schema) -> Schema:
    single = "type" in schema and schema["type"] not in ("object", "array", "null")
    return {"anyOf": [schema, _FACTOR]} if single else schema
