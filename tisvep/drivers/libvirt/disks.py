"""Which of a guest's disks a migration copies."""

from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

from tisvep.drivers.capabilities import Refusal


class Disk(NamedTuple):
    device: str  # Such as vda.
    file: str | None  # None for a block device or a pool's volume.


def copyable_disks(description: str) -> list[Disk]:
    """Both hosts reach a network disk, and copying it would write it over itself."""
    disks = []
    # The text is libvirt's own, written anew from what it parsed.
    for disk in ElementTree.fromstring(description).iterfind("devices/disk"):
        source, target = disk.find("source"), disk.find("target")
        shared = disk.get("type") == "network" or any(
            disk.find(it) is not None for it in ("readonly", "shareable")
        )
        if source is not None and target is not None and not shared:
            disks.append(Disk(target.attrib["dev"], source.get("file")))
    return disks


def local_disks(guest: str, disks: list[Disk]) -> list[Disk]:
    """Once libvirt has said that some file is not on shared storage. It does not say which."""
    files = [disk for disk in disks if disk.file]
    if len({PurePosixPath(str(disk.file)).parent for disk in files}) != 1:
        raise Refusal(
            f"{guest} has disks in several folders, and libvirt does not say which are local; "
            "if all are, give the chain 'storage: block'"
        )
    return files
