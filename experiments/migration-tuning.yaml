# How bandwidth, the downtime limit and the method trade a short migration against a short gap.
# It runs on libvirt and QEMU, with a chain of guests alone that has a `url`. `tisvep report` draws the trade-off.
#
# An idle guest moves alike at every setting, so keep it rewriting memory, for instance with
#     stress-ng --vm 1 --vm-bytes 256M --vm-keep
# A guest is lost if a host or the link fails during post-copy. Use one that you can spare.
version: 1
title: Migration time against downtime, by bandwidth, downtime limit and method
trials: 5
deadline: 10 min

factors:
  bandwidth: [32 MiB/s, 128 MiB/s]
  max_downtime: [50 ms, 1 s]
  method: [pre-copy, auto-converge, post-copy]

collectors:
  client: {use: http-probe, interval: 10 ms, timeout: 200 ms, downtime: chain.downtime}

steps:
  - send: migrateChain       # 316
    name: migration
    fields: {BANDWIDTH: "${bandwidth}", MAX_DOWNTIME: "${max_downtime}", METHOD: "${method}"}
    limit: 2 min             # one that takes longer is cancelled, and counts as not finished
  - send: detectMigration    # 314
    series: chain.migrate
    since: migration
