"""The flows, against real Prefect servers and Dask workers, all on loopback."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import polars as pl
import psutil
import pytest
from office import COMMAND

from stockage_core.bundled import bundled
from stockage_core.store.status import health

SAMPLE = bundled("data") / "sample"

COUNTED_SHARDS = """
import sys
from stockage_core.flows import fit
from stockage_core.planning.runner import InProcess
fit.TaskRunner = lambda spread: InProcess()
fit.fit_staged = lambda staged, settings: staged.shards
fit.save_fit = lambda shards, out: print(shards)
fit.fit.fn(*map(fit.Path, sys.argv[1:]), overrides=["scale.shards=3"])
"""

FLAKY_FLOW = """
import sys
from stockage_core import RefusedError
from stockage_core.flows import nightly, runner
from stockage_core.pipeline import sequence
runner.RETRY_DELAYS_SECONDS[:] = [0.01, 0.01]
real, tries = sequence.stage_inputs, []
def flaky(*args, **options):
    tries.append(1)
    if len(tries) == 1:
        raise OSError(5, "Input/output error")
    return real(*args, **options)
sequence.stage_inputs = flaky
nightly.nightly(*sys.argv[1:])
print(len(tries))
try:
    nightly.nightly(*sys.argv[1:], overrides=["input.issues.path=absent.csv"])
except RefusedError:
    print(len(tries))
"""

# Loaded into Dask workers: the first to be half way through a shard's files says so, and waits to be killed.
STALLING_WORKER = """
import os, time
from stockage_core.store.pieces import FiledPiece
def stall(piece, *more, real=FiledPiece.write):
    if piece.folder.name.startswith("held"):
        try:
            with open(os.environ["STALLED"], "x") as mark:
                mark.write(str(os.getpid()))
            time.sleep(300)
        except FileExistsError:
            pass
    return real(piece, *more)
