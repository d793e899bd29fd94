"""Nets and chains. A repeated sub-net is drawn once, in a frame, and phases are only named."""

from contextlib import nullcontext

from tisvep.analysis.models.drawing.dot import DOWN, PLAIN, UP, DotGraph, wrapped
from tisvep.analysis.models.expressions.tree import Place, walk
from tisvep.analysis.models.nets.template import SubNet, Template, WrittenTransition

_USUAL = {"weight": "1", "priority": "1", "servers": "1"}


def draw_chain(graph: DotGraph, template: Template) -> list[str]:
    """Returns the lines of its caption."""
    graph.style("graph", rankdir="LR")
    [part] = template.parts
    up = {it.name for it in walk(template.up.tree) if isinstance(it, Place)} if template.up else None
    states = {
        name: graph.node(
            label=name,
            shape="ellipse",
            fillcolor=PLAIN if up is None else UP if name in up else DOWN,
            peripheries=2 if tokens.text == "1" else 1,
        )
        for name, tokens in part.places.items()
    }
    for transition in part.transitions.values():
        [source], [target] = transition.inputs, transition.outputs
        graph.edge(states[source], states[target], label=wrapped(*_settings(transition)))
    return ["It starts in the state with two rings." + (" Green is up, and red is down." if up else "")]


def draw_net(graph: DotGraph, template: Template) -> list[str]:
    """Returns the lines of its caption."""
    # Labels are wide, so a long net fits a page better from the top down.
    long = any(len(part.places) > 12 for part in template.parts)
    graph.style(
        "graph", rankdir="TB" if long else "LR", nodesep=0.9, ranksep=0.6 if long else 0.9, forcelabels="true"
    )
    places: dict[str, str] = {}
    drawn: list[tuple[str, WrittenTransition]] = []
    for part in template.parts:
        with graph.frame(_repetition(template, part)) if part.indices else nullcontext():
            for name, tokens in part.places.items():
                held = {"0": "", "1": "●", "2": "●●", "3": "●●●"}.get(tokens.text, tokens.text)
                places[name] = graph.node(label=held, xlabel=name, shape="circle", width=0.42, margin=0)
            drawn += [(_transition(graph, name, it, long), it) for name, it in part.transitions.items()]
    for node, transition in drawn:
        for arcs in (transition.inputs, transition.outputs, transition.inhibitors):
            for written, tokens in arcs.items():
                name, _, copy = written.partition(".")
                label = wrapped(f"[{copy}]" if copy else "", "" if tokens.text == "1" else tokens.text)
                if arcs is transition.outputs:
                    graph.edge(node, places[name], label=label)
                elif arcs is transition.inputs:
                    graph.edge(places[name], node, label=label)
                else:
                    graph.edge(places[name], node, label=label, arrowhead="odot", color="firebrick")
    caption = [f"up: {template.up.text}"] if template.up else []
    guards = {
        name: it.settings.get("guard") for part in template.parts for name, it in part.transitions.items()
    }
    caption += [f"{name} [{guard.text}]" for name, guard in guards.items() if guard]
    return caption + [
        f"{name}: {', '.join(it.text for it in each)}" for name, each in template.definitions.items()
    ]


def _repetition(template: Template, part: SubNet) -> str:
    ranges = ", ".join(f"{index} = 1 to {template.indices[index].text}" for index in part.indices)
    return f"for {ranges}" + (f", where {part.condition.text}" if part.condition else "")


def _settings(transition: WrittenTransition) -> list[str]:
    lines = [transition.distribution] if transition.distribution else []
    for key, it in transition.settings.items():
        if _USUAL.get(key) != it.text and key != "guard":
            lines.append(f"{key} {it.text}")
    return lines + ["infinite servers"] * transition.infinite


def _transition(graph: DotGraph, name: str, transition: WrittenTransition, flat: bool) -> str:
    """A thin black bar if immediate, a white one if exponential, and a grey one otherwise."""
    immediate = "weight" in transition.settings
    colour = "black" if immediate else "gray60" if transition.distribution else "white"
    sides = (0.05 if immediate else 0.14, 0.45)
    width, height = sides[::-1] if flat else sides
    label = wrapped(name + " [ ]" * ("guard" in transition.settings), *_settings(transition), width=22)
    return graph.node(
        label="", xlabel=label, shape="box", fillcolor=colour, width=width, height=height, fixedsize="true"
    )
