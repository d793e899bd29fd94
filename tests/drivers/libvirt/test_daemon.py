"""Against libvirt's own test hypervisor."""

import asyncio
import threading

import pytest

from tisvep.drivers.libvirt.daemon import Daemon

pytestmark = pytest.mark.lab


async def test_a_call_never_shares_its_connection_with_one_that_is_under_way():
    pytest.importorskip("libvirt")
    daemon, together = Daemon("test:///default"), threading.Barrier(2, timeout=30)

    def meet(connection):
        together.wait()
        return connection

    first, second = await asyncio.gather(daemon.call(meet), daemon.call(meet))
    assert first is not second
    assert await daemon.call(lambda connection: connection) in (first, second)
    daemon.close()
