# Up means that a TCP connection to the URL's host and port is accepted within the timeout.
# The kernel accepts for a frozen process too: add `send` and `expect` to require an answer.
version: 1
kind: tcp
interval: 10 ms
timeout: 1 s
