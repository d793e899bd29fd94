# One VM of a Proxmox VE cluster, for experiments/vm-migration.yaml. An API token is all that it needs:
# the agents run on this machine. Put in your own host, nodes and VM: see docs/proxmox.md.
version: 1
name: one-vm
platform:
  kind: proxmox
  host: pve-1.example
  token_id: tisvep@pve!campaigns
  token: {file: ~/.config/tisvep/proxmox.token}
  ca_file: ~/.config/tisvep/pve-root-ca.pem
nodes: {pve-1: {local: true}, pve-2: {local: true}}
chains:
  web: {hosts: [pve-1, pve-2], guests: [101]}
