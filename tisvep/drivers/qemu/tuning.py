"""Sets a guest's QEMU up for one migration."""

import json
from pathlib import Path

from tisvep.drivers.qemu.monitor import Monitor
from tisvep.files.safe_write import write_whole
from tisvep.inventory.migration_options import MigrationOptions

_PARAMETERS = ("max-bandwidth", "max-postcopy-bandwidth", "downtime-limit")
LONGEST_DOWNTIME = 2000.0  # Seconds. QEMU takes no more.


async def tune(monitor: Monitor, options: MigrationOptions, kept: Path) -> None:
    """QEMU remembers the settings of a migration that was called off, so each one sets them all.

    `kept` holds those with which this process began, also for a later agent.
    """
    if not kept.exists():
        found = await monitor.execute("query-migrate-parameters")
        usual = {name: found[name] for name in _PARAMETERS}
        usual |= {it["capability"]: it["state"] for it in await monitor.execute("query-migrate-capabilities")}
        write_whole(kept, json.dumps(usual).encode())
    usual = json.loads(kept.read_text())
    parameters = {name: usual[name] for name in _PARAMETERS}
    if options.bandwidth:
        parameters |= dict.fromkeys(("max-bandwidth", "max-postcopy-bandwidth"), round(options.bandwidth))
    if options.max_downtime:
        parameters["downtime-limit"] = max(1, round(options.max_downtime * 1000))
    await monitor.execute("migrate-set-parameters", **parameters)
    throttles = options.method == "auto-converge" if options.method else usual["auto-converge"]
    # Without the return path the source gives the guest up even if the receiver could not load it.
    await enable(
        monitor,
        {"return-path": True, "auto-converge": throttles, "postcopy-ram": options.method == "post-copy"},
    )


async def enable(monitor: Monitor, capabilities: dict[str, bool]) -> None:
    listed = [{"capability": name, "state": state} for name, state in capabilities.items()]
    await monitor.execute("migrate-set-capabilities", capabilities=listed)
