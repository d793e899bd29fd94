# Up means that a GET on a new connection is answered with 2xx or 3xx within the timeout.
# `status`, `header` and `expect` ask more of the answer.
# The interval is the resolution of every time that the probe measures.
version: 1
kind: http
interval: 10 ms
timeout: 1 s
