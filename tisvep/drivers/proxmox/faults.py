"""Stops, resets and pauses a guest, and undoes it."""

from tisvep.clock import now
from tisvep.drivers.capabilities import Failure, Outcome, Refusal
from tisvep.drivers.proxmox import api as client
from tisvep.drivers.proxmox import tasks
from tisvep.drivers.proxmox.api import ProxmoxApi, nothing_changed_yet
from tisvep.drivers.proxmox.guests import GuestRecord, find

# By fault: the action, the state that it leads to, and the action that undoes it.
_FAULTS = {
    "stop": ("stop", "stopped", "start"),
    "pause": ("suspend", "paused", "resume"),
    "reset": ("reset", "running", None),
}
_NOT_ON_CONTAINERS = {
    "reset": "Proxmox cannot reset a container",
    "pause": "Proxmox cannot pause a container, only checkpoint it, which it calls experimental",
}
_REPAIR_ATTEMPTS = 3


def impossible(guest: GuestRecord, fault: str) -> str | None:
    if guest.is_container and fault in _NOT_ON_CONTAINERS:
        return f"{_NOT_ON_CONTAINERS[fault]}; use the fault 'stop' on {guest}"
    return None


async def inject(api: ProxmoxApi, vmid: str, fault: str) -> Outcome:
    with nothing_changed_yet():
        [guest] = await find(api, [vmid])
    if cause := impossible(guest, fault):
        raise Refusal(cause)
    guest.require_fit()
    action, state, _ = _FAULTS[fault]
    return await _change(api, guest, action, state)


async def repair(api: ProxmoxApi, vmid: str, fault: str) -> Outcome:
    _, state, action = _FAULTS[fault]
    if action is None:
        return Outcome(changed=False)
    with nothing_changed_yet():
        [found] = await find(api, [vmid])
    attempts = 0
    while True:
        guest = (await api.watch(lambda: _at_rest(api, found))).value
        # Proxmox also says "running" when QEMU does not answer it, and resuming a running VM does nothing.
        if guest.state != state and (fault, guest.state) != ("pause", "running"):
            return Outcome(changed=False)
        try:
            outcome = await _change(api, guest, action, "running")
            return outcome if guest.state == state else Outcome(changed=False)
        except (Refusal, Failure) as error:
            # The clean-up after a stop holds the guest's configuration for a moment.
            attempts += 1
            if "can't lock file" not in str(error) or attempts == _REPAIR_ATTEMPTS:
                raise


async def _at_rest(api: ProxmoxApi, found: GuestRecord) -> GuestRecord | None:
    """A fault whose request ran out of time may still be on its way, and must not land after its repair."""
    work = await tasks.activity(api, [found.vmid], [found.node])
    [guest] = await find(api, [found.vmid])
    # A backup of a stopped VM makes it look started. One of a running VM hides nothing.
    harmless = guest.state == "running" and guest.ha in (None, "started")
    return None if work.running or work.queued or (guest.busy and not harmless) else guest


async def _change(api: ProxmoxApi, guest: GuestRecord, action: str, state: str) -> Outcome:
    task = await tasks.begin(api, guest, f"status/{action}", {})
    ended = await tasks.finish(api, task)
    give_up = now() + client.PATIENCE

    async def look() -> bool | None:
        [current] = await find(api, [guest.vmid])
        if current.state == state:
            return True
        if now() >= give_up and not current.busy:
            raise Failure(f"the {task.subject} has ended, but it is {current.state}")
        return None

    seen = await api.watch(look)
    notes = await tasks.warnings(api, task, ended.value)
    if task.only_queues:
        notes.append(f"HA carried out the {task.subject} as an order, not as a failure or a recovery")
    return Outcome(detail="; ".join(notes), unfinished_at=max(ended.unfinished_at, seen.unfinished_at))
