# Guests move back and forth between their hosts. It runs on any platform, with any chain of guests alone.
# Where the platform tells it, each migration also gives the hypervisor's own downtime: vm.GUEST.downtime.
version: 1
title: Live migration of virtual machines
trials: 10
deadline: 10 min   # a migration that takes longer is cancelled, where that is safe

# To time the gap that a client sees, give the chain a `url` and remove the marks from these two lines.
# collectors:
#   client: {use: http-probe, interval: 10 ms, timeout: 50 ms, downtime: chain.downtime}

steps:
  - send: migrateChain       # 316
    name: migration
  - send: detectMigration    # 314
    series: chain.migrate
    since: migration
