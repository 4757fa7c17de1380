"""Real clusters, and real processes that die."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import shockdiag as sd
from shockdiag.cli import main
from tests.builders import noise

BLOCKS = 24
COMMAND = ["screen", "--shocks", "panel.zarr", "--chunks", "2", "-o", "out", "--no-progress"]
DRIVER = """
import shockdiag as sd
sd.save_cube(sd.screen(sd.open_panel("panel.zarr"), chunks=2), "out/cube.zarr", overwrite=True)
"""


@pytest.fixture
def expected():
    panel = sd.build_panel(noise(0, 200, map(str, range(2 * BLOCKS))), noise(1, 200, "uv"))
    sd.save_panel(panel, "panel.zarr")
    return sd.screen(panel, chunks=2).compute()


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


def marks():
    try:
        return {
            path.name: path.stat().st_mtime_ns for path in Path("out").glob("*.partial/*/done/*.*")
        }
    except FileNotFoundError:
        return {}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.003)


def test_a_cluster_at_an_address_gives_the_threaded_result(expected, cluster):
    assert main([*COMMAND, "--scheduler", cluster.scheduler_address]) == 0
    xr.testing.assert_identical(sd.open_cube("out/cube.zarr"), expected)


def test_a_simulation_on_a_cluster_gives_the_threaded_numbers(cluster):
    options = {"nobs": 60, "draws": 30, "bandwidths": 3, "level": 0.5}
    with Client(cluster):
        on_cluster = sd.simulate("1b", chunks=4, **options)
    xr.testing.assert_identical(on_cluster, sd.simulate("1b", **options))


def test_workers_are_not_asked_to_share_memory(expected, cluster):
    with Client(cluster), pytest.raises(sd.ShockdiagError, match="memory://"):
        sd.save_cube(expected, "memory://cube.zarr")


def test_a_killed_worker_loses_nothing(expected, cluster):
    finished_at_kill = []
    with Client(cluster) as client:
        victim = min(client.run(os.getpid).values())

        def kill():
            wait_for(lambda: len(marks()) >= 3)
            os.kill(victim, signal.SIGKILL)
            finished_at_kill.append(len(marks()))

        killer = threading.Thread(target=kill)
        killer.start()
        sd.save_cube(sd.screen(sd.open_panel("panel.zarr"), chunks=2), "out/cube.zarr")
        killer.join()
    assert 0 < finished_at_kill[0] < BLOCKS
    xr.testing.assert_identical(sd.open_cube("out/cube.zarr"), expected)


def test_a_driver_killed_again_and_again_resumes_to_the_same_cube(expected):
    old = expected.isel(shock=[0])
    sd.save_cube(old, "out/cube.zarr")
    moments = [
        lambda: Path("out/cube.zarr.partial").exists(),
        *(lambda n=n: len(marks()) >= n for n in (2, 9, 16)),
    ]
    for moment in moments:
        before = marks()
        with subprocess.Popen([sys.executable, "-c", DRIVER]) as driver:
            wait_for(moment)
            driver.kill()
        assert before.items() <= marks().items(), "a finished block was done again"
        xr.testing.assert_identical(sd.open_cube("out/cube.zarr"), old)
    subprocess.run([sys.executable, "-c", DRIVER], check=True)
    xr.testing.assert_identical(sd.open_cube("out/cube.zarr"), expected)
    assert not Path("out/cube.zarr.partial").exists()


@pytest.mark.parametrize("where", [[], ["--workers", "2"]])
def test_ctrl_c_exits_cleanly_and_the_same_command_finishes(expected, where):
    command = [sys.executable, "-m", "shockdiag", *COMMAND, *where]

    # A shell starts background jobs with Ctrl-C ignored, which the child would inherit.
    def hear_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=hear_ctrl_c
    ) as driver:
        wait_for(lambda: len(marks()) >= 2)
        children = psutil.Process(driver.pid).children(recursive=True)
        os.killpg(driver.pid, signal.SIGINT)
        errors = driver.communicate(timeout=60)[1]
    assert (driver.returncode, errors.count("\n")) == (130, 1), errors
    wait_for(
        lambda: not any(child.is_running() and child.status() != "zombie" for child in children)
    )
    with pytest.raises(sd.ShockdiagError, match="unfinished"):
        sd.open_cube("out/cube.zarr")
    sd.save_cube(sd.screen(sd.open_panel("panel.zarr"), chunks=2), "out/cube.zarr")
    xr.testing.assert_identical(sd.open_cube("out/cube.zarr"), expected)
