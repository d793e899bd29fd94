"""All that an agent keeps between one request and the next."""

import asyncio
import secrets
from collections import defaultdict

from tisvep.agent.claim import Claim
from tisvep.agent.leases import Leases
from tisvep.agent.migrations import Migrations
from tisvep.agent.reply_cache import ReplyCache
from tisvep.agent.store import Store
from tisvep.agent.watches import Watches
from tisvep.drivers.capabilities import Drivers
from tisvep.inventory.spec import Inventory
from tisvep.protocol.messages import CANCEL_MIGRATION, INJECT_FAULT, Message


class Memory:
    def __init__(self, store: Store, drivers: Drivers, inventory: Inventory) -> None:
        # A restarted agent no longer knows what it answered, so it accepts nothing addressed to the old one.
        self.epoch = secrets.token_hex(8)
        self.answers = ReplyCache()
        self.watches = Watches()
        self.migrations = Migrations()
        self.claim = Claim(store)
        limits = {
            name: max((command.timeout for command in inventory.commands_of(name)), default=0)
            for name in inventory.targets
        }
        self.leases = Leases(store, drivers.faults, lambda target: self.lock(INJECT_FAULT, target), limits)
        self._locks: defaultdict[tuple[str, str], asyncio.Lock] = defaultdict(asyncio.Lock)

    def lock(self, message: Message, subject: str) -> asyncio.Lock:
        # A cancellation must not wait for the migration that it is about.
        of_chain = message.about_chain and message is not CANCEL_MIGRATION
        return self._locks["chain" if of_chain else message.recipient.name, subject]
