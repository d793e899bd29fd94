# A real testbed on this machine: a Redis primary, its replica, and HAProxy, which sends clients to whichever
# says that it is the primary. It needs redis-server, redis-cli and haproxy, and uses only loopback.
version: 1
name: redis

nodes:
  db-1: {local: true}
  db-2: {local: true}
  front: {local: true}

targets:
  primary:
    kind: process
    node: db-1
    command: [redis-server, --bind, 127.0.0.1, --port, $port, --dir, $scratch, --save, "",
              --repl-diskless-sync-delay, 0]
    url: tcp://127.0.0.1:$port
    faults: [kill]
  replica:
    kind: process
    node: db-2
    command: [redis-server, --bind, 127.0.0.1, --port, $port, --dir, $scratch, --save, "",
              --replicaof, 127.0.0.1, "${primary.port}"]
    url: tcp://127.0.0.1:$port
  balancer:
    kind: process
    node: front
    command: [haproxy, -db, -f, $config]
    config_file: redis-haproxy.conf
    env: {PRIMARY: "127.0.0.1:${primary.port}", REPLICA: "127.0.0.1:${replica.port}"}
    settings: {check_ms: 500}
    url: tcp://127.0.0.1:$port

# redis-cli exits with 0 even if Redis answers with an error, so each command says what it expects.
commands:
  promote:
    node: db-2
    command: [redis-cli, -p, "${replica.port}", replicaof, "no", one]
    expect: OK
  demote:
    node: db-2
    command: [redis-cli, -p, "${replica.port}", replicaof, 127.0.0.1, "${primary.port}"]
    expect: OK
    retry: 100 ms
  in-sync:
    node: db-2
    command: [redis-cli, -p, "${replica.port}", info, replication]
    expect: master_link_status:up
    retry: 100 ms
    read_only: true

# For dry runs: the replica takes writes only between its promotion and its demotion.
mock:
  behind: {balancer: [primary, replica]}
  commands:
    promote: {starts: [replica]}
    demote: {stops: [replica]}
