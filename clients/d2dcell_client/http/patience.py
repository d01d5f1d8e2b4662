"""The earlier name of `retries`."""

from .retries import RetryingTransport as PatientTransport

__all__ = ["PatientTransport"]
