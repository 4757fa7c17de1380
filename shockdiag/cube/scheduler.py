"""Running Dask tasks on threads or on a cluster, with progress."""

import logging
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from dask import config
from dask.base import compute, get_scheduler
from dask.callbacks import Callback
from dask.delayed import Delayed
from tqdm import tqdm

from shockdiag.errors import ShockdiagError, require_count

_CONNECT_SECONDS = 10
# By default Dask has workers hand freed memory back at once, and faulting it in again for each
# array nearly doubles a block's time.
_KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": 100_000_000, "MALLOC_MMAP_THRESHOLD_": 32_000_000}


def active_client() -> Any:
    """Return the `distributed.Client` that Dask would compute on, or None."""
    return getattr(get_scheduler(), "__self__", None) if "distributed" in sys.modules else None


def run_tasks(tasks: Sequence[Delayed], *, progress: bool, done: int = 0) -> list[Any]:
    """Compute the tasks on the current scheduler. `done` more already count as finished."""
    with tqdm(
        total=done + len(tasks), initial=done, unit="block", disable=not progress, leave=False
    ) as bar:
        client = active_client()
        if client is None:
            keys = {task.key for task in tasks}
            with Callback(posttask=lambda key, *_: bar.update(key in keys)):
                return list(compute(*tasks, optimize_graph=False))
        # Dask's callbacks never fire on a cluster.
        from distributed import as_completed

        futures = client.compute(list(tasks))
        try:
            for future in as_completed(futures):
                future.result()
                bar.update()
            return list(client.gather(futures))
        finally:
            client.cancel(futures)


@contextmanager
def cluster(workers: int | None, address: str | None) -> Iterator[None]:
    """Compute on a new loopback cluster of `workers`, on the one at `address`, or on threads."""
    if workers is None and address is None:
        yield
        return
    if workers is not None and address is not None:
        raise ShockdiagError("Give --workers for a local cluster or --scheduler, not both.")
    if find_spec("distributed") is None:
        raise ShockdiagError(
            "A cluster needs the distributed package. Run: pip install distributed"
        )
    from distributed import Client

    with ExitStack() as stack:
        target = address if workers is None else stack.enter_context(_local_cluster(workers))
        try:
            stack.enter_context(Client(target, timeout=_CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise ShockdiagError(
                f"No Dask scheduler answers at {address}. Check the address, such as "
                "tcp://host:8786, or use --workers for a local cluster."
            ) from error
        yield


def _local_cluster(workers: int) -> Any:
    from distributed import LocalCluster

    environment = config.get("distributed.nanny.pre-spawn-environ") | _KEEP_FREED_MEMORY
    # Workers inherit deafness to Ctrl-C, so that the driver alone hears it and closes them.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with config.set({"distributed.nanny.pre-spawn-environ": environment}):
            return LocalCluster(
                n_workers=require_count("--workers", workers, 1),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
            )
    finally:
        signal.signal(signal.SIGINT, handler)
