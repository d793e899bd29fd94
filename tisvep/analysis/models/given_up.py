"""`--up`: says when a net is up, for a file that does not, as most of other tools' do not."""

from dataclasses import replace

from tisvep.analysis.models.checks import check_models
from tisvep.analysis.models.definition import ModelFile
from tisvep.analysis.models.expressions.parser import parse
from tisvep.analysis.models.expressions.tree import Name, Operation
from tisvep.analysis.models.kinds.net_model import NetModel
from tisvep.errors import InputError, hint


def with_up(file: ModelFile, name: str, text: str) -> ModelFile:
    """`text` names a measure that is the chance of a condition, or is a condition itself."""
    if not isinstance(model := file.models[name], NetModel):
        raise InputError(f"--up is for a net or a chain, and '{name}' is neither; choose one with --model")
    template, up = model.template, parse(text, "--up")
    if measure := template.measures.get(up.text):
        if not (isinstance(measure.tree, Operation) and measure.tree.symbol == "P"):
            cure = "name one that is a single P{...}, or write the condition itself"
            raise up.error(f"the measure '{up.text}' is {measure.text}; {cure}")
        up = replace(measure, tree=measure.tree.operands[0])
    elif isinstance(up.tree, Name) and up.tree.name not in template.definitions:
        raise up.error(f"'{name}' has no measure '{up.text}'; {hint(up.text, template.measures)}")
    models = file.models | {name: replace(model, template=replace(template, up=up))}
    outputs, reads = check_models(models, file.parameters)
    return replace(file, models=models, outputs=outputs, reads=reads)
