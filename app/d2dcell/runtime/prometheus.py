"""Prometheus metrics. No label takes a value that a request can invent."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30)


class PrometheusMetrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Histogram(
            "d2dcell_request_seconds",
            "Time to the start of the answer",
            ["method", "route", "status"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.solves = Histogram(
            "d2dcell_solve_seconds",
            "Time of each finished solve",
            ["algorithm"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.solving = Gauge("d2dcell_solves_pending", "Running or queued", registry=registry)
        self.reports = Counter("d2dcell_reports", "Round-one reports accepted", registry=registry)
        self.grants = Counter("d2dcell_grants", "Slots granted", registry=registry)
        self.commits = Counter("d2dcell_commits", "Transactions on cells", registry=registry)
        self.streams = Gauge("d2dcell_event_streams", "Open event streams", registry=registry)
