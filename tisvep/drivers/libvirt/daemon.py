"""One host's libvirtd, kept off the event loop, and the state of its guests."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, Literal, TypeVar

from tisvep.blocking import in_thread
from tisvep.drivers.capabilities import Failure, Refusal

T = TypeVar("T")
State = Literal["running", "paused", "stopped", "moving", "busy", "absent"]

# A libvirtd that has not answered for a minute is taken to be gone.
_KEEP_ALIVE = (5, 12)


@cache
def library() -> Any:
    """Imported at first use: the controller does not need it, and an agent can say that it lacks it."""
    try:
        import libvirt
    except ImportError as error:
        raise Refusal("libvirt-python is not installed here; install tisvep's extra 'libvirt'") from error

    def deliver_events() -> None:
        while True:
            libvirt.virEventRunDefaultImpl()

    # Otherwise each error is also printed.
    libvirt.registerErrorHandler(lambda context, error: None, None)
    libvirt.virEventRegisterDefaultImpl()
    threading.Thread(target=deliver_events, daemon=True).start()
    return libvirt


class Daemon:
    def __init__(self, uri: str) -> None:
        self.uri = uri
        self._idle: list[Any] = []
        self._closed = False

    async def call(self, work: Callable[[Any], T]) -> T:
        """`work` is given the connection, in a thread."""
        libvirt = library()

        def connected() -> T:
            with self.connection() as connection:
                return work(connection)

        try:
            return await in_thread(connected)
        except libvirt.libvirtError as error:
            raise Failure(f"libvirt at {self.uri}: {error}") from error

    async def on(self, guest: str, work: Callable[[Any], T]) -> T:
        """`work` is given the guest's domain."""
        return await self.call(lambda connection: work(connection.lookupByName(guest)))

    async def state(self, guest: str) -> State:
        return await self.call(lambda connection: _state(connection, guest))

    async def require_running(self, guest: str) -> None:
        try:
            state = await self.state(guest)
        except Failure as error:
            raise Refusal(str(error)) from error
        if state != "running":
            raise Refusal(f"{guest} is not free to use on this host: it is {state}")

    @contextmanager
    def connection(self) -> Iterator[Any]:
        """One that nobody else is using. It blocks.

        In libvirt 9, a call that shares its connection with a migration can lie unsent for five seconds.
        """
        connection = None
        while connection is None or not connection.isAlive():
            try:
                connection = self._idle.pop()
            except IndexError:
                connection = library().open(self.uri)
                # Only a connection to a daemon has this.
                with suppress(library().libvirtError):
                    connection.setKeepAlive(*_KEEP_ALIVE)
                break
        try:
            yield connection
        finally:
            self._idle.append(connection)
            if self._closed:
                self.close()

    def close(self) -> None:
        self._closed = True
        while self._idle:
            with suppress(IndexError, library().libvirtError):
                self._idle.pop().close()


def _state(connection: Any, guest: str) -> State:
    libvirt = library()
    try:
        return _state_of(libvirt, connection.lookupByName(guest))
    except libvirt.libvirtError as error:
        if error.get_error_code() == libvirt.VIR_ERR_NO_DOMAIN:
            return "absent"
        # It stopped between two questions, or is arriving, when libvirt tells nothing of its job.
        if error.get_error_code() in (
            libvirt.VIR_ERR_OPERATION_INVALID,
            libvirt.VIR_ERR_OPERATION_UNSUPPORTED,
        ):
            return "moving"
        raise


def _state_of(libvirt: Any, domain: Any) -> State:
    state, reason = domain.state()
    if state == libvirt.VIR_DOMAIN_SHUTOFF:
        return "stopped"
    if (state, reason) in (
        (libvirt.VIR_DOMAIN_RUNNING, libvirt.VIR_DOMAIN_RUNNING_POSTCOPY),
        (libvirt.VIR_DOMAIN_PAUSED, libvirt.VIR_DOMAIN_PAUSED_MIGRATION),
        (libvirt.VIR_DOMAIN_PAUSED, libvirt.VIR_DOMAIN_PAUSED_POSTCOPY),
        (libvirt.VIR_DOMAIN_PAUSED, libvirt.VIR_DOMAIN_PAUSED_POSTCOPY_FAILED),
        (libvirt.VIR_DOMAIN_PAUSED, libvirt.VIR_DOMAIN_PAUSED_STARTING_UP),
    ):
        return "moving"
    if (job := domain.jobStats())["type"] != libvirt.VIR_DOMAIN_JOB_NONE:
        return "moving" if job.get("operation") == libvirt.VIR_DOMAIN_JOB_OPERATION_MIGRATION_OUT else "busy"
    return "running" if state == libvirt.VIR_DOMAIN_RUNNING else "paused"
