"""The figures in the log of a VM's migration, which is the only place where Proxmox tells them."""

import re
from dataclasses import dataclass

_UNITS = ("B", "KiB", "MiB", "GiB", "TiB")
_SIZE = rf"(?P<number>\d+(?:\.\d+)?) (?P<unit>{'|'.join(_UNITS)})"
# Other lines speak of a "downtime limit" and of "auto-increased downtime", which are settings.
_DOWNTIME = r"average migration speed: .+ - downtime (\d+) ms"


@dataclass(frozen=True)
class Size:
    """Proxmox rounds it to a tenth of its unit."""

    text: str
    bytes: float
    most: float


@dataclass(frozen=True)
class Figures:
    downtime: tuple[float, float] | None  # Bounds in seconds.
    sent: Size | None
    speed_limit: Size | None  # A second.


def figures(log: str) -> Figures:
    found = re.search(_DOWNTIME, log)
    # Proxmox logs 0 when QEMU gives no figure. QEMU subtracts two readings of a millisecond clock.
    milliseconds = int(found[1]) if found else 0
    return Figures(
        downtime=((milliseconds - 1) / 1000, (milliseconds + 1) / 1000) if milliseconds else None,
        sent=_size(rf"migration completed, transferred {_SIZE} VM-state", log),
        speed_limit=_size(rf"migration speed limit: {_SIZE}/s", log),
    )


def _size(pattern: str, log: str) -> Size | None:
    if (found := re.search(pattern, log)) is None:
        return None
    number, scale = float(found["number"]), 1024 ** _UNITS.index(found["unit"])
    return Size(f"{found['number']} {found['unit']}", round(number * scale), (number + 0.05) * scale)
