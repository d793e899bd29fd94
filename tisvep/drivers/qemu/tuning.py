"""Sets a guest's QEMU up for one migration."""

import json
from pathlib import Path

from tisvep.drivers.qemu.monitor import Monitor
from tisvep.files.safe_write import write_whole
from tisvep.inventory.migration_options import MigrationOptions

LONGEST_DOWNTIME = 2000.0  # Seconds. QEMU takes no more.


async def tune(monitor: Monitor, options: MigrationOptions, kept: Path) -> None:
    """QEMU remembers the settings of a migration that was called off, so the next one puts them back.

    `kept` holds the guest's own values of those that we have changed, also for a later agent.
    """
    wanted: dict[str, int] = {}
    if options.bandwidth:
        wanted |= dict.fromkeys(("max-bandwidth", "max-postcopy-bandwidth"), round(options.bandwidth))
    if options.max_downtime:
        wanted["downtime-limit"] = max(1, round(options.max_downtime * 1000))
    if options.method:
        wanted["auto-converge"] = options.method == "auto-converge"
    found = await monitor.execute("query-migrate-parameters")
    found |= {it["capability"]: it["state"] for it in await monitor.execute("query-migrate-capabilities")}
    own = {name: found[name] for name in wanted} | (json.loads(kept.read_text()) if kept.exists() else {})
    write_whole(kept, json.dumps(own).encode())
    parameters = own | wanted
    throttles = bool(parameters.pop("auto-converge", found["auto-converge"]))
    await monitor.execute("migrate-set-parameters", **parameters)
    # Without the return path the source gives the guest up even if the receiver could not load it.
    await enable(
        monitor,
        {"return-path": True, "auto-converge": throttles, "postcopy-ram": options.method == "post-copy"},
    )


async def enable(monitor: Monitor, capabilities: dict[str, bool]) -> None:
    listed = [{"capability": name, "state": state} for name, state in capabilities.items()]
    await monitor.execute("migrate-set-capabilities", capabilities=listed)
