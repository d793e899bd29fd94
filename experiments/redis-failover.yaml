# Kills a Redis primary, promotes its replica, and times how long clients could not write.
# It compares two intervals of the balancer's health check. Run it on inventory/redis.yaml.
version: 1
title: Redis failover behind HAProxy
trials: 15       # for each interval
deadline: 30 s

factors:
  check_ms: [100, 500]
settings:
  balancer: {check_ms: $check_ms}

before_run: [demote]
before_trial: [in-sync]
after_trial: [demote]   # after the controller has restarted the primary

collectors:
  writes: {use: tcp-probe, target: balancer, send: "INCR probe\r\n", expect: ":", interval: 5 ms}

steps:
  - {send: injectFault, fields: {TARGET: primary, FAULT: kill}}
  - {wait: down, name: failure}
  - {run: promote, series: db.promote}
  - {wait: up, for: 300 ms, series: db.failover, since: failure}
