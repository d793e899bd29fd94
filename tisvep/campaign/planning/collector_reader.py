"""A campaign's `collectors` section: each entry names a collector file and may override its keys."""

from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any

from tisvep.campaign.collector_plan import Load, Sampler, Watch
from tisvep.collectors.definitions import ProbeFile, SamplerFile, available_collectors
from tisvep.collectors.expectation import Expectation
from tisvep.collectors.network import KINDS, kind_of
from tisvep.collectors.video.settings import Video
from tisvep.errors import hint
from tisvep.files.document import Document, read_document
from tisvep.files.fields import ByKind, Name, Place
from tisvep.files.validation import validate, validate_part
from tisvep.inventory.spec import Inventory
from tisvep.inventory.targets import DaemonTarget, ProcessTarget

_Definition: Any = Annotated[ProbeFile | SamplerFile | Video, ByKind()]


@dataclass(frozen=True)
class _ProbeUse(ProbeFile):
    use: str
    target: Name | None = None  # With none, it watches the campaign's chain.
    downtime: Name | None = None  # A series for each trial's total downtime.
    node: Name | None = None
    guard: bool = False


@dataclass(frozen=True)
class _SamplerUse(SamplerFile):
    use: str
    node: Name | None = None
    target: Name | None = None


@dataclass(frozen=True)
class _VideoUse(Video):
    use: str
    client: Name | None = None


@dataclass(frozen=True)
class CollectorReader:
    document: Document
    inventory: Inventory
    used: dict[str, Document] = field(default_factory=dict)

    def read(self, place: Place, entry: dict[str, Any], chain: str | None) -> Watch | Load | Sampler:
        definition = self._definition(place, entry.get("use"))
        merged = definition.data | entry
        file = validate(definition, _Definition)
        if isinstance(file, SamplerFile):
            return self._sampler(place, validate_part(self.document, _SamplerUse, merged, place))
        if isinstance(file, Video):
            return self._load(place, validate_part(self.document, _VideoUse, merged, place))
        return self._watch(place, validate_part(self.document, _ProbeUse, merged, place), chain)

    def _definition(self, place: Place, use: object) -> Document:
        if not isinstance(use, str) or use not in self.used:
            known = available_collectors(self.document.path)
            if use is None:
                raise self.document.error(place, f"the key 'use' is missing; {hint('', known)}")
            if str(use) not in known:
                raise self.document.error(
                    (*place, "use"), f"unknown collector '{use}'; {hint(str(use), known)}"
                )
            self.used[str(use)] = read_document(known[str(use)])
        return self.used[str(use)]

    def _watch(self, place: Place, use: _ProbeUse, chain: str | None) -> Watch:
        target, node, inventory = use.target, use.node, self.inventory
        self._check_names(place, target, node)
        expectation = Expectation(**{item.name: getattr(use, item.name) for item in fields(Expectation)})
        watch = Watch(target, use.interval, use.timeout, use.downtime, use.kind, node, expectation, use.guard)
        if use.kind == "process":
            return replace(watch, node=self._owner(place, target, node))
        if target is None and chain is None:
            raise self.document.error(place, "name a 'target' to watch, or give the campaign a 'chain'")
        url = (inventory.targets[target] if target else inventory.chains[str(chain)]).url
        if url is None:
            raise self.document.error(place, f"the inventory gives {target or chain} no 'url' to probe")
        if KINDS.index(use.kind) < KINDS.index(kind_of(url)):
            raise self.document.error(
                place, f"{url} cannot be probed by {use.kind}; use {kind_of(url)}-probe"
            )
        own = [inventory.targets[target].node] if target else inventory.chains[str(chain)].nodes
        if node is not None and node not in own and not inventory.nodes[node].observer:
            raise self.document.error(
                (*place, "node"), f"to probe another node's service, {node} needs 'observer: true'"
            )
        return watch

    def _sampler(self, place: Place, use: _SamplerUse) -> Sampler:
        self._check_names(place, use.target, use.node)
        if use.kind == "process-use":
            node = self._owner(place, use.target, use.node)
        elif use.node is not None or use.target is not None:
            node = use.node or self.inventory.targets[str(use.target)].node
        else:
            raise self.document.error(place, f"name the 'node' to sample; {hint('', self.inventory.nodes)}")
        return Sampler(node, use.kind, use.interval, use.target, use.path)

    def _check_names(self, place: Place, target: str | None, node: str | None) -> None:
        for key, name, known in (
            ("target", target, self.inventory.targets),
            ("node", node, self.inventory.nodes),
        ):
            if name is not None and name not in known:
                raise self.document.error((*place, key), f"unknown {key} '{name}'; {hint(name, known)}")

    def _owner(self, place: Place, target: str | None, node: str | None) -> str:
        found = self.inventory.targets.get(target or "")
        if not isinstance(found, ProcessTarget | DaemonTarget):
            raise self.document.error(place, "name a 'target' of the kind process or daemon")
        if node not in (None, found.node):
            raise self.document.error((*place, "node"), f"{target} can be watched only on {found.node}")
        return found.node

    def _load(self, place: Place, use: _VideoUse) -> Load:
        clients = self.inventory.clients
        client = use.client or (next(iter(clients)) if len(clients) == 1 else "")
        if client not in clients:
            cause = f"name one of the inventory's 'clients'; {hint(client, clients)}"
            raise self.document.error((*place, "client"), cause)
        return Load(client, Video(**{item.name: getattr(use, item.name) for item in fields(Video)}))