FiledPiece.write = stall
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def started(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def ask(environment, path):
    request = urllib.request.Request(environment["PREFECT_API_URL"] + path, b"{}", {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
        return json.load(answer)


def levels(out):
    return pl.read_parquet(out / "latest/levels.parquet")


@pytest.fixture(scope="module")
def no_server(tmp_path_factory):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return clean | {"PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")), "no_proxy": "127.0.0.1"}


@pytest.fixture
def small(office):
    office.steady("A")
    office.write()
    return office


def test_nightly_needs_no_server_is_quiet_and_equals_run(no_server, tmp_path, sample_out):
    done = subprocess.run(
        [*COMMAND, "nightly", SAMPLE, "--out", tmp_path], env=no_server, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "with levels" in done.stdout
    assert levels(tmp_path).equals(levels(sample_out))


@pytest.fixture(scope="module")
def scheduled(no_server, tmp_path_factory):
    """`stockage schedule`, with the server that it starts. Six fields in a cron expression count seconds."""
    out, port = tmp_path_factory.mktemp("scheduled"), free_port()
    quick = no_server | {"PREFECT_RUNNER_POLL_FREQUENCY": "1", "PREFECT_SERVER_SERVICES_SCHEDULER_MAX_RUNS": "1"}
    quick |= {"PREFECT_SERVER_SERVICES_SCHEDULER_MIN_RUNS": "1"}
    command = [*COMMAND, "schedule", SAMPLE, "--out", out, "--port", port, "--cron", "* * * * * */15"]
    with started(*command, env=quick, stderr=subprocess.DEVNULL) as schedule:
        wait_for(lambda: (out / "latest").exists() or schedule.poll() is not None)
        family = psutil.Process(schedule.pid).children(recursive=True)
        environment = no_server | {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api"}
        wait_for(lambda: ask(environment, "/artifacts/filter"))
        (deployment,) = ask(environment, "/deployments/filter")
        urllib.request.urlopen(
            f"{environment['PREFECT_API_URL']}/deployments/{deployment['id']}/pause_deployment", b""
        ).close()
        yield out, environment
        schedule.send_signal(signal.SIGINT)
        schedule.wait(60)
        wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in family), 30)


def test_the_schedule_fires_and_leaves_a_summary(scheduled, sample_out):
    out, environment = scheduled
    assert levels(out).equals(levels(sample_out))
    artifact = ask(environment, "/artifacts/filter")[0]
    assert (artifact["key"], f"{levels(out).height:,} with levels" in artifact["data"]) == ("stockage-summary", True)
    wait_for(
        lambda: (
            {"ingest", "fit", "levels"} <= {run["name"].split("-")[0] for run in ask(environment, "/task_runs/filter")}
        )
    )


def test_a_passing_fault_is_retried_and_refused_input_is_not(scheduled, small):
    command = [sys.executable, "-c", FLAKY_FLOW, small.folder, small.out]
    done = subprocess.run(command, env=scheduled[1], capture_output=True, text=True)
    assert done.stdout.split() == ["2", "3"], done.stderr


def test_the_fit_flow_keeps_to_the_shards_that_are_set(small, no_server):
    command = [sys.executable, "-c", COUNTED_SHARDS, small.folder, small.out]
    done = subprocess.run(command, env=no_server, capture_output=True, text=True)
    assert done.stdout.split() == ["3"], done.stderr


def test_refused_input_through_the_flow_is_exit_2(scheduled, small):
    (small.folder / "issues.csv").write_text("date,item,colour\n2025-01-01,A,red\n")
    done = subprocess.run(
        [*COMMAND, "nightly", small.folder, "--out", small.out], env=scheduled[1], capture_output=True, text=True
    )
    assert (done.returncode, "quantity" in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_a_server_that_is_down(small, no_server):
    small.out.mkdir()
    (small.out / "status.json").touch()
    down = no_server | {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}
    done = subprocess.run(
        [*COMMAND, "nightly", small.folder, "--out", small.out], env=down, capture_output=True, text=True
    )
    assert (done.returncode, "does not answer" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert "does not answer" in health(small.out).message


def test_a_bad_cron_expression(small, no_server):
    done = subprocess.run(
        [*COMMAND, "schedule", small.folder, "--cron", "nightly"], env=no_server, capture_output=True, text=True
    )
    assert (done.returncode, "--cron" in done.stderr) == (2, True)


def test_a_local_dask_cluster_gives_the_same_levels(scheduled, tmp_path, sample_out):
    settings = ["--set", "scale.shards=3", "--set", "scale.dask=local"]
    done = subprocess.run(
        [*COMMAND, "nightly", SAMPLE, "--out", tmp_path, *settings], env=scheduled[1], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert levels(tmp_path).equals(levels(sample_out))


def test_a_dask_worker_killed_midway(scheduled, tmp_path, sample_out):
    port, stalled, out = free_port(), tmp_path / "stalled", tmp_path / "out"
    (tmp_path / "stalling.py").write_text(STALLING_WORKER)
    options = {"env": scheduled[1] | {"STALLED": str(stalled)}, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    address, on_loopback = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    dask = [sys.executable, "-m", "dask"]
    with ExitStack() as running:
        running.enter_context(started(*dask, "scheduler", "--port", port, "--no-dashboard", *on_loopback, **options))
        wait_for(lambda: listening(port))
        worker = [
            *dask,
            "worker",
            address,
            "--no-nanny",
            "--nthreads",
            1,
            "--preload",
            "stalling.py",
            "--no-dashboard",
            *on_loopback,
        ]
        workers = {
            process.pid: process for process in (running.enter_context(started(*worker, **options)) for _ in "ab")
        }
        settings = ["--set", "scale.shards=4", "--set", f"scale.dask={address}"]
        run = running.enter_context(started(*COMMAND, "nightly", SAMPLE, "--out", out, *settings, **options))
        wait_for(lambda: (stalled.exists() and stalled.read_text()) or run.poll() is not None)
        workers[int(stalled.read_text())].kill()
        assert run.wait(240) == 0
    assert levels(out).equals(levels(sample_out))


def python(code, *arguments, **options):
    done = subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


PORTS = """
import socket, threading
from stockage_core.flows.server import _free_port
with socket.create_server(("127.0.0.1", 0)) as server:
    port = server.getsockname()[1]
    with socket.create_connection(("127.0.0.1", port)):
        server.accept()[0].close()  # closed first at this end, it lingers on the port
    assert port < _free_port(port, 0) == _free_port(port, 0) < port + 100
    threading.Timer(0.3, server.close).start()
    assert _free_port(port) == port
"""


def test_a_restarted_schedule_gets_its_port_back():
    python(PORTS)


# What a worker's process does, in the temporary folder that it is started in.
DEPLOYED = """
import sys
from prefect import get_client
from prefect.flow_engine import run_flow
from stockage_core.flows.nightly import nightly
with get_client(sync_client=True) as client:
    deployment = client.create_deployment(client.create_flow(nightly), "pooled", parameters={"folder": sys.argv[1]})
    run_flow(nightly, client.create_flow_run_from_deployment(deployment), return_type="state")
"""


def test_a_work_pool_may_not_lose_the_results_and_the_manuals_alert_tells_of_it(scheduled, small):
    environment, heard = scheduled[1], []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            heard.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response(200)
            self.end_headers()

    manual = (Path(__file__).parents[2] / "docs/server.md").read_text(encoding="utf-8")
    with HTTPServer(("127.0.0.1", 0), Receiver) as receiver:
        alerts = re.search(r"(?s)```python\n(.*?)```", manual)[1]
        alerts, addresses = re.subn(r"https?://[^\"]*", f"http://127.0.0.1:{receiver.server_port}/", alerts)
        assert addresses == 1
        python(alerts + DEPLOYED, small.folder, env=environment, cwd=small.folder)
        receiver.timeout, deadline = 1, time.monotonic() + 120
        while not any("Give the deployment an absolute path" in message for message in heard):
            assert time.monotonic() < deadline, heard
            receiver.handle_request()
