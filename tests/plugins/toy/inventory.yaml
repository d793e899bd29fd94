version: 1
name: lab
key: {file: lab.key}
transport: {kind: ssh}
platform: {kind: toy, folder: FOLDER, password: {file: password}, transfer: 50 ms}
nodes: {host-1: {}, host-2: {}}
chains:
  web:
    hosts: [host-1, host-2]
    traffic: {src_ip: 192.0.2.1, dst_ip: 192.0.2.2, entry: uplink}
    functions:
      - {name: firewall, instances: [{guest: firewall, ingress: a, egress: b}]}
      - {name: cache, instances: [{guest: cache, ingress: c, egress: d}]}
targets:
  cache: {kind: guest, node: host-1, guest: cache, faults: [stop, pause]}
