"""The guests' system: Debian's cloud kernel, unpacked but not installed, and BusyBox in an initramfs."""

import fcntl
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.conftest import ROOT, require_program

KERNEL_PACKAGE = "linux-image-cloud-amd64"
_UNPACKED = ROOT / ".lab/qemu/kernel"
# In the order of loading. A kernel that has one of them built in has no such file.
_MODULES = (
    *("virtio_ring", "virtio", "virtio_pci_legacy_dev", "virtio_pci_modern_dev", "virtio_pci"),
    *("failover", "net_failover", "virtio_net", "llc", "stp", "bridge"),
)


class LabError(Exception):
    pass


def output(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, **options)
    if done.returncode:
        raise LabError(f"{command[0]} failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


def boot_options(folder):
    """Builds the initramfs in `folder`, and gives the options with which QEMU boots it."""
    kernel, initramfs = build_system(folder, Path(__file__).with_name("init"))
    return ["-kernel", str(kernel), "-initrd", str(initramfs)]


def build_system(folder, init):
    """The kernel, and an initramfs in `folder` that runs the script `init`."""
    fetch_kernel()
    root, busybox = folder / "initramfs", require_program("busybox")
    for name in ("bin", "modules"):
        (root / name).mkdir(parents=True)
    shutil.copy(busybox, root / "bin/busybox")
    shutil.copy(init, root / "init")
    (root / "init").chmod(0o755)
    for number, name in enumerate(_MODULES):
        for module in _UNPACKED.glob(f"{name}.ko*"):
            shutil.copy(module, root / f"modules/{number:02}-{module.name}")
    names = "\n".join(str(path.relative_to(root)) for path in sorted(root.rglob("*")))
    archive = folder / "initramfs.cpio"
    archive.write_bytes(output(busybox, "cpio", "-o", "-H", "newc", input=names.encode(), cwd=root))
    return _UNPACKED / "vmlinuz", archive


def fetch_kernel():
    """The first time it downloads, which cannot be done from inside a lab. Two labs may ask at once."""
    _UNPACKED.parent.mkdir(parents=True, exist_ok=True)
    with _UNPACKED.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _UNPACKED.exists():
            _unpack_kernel()


def _unpack_kernel():
    print(f"Unpacking the kernel of {KERNEL_PACKAGE} into {_UNPACKED}", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=_UNPACKED.parent) as name:
        folder = Path(name)
        # An old list names a kernel that has since left the archive.
        output("apt-get", "update")
        listing = output("apt-cache", "depends", KERNEL_PACKAGE).decode()
        if not (package := re.search(r"(?<=: )linux-image-\d\S+", listing)):
            raise LabError(f"apt knows no {KERNEL_PACKAGE}; the lab needs Debian on x86-64")
        output("apt-get", "download", package[0], cwd=folder)
        output("dpkg-deb", "--extract", *folder.glob("*.deb"), folder / "package")
        kept = folder / "kept"
        kept.mkdir()
        next(folder.glob("package/boot/vmlinuz-*")).rename(kept / "vmlinuz")
        for module in list(folder.glob("package/**/*.ko*")):
            if module.name.partition(".")[0] in _MODULES:
                module.rename(kept / module.name)
        kept.rename(_UNPACKED)
