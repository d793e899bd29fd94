"""Takes a link down, and puts back what the kernel forgets when that happens."""

import asyncio
import json
import re
from dataclasses import dataclass
from typing import Any

from tisvep.drivers.capabilities import NEVER_SEEN_UNFINISHED, Failure, Outcome, Refusal
from tisvep.drivers.linux.commands import run
from tisvep.drivers.linux.faults import procfs
from tisvep.drivers.linux.faults.records import Record

_CAP_NET_ADMIN = 12
# The kernel and routing daemons bring their own routes back, and would not remove our copies.
_SELF_RESTORING = re.compile(
    r" proto (kernel|ra|redirect|babel|bgp|bird|eigrp|isis|keepalived|openr|ospf|rip|zebra) "
)
# `ip` shows these, but does not take them.
_ROUTE_STATE = re.compile(
    r" (dead|linkdown|offload|trap|rt_offload|rt_trap|rt_offload_failed|error \S+)(?= )"
)
_ADDRESS_FLAGS = ("nodad", "noprefixroute", "mngtmpaddr", "home")
_LIFETIME = re.compile(r" (expires|valid_lft|preferred_lft) \d+")


async def _links() -> dict[str, Any]:
    listing = await run("ip", "-json", "-details", "address", "show")
    return {link["ifname"]: link for link in json.loads(listing) if link}


async def is_up(interface: str) -> bool | None:
    """None if there is no such interface."""
    link = (await _links()).get(interface)
    return None if link is None else "UP" in link["flags"]


async def check_link(interface: str) -> None:
    if (up := await is_up(interface)) is None:
        raise Refusal(f"this node has no interface {interface}")
    if not up:
        raise Refusal(f"{interface} is down")
    if not int(procfs.facts("/proc/self/status")["CapEff"][0], 16) >> _CAP_NET_ADMIN & 1:
        raise Refusal(f"changing {interface} is not permitted; run the agent as root")


async def _with_vlans(interface: str) -> list[str]:
    """VLANs go down with the link beneath them."""
    links, names = await _links(), [interface]
    for name in names:
        names.extend(
            upper
            for upper, link in links.items()
            if link.get("link") == name and link.get("linkinfo", {}).get("info_kind") == "vlan"
        )
    return names


def _address_command(interface: str, address: Any) -> str:
    peer = f" peer {address['address']}" if "address" in address else ""
    words = [f"-6 address add {address['local']}{peer}/{address['prefixlen']} dev {interface}"]
    words += [flag for flag in _ADDRESS_FLAGS if address.get(flag)]
    if "metric" in address:
        words.append(f"metric {address['metric']}")
    words.append(f"valid_lft {address['valid_life_time']} preferred_lft {address['preferred_life_time']}")
    return " ".join(words)


async def _settings(interfaces: list[str]) -> list[str]:
    """The `ip` commands that would make their addresses, routes and neighbours. IPv4 addresses stay."""
    commands = [
        _address_command(name, address)
        for name, link in (await _links()).items()
        for address in reversed(link.get("addr_info", []))
        if name in interfaces and address.get("family") == "inet6" and not address.get("temporary")
    ]
    for family in ("-4", "-6"):
        for line in (await run("ip", family, "-oneline", "route", "show", "table", "all")).splitlines():
            route = " " + " ".join(line.replace("\\", " ").split()) + " "
            if not _SELF_RESTORING.search(route):
                route = re.sub(r"( expires \d+)sec", r"\1", _ROUTE_STATE.sub("", route))
                commands.append(f"{family} route append {route.strip()}")
    for line in (await run("ip", "neighbour", "show", "nud", "permanent")).splitlines():
        commands.append(f"neighbour replace {' '.join(line.split()).replace('PERMANENT', 'nud permanent')}")
    for line in (await run("ip", "neighbour", "show", "proxy")).splitlines():
        commands.append(f"neighbour add proxy {' '.join(line.split()[:3])}")
    return [command for command in commands if any(f" dev {name} " in f"{command} " for name in interfaces)]


async def _missing(wanted: list[str], interfaces: list[str]) -> list[str]:
    present = {_LIFETIME.sub("", command) for command in await _settings(interfaces)}
    return [command for command in wanted if _LIFETIME.sub("", command) not in present]


async def _attempt(commands: list[str]) -> dict[str, str]:
    """Those that failed, with the cause."""
    failed = {}
    for command in commands:
        try:
            await run("ip", *command.split())
        except Failure as error:
            if not re.search("File exists|already assigned", str(error)):
                failed[command] = str(error)
    return failed


async def _any_tentative(interfaces: list[str]) -> bool:
    return any(
        address.get("tentative") and not address.get("dadfailed")
        for name, link in (await _links()).items()
        if name in interfaces and "UP" in link["flags"]
        for address in link.get("addr_info", [])
    )


@dataclass(frozen=True)
class LinkDown:
    interface: str
    record: Record

    async def check(self) -> str | None:
        await check_link(self.interface)
        if any(" nhid " in command for command in await _settings(await _with_vlans(self.interface))):
            raise Refusal(f"routes through {self.interface} use nexthop objects, which cannot be put back")
        return None

    def _saved(self) -> tuple[list[str], list[str]]:
        record = self.record.read()
        return (
            (record["interfaces"], record["settings"]) if record.get("boot") == procfs.boot_id() else ([], [])
        )

    async def in_place(self) -> bool:
        # Somebody may have brought the link up without its routes, and a new record would forget them.
        interfaces, settings = self._saved()
        return await is_up(self.interface) is False or bool(await _missing(settings, interfaces))

    async def inject(self) -> Outcome:
        interfaces = await _with_vlans(self.interface)
        self.record.write(boot=procfs.boot_id(), interfaces=interfaces, settings=await _settings(interfaces))
        await run("ip", "link", "set", "dev", self.interface, "down")
        return Outcome(unfinished_at=NEVER_SEEN_UNFINISHED)

    async def repair(self) -> Outcome:
        interfaces, settings = self._saved()
        if (up := await is_up(self.interface)) is None:
            if settings:
                raise Failure(f"{self.interface} has gone; {self.record.path} lists what it had")
            return Outcome(changed=False)
        if not up:
            await run("ip", "link", "set", "dev", self.interface, "up")
        missing = await _missing(settings, interfaces)
        await self._restore(missing, interfaces)
        self.record.clear()
        return Outcome(changed=bool(missing) or not up, unfinished_at=NEVER_SEEN_UNFINISHED)

    async def _restore(self, commands: list[str], interfaces: list[str]) -> None:
        # A route may need another route to its gateway, or a source address that is still being checked
        # for duplicates.
        while commands:
            waiting = await _any_tentative(interfaces)
            failed = await _attempt(commands)
            if len(failed) == len(commands):
                if not waiting:
                    causes = "; ".join(f"`ip {command}`: {cause}" for command, cause in failed.items())
                    raise Failure(
                        f"{self.interface} is up, but {causes}; mend that, or delete {self.record.path}"
                    )
                await asyncio.sleep(0.1)
            commands = list(failed)
