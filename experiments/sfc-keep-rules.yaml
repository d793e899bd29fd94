# A chain goes on serving while its memory is copied, and gets new rules right after the switch-over.
# sfc-downtime.yaml removes the rules first. To set the two side by side: tisvep compare RUN RUN
# The chain needs a `url`.
version: 1
title: Downtime of a service chain that keeps its rules while it is copied
trials: 10
warmup: 2
deadline: 10 min

collectors:
  client: {use: http-probe, interval: 10 ms, timeout: 50 ms, downtime: chain.downtime}

steps:
  # The old rules lose traffic once the first guest has left, so all guests move at once.
  - send: migrateChain       # 316
    name: migration
    fields: {MODE: parallel, RULES: keep}
  - send: detectMigration    # 314
    series: chain.migrate
    since: migration
  - send: deleteChain        # 313
    series: chain.delete
  - send: fwRulesInjection   # 315
  - send: createChain        # 312
    series: chain.create
