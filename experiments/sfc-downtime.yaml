# What a client sees while a chain migrates, with its guests moving in turn or all at once.
# The chain needs a `url`. Its rules are absent from 313 to 312, and chain.unsteered is that time.
# Some networks, such as neutron's, then deliver straight to the server. The probe is answered although
# its traffic bypasses the functions, so chain.downtime is far shorter, and the run warns of it.
version: 1
title: Downtime of a service chain under serial and parallel migration
trials: 10       # for each mode
warmup: 2
deadline: 10 min

factors:
  mode: [serial, parallel]

collectors:
  # A lost request keeps the probe waiting, so each end of an outage is known to within one timeout.
  # Keep the timeout just above the service's slowest answer.
  client: {use: http-probe, interval: 10 ms, timeout: 50 ms, downtime: chain.downtime}

steps:
  - send: deleteChain        # 313
    series: chain.delete
  - send: migrateChain       # 316
    name: migration
    fields: {MODE: $mode}
  - send: detectMigration    # 314
    series: chain.migrate
    since: migration
  - send: fwRulesInjection   # 315
  - send: createChain        # 312
    series: chain.create
