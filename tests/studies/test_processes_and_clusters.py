"""Real processes: signals, dead workers, and a Dask cluster on loopback."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from distributed import Client

import sdpcredit as sc
from tests.firms import write_panel

pytestmark = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
MADS = '[estimate]\noptimizer = "mads"\n'


def start(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, start_new_session=True
    )


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    """A panel file, and the bytes that one worker makes of it."""
    folder = tmp_path_factory.mktemp("panel")
    path = write_panel(folder, 20, MADS)
    sc.panel_file(path, folder / "one.csv", jobs=1)
    return path, (folder / "one.csv").read_bytes()


@pytest.mark.parametrize(("stop", "status"), [(os.killpg, 130), (os.kill, -9)], ids=["ctrl-c", "kill -9"])
def test_the_same_command_carries_on(panel, tmp_path, command, stop, status):
    arguments = ("panel", panel[0], "--out", tmp_path / "out.csv", "--jobs", 2)
    process, journal = start("sdpcredit", *arguments), tmp_path / "out.csv.partial"
    wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 1)
    workers = psutil.Process(process.pid).children()
    stop(process.pid, signal.SIGINT if status == 130 else signal.SIGKILL)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == status
    wait_until(lambda: not any(worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE for worker in workers))
    assert not (tmp_path / "out.csv").exists()
    assert command(*arguments, "--json").json["resumed"] > 0
    assert (tmp_path / "out.csv").read_bytes() == panel[1]


def test_ctrl_c_is_clean_while_the_workers_are_still_starting(panel, tmp_path):
    process = start("sdpcredit", "panel", panel[0], "--out", tmp_path / "out.csv", "--jobs", 2)
    parent = psutil.Process(process.pid)
    wait_until(lambda: sum("popen_loky" in " ".join(child.cmdline()) for child in parent.children()) == 2)
    time.sleep(0.05)  # past the interpreter's own start, and into the imports
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130


@pytest.fixture
def cluster(tmp_path):
    file = tmp_path / "scheduler.json"
    shared = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file)
    processes = [start("dask", "scheduler", "--port", 0, *shared)]
    processes += [
        start("dask", "worker", "--nthreads", 2, "--no-nanny", "--local-directory", tmp_path, *shared) for _ in range(2)
    ]
    try:
        with Client(scheduler_file=str(file), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()


def test_a_cluster_that_loses_a_worker_gives_the_same_results(panel, cluster, tmp_path, demo, command):
    address, workers = cluster
    process = start("sdpcredit", "panel", panel[0], "--out", tmp_path / "out.csv", "--scheduler", address)
    wait_until((tmp_path / "out.csv.partial").exists)
    workers[0].kill()
    assert process.poll() is None
    log = process.communicate(timeout=180)[1]  # Dask may say that it reschedules a lost result
    assert process.returncode == 0, log
    assert (tmp_path / "out.csv").read_bytes() == panel[1]

    study = ("montecarlo", demo, "--replications", 25, "--optimizer", "mads", "--horizons", 1, "--json")
    assert command(*study, "--scheduler", address).json == command(*study, "--jobs", 1).json
