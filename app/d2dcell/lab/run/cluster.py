"""Running tasks on a Dask cluster."""

import logging
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from d2dcell_protocol.notices import announced

from .tasks import SOFTWARE

_log = logging.getLogger("d2dcell")
# Once the scheduler is lost, a result on its way and closing the client each log a traceback.
_CALLBACK_LOG = logging.getLogger("tornado.application")
_CLIENT_LOG = logging.getLogger("distributed.client")

_CONNECT_TIMEOUT_S = 10

Submit = Callable[[Callable[[Any], Any], Any], Future[Any]]
"""Sends a function and its argument to a worker."""


class _PickledCall:
    """A call that is made by unpickling it. Dask's scheduler sees bytes, and needs no d2dcell."""

    def __init__(self, function: object, job: object) -> None:
        self._call = function, (job,)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


@contextmanager
def connect_to_cluster(address: str) -> Iterator[tuple[int, Submit]]:
    """Yields how many workers the cluster has now, and a function that sends them a task."""
    try:
        from distributed import Client, KilledWorker, Security
        from distributed.comm import get_address_host_port
    except ImportError:
        raise ValueError("--cluster needs Dask: pip install '.[cluster]'") from None
    hint = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
    try:
        get_address_host_port(address)
    except ValueError:
        raise ValueError(f"--cluster is {address!r:.80}: {hint}") from None
    if address.startswith("tls:") and not Security().get_connection_args("client")["ssl_context"]:
        raise ValueError("a tls:// cluster needs certificates: set distributed.comm.tls for Dask")
    try:
        with announced(f"connecting to {address}"):
            client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {hint}") from None
    _CALLBACK_LOG.disabled = True
    try:
        if not (count := sum(client.nthreads().values())):
            _log.warning("the cluster has no workers yet: waiting for `dask worker %s`", address)
        executor = client.get_executor(pure=False)

        def submit(function: Callable[[Any], Any], job: object) -> Future[Any]:
            call = cloudpickle.dumps(_PickledCall(function, job))
            future: Future[Any] = executor.submit(pickle.loads, call)
            return future

        yield max(count, 1), submit
    except ImportError as error:
        raise ChildProcessError(
            f"a Dask worker cannot simulate ({error}): install {SOFTWARE} on every worker"
        ) from None
    except KilledWorker:
        raise ChildProcessError("one drop killed several workers: give them more memory") from None
    except CancelledError:
        raise ConnectionError(f"lost the Dask scheduler at {address}") from None
    finally:
        _CLIENT_LOG.disabled = True
        client.close()
        _CLIENT_LOG.disabled = _CALLBACK_LOG.disabled = False
