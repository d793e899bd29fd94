"""A model document as a YAML file for people to read and go on with."""

import math

import yaml

from tisvep.analysis.models.formats.definition import Convertible, Exported

_NO_UP = '    # For an availability, say when the system is up, as in  up: "#working >= 2"\n'


class _OneLine(dict[str, object]):
    pass


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_representer(
    _OneLine, lambda dumper, it: dumper.represent_mapping("tag:yaml.org,2002:map", it, True)
)


def write(subject: Convertible) -> Exported:
    document = subject.document()
    text = _dump({key: value for key, value in document.data.items() if value and key != "models"})
    text += "\nmodels:\n"
    for name, model in document.data["models"].items():
        if net := model.get("kind") == "srn":
            model["transitions"] = {key: _OneLine(it) for key, it in model.get("transitions", {}).items()}
        text += "".join(f"  {line}\n" for line in _dump({name: model}).split("\n")[:-1])
        text += _NO_UP if net and "up" not in model else ""
    return Exported(text)


def _dump(data: object) -> str:
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=math.inf)
