# The series that `metrics` selects from a target's page for Prometheus.
version: 1
kind: prometheus
interval: 1 s
