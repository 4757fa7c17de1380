"""Rates on one thread, each beside a peer that is timed in the same rounds."""

import tempfile
import time
from pathlib import Path

import dask
import numpy as np
from statsmodels.tsa.api import VAR
from threadpoolctl import threadpool_limits

import shockdiag as sd
from tests.builders import noise

PERIODS, CONTROLS, BANDWIDTHS = 414, 8, range(1, 42)


def median_seconds(jobs, rounds):
    """Time the jobs in turn, so that a busy moment slows them all. The first round warms up."""
    seconds = {name: [] for name in jobs}
    for number in range(rounds + 1):
        for name, job in jobs.items():
            start = time.perf_counter()
            job(number)
            seconds[name].append(time.perf_counter() - start)
    return {name: np.median(times[1:]) for name, times in seconds.items()}


def speed(rounds=5):
    # Each round has new controls, so that it pays for its own set-up.
    controls = [
        noise(100 + n, PERIODS + 50, map(str, range(CONTROLS))) for n in range(2 * rounds + 2)
    ]
    shocks = noise(0, PERIODS, map(str, range(20_000)))
    staggered = noise(1, PERIODS + 50, map(str, range(50)))
    for first in range(50):
        staggered.iloc[:first, first] = staggered.iloc[first + PERIODS :, first] = np.nan
    x, z, square = shocks.to_numpy(), controls[0].to_numpy()[:PERIODS], np.ones((1500, 1500))

    def granger(_):
        for shock in range(50):
            VAR(np.column_stack([x[:, shock], z])).fit(12).test_causality(
                0, list(range(1, CONTROLS + 1))
            )

    jobs = {
        "granger": granger,
        "dgemm": lambda _: square @ square,
        5_000: lambda n: sd.screen(shocks.iloc[:, :5_000], controls[2 * n], bandwidths=BANDWIDTHS),
        20_000: lambda n: sd.screen(shocks, controls[2 * n + 1], bandwidths=BANDWIDTHS),
        "own samples": lambda n: sd.screen(staggered, controls[n]),
        "lone pair": lambda n: sd.screen(shocks.iloc[:, 0], controls[n]),
        "portmanteau": lambda n: sd.portmanteau(shocks.iloc[:, 0], controls[n]),
    }
    with threadpool_limits(1), dask.config.set(scheduler="sync"):
        seconds = median_seconds(jobs, rounds)
    peer, dgemm = seconds["granger"] / 50, 2 * 1500**3 / seconds["dgemm"]
    print(
        f"statsmodels VAR(12) Granger test: {1 / peer:.0f} pairs a second; dgemm: "
        f"{dgemm / 1e9:.1f} GFlop/s"
    )
    for count in (5_000, 20_000):
        rate = count / seconds[count]
        share = 1.5 * PERIODS**2 * len(BANDWIDTHS) * rate / dgemm
        print(
            f"{count:,} shocks, 41 bandwidths: {rate:,.0f} pairs a second, {rate * peer:.1f} "
            f"times statsmodels, {share:.0%} of dgemm"
        )
    print(
        f"50 shocks with a sample each: {seconds['own samples'] / 50 / peer:.2f} statsmodels "
        "tests a pair"
    )
    print(
        f"A lone pair: {seconds['portmanteau'] / peer:.2f} statsmodels tests by portmanteau, "
        f"{seconds['lone pair'] / peer:.2f} by screen"
    )


def reading():
    with tempfile.TemporaryDirectory() as folder:
        for suffix, write in (("csv", "to_csv"), ("xlsx", "to_excel")):
            paths = {"small": (300, 30), "longer": (3000, 30), "wider": (300, 300)}
            for name, (rows, columns) in paths.items():
                paths[name] = Path(folder, f"{name}.{suffix}")
                getattr(noise(0, rows, (f"x{i}" for i in range(columns)), "1900-01"), write)(
                    paths[name]
                )
            seconds = median_seconds(
                {name: lambda _, path=path: sd.read_series(path) for name, path in paths.items()}, 3
            )
            longer, wider = (seconds[name] / seconds["small"] for name in ("longer", "wider"))
            print(
                f"Reading {suffix}: ten times the rows take {longer:.1f} times as long; the "
                f"columns, {wider:.1f}"
            )
