"""Running Dask tasks on threads or on a cluster, with progress."""

import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from dask.base import compute, get_scheduler
from dask.callbacks import Callback
from dask.delayed import Delayed
from tqdm import tqdm

from shockdiag.errors import ShockdiagError, require_count

_CONNECT_SECONDS = 10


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
    if workers is not None and address is not None:
        raise ShockdiagError("Give --workers for a local cluster or --scheduler, not both.")
    with ExitStack() as stack:
        if workers is not None or address is not None:
            try:
                from distributed import Client, LocalCluster
            except ImportError:
                raise ShockdiagError(
                    "A cluster needs the distributed package. Run: pip install distributed"
                ) from None
            target: Any = address
            if workers is not None:
                target = stack.enter_context(
                    LocalCluster(
                        n_workers=require_count("--workers", workers, 1),
                        threads_per_worker=1,
                        host="127.0.0.1",
                        dashboard_address=None,
                        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                        silence_logs=logging.CRITICAL,
                    )
                )
            try:
                stack.enter_context(Client(target, timeout=_CONNECT_SECONDS))
            except (OSError, ValueError) as error:
                raise ShockdiagError(
                    f"No Dask scheduler answers at {address}. Check the address, such as "
                    "tcp://host:8786, or use --workers for a local cluster."
                ) from error
        yield
