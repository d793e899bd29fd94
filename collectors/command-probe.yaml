# Up means that one of the inventory's read-only commands succeeds. It runs on that command's node.
version: 1
kind: command
interval: 100 ms
timeout: 5 s
