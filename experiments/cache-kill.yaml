# Kills a cache, restarts it as soon as the probe notices, and times the outage that clients saw.
version: 1
title: Time to repair a killed cache
trials: 10       # for each cache
warmup: 2
deadline: 60 s
pause: 0 s       # the campaign restarts the cache itself, so no health check's timer is in the way

factors:
  cache: [cache-1, cache-2]

collectors:
  service: {use: http-probe, target: $cache, interval: 2 ms}

steps:
  - send: injectFault
    fields: {TARGET: $cache, FAULT: kill}
  - wait: down
    name: failure
  - send: repairFault
  - wait: up
    series: cache.ttr
    since: failure
