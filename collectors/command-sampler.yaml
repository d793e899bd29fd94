# The number that one of the inventory's read-only commands prints.
version: 1
kind: command-value
interval: 1 s
