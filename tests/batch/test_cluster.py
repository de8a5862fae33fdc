import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import autoq
from tests.batch.helpers import exit_code, free_port, jpeg, optimize, put, tree, wait_for

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(workers, tmp_path_factory, monkeypatch):
    """`dask scheduler` and two workers on loopback, in a working folder of their own."""
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    home, port = tmp_path_factory.mktemp("dask"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", str(port), *local],
        ["worker", address, "--nworkers", "2", "--nthreads", "1", "--local-directory", home, *local],
    ]
    quiet = {"stderr": subprocess.DEVNULL, "cwd": home, "start_new_session": True}
    processes = [subprocess.Popen([sys.executable, "-m", "dask", *command], **quiet) for command in commands]
    try:
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client
    finally:
        for process in processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def test_a_cluster_loses_nothing_and_gives_the_same_bytes(cluster, workers, capsys, monkeypatch):
    """One test, because starting the cluster takes longer than all that is asked of it."""
    address = cluster.scheduler.address
    for seed, name in enumerate(["a", "b", "deadly", "c", "stuck", "d"]):
        put(f"site/{name}.jpg", jpeg(seed))
    with ThreadPoolExecutor(1) as background:
        run = background.submit(autoq.optimize_paths, "site", output="out", scheduler=address)
        os.kill(wait_for(lambda: workers.reader_of("stuck.jpg")), signal.SIGKILL)
        workers.release()
        failed = [row.source for row in run.result(120).images if row.status == "failed"]
    assert failed == ["site/deadly.jpg"]
    optimize("site", output="local", cache=False)
    assert tree("out") == tree("local") | {"deadly.jpg": jpeg(2)}

    os.remove("site/deadly.jpg")
    assert exit_code("optimize", "site", "-o", "out", "--scheduler", address, "--json") == 0
    assert json.loads(capsys.readouterr().out)["summary"]["cached"] == 5

    gather, losses = distributed.Client._gather, [OSError("the result went with its worker")]

    async def losing_a_result(client, *arguments, **options):
        if losses:
            raise losses.pop()
        return await gather(client, *arguments, **options)

    monkeypatch.setattr(distributed.Client, "_gather", losing_a_result)
    assert exit_code("optimize", "site", "-o", "again", "--scheduler", address) == 0
    assert not losses and tree("again") | {"deadly.jpg": jpeg(2)} == tree("out")

    def pretend_to_be_older():
        from autoq.codecs import versions

        older = versions.versions() | {"autoq": "0.0.1"}
        versions.versions = lambda: older

    cluster.wait_for_workers(2, timeout=60)
    cluster.run(pretend_to_be_older, workers=list(cluster.nthreads())[:1])
    assert exit_code("optimize", "site", "-o", "never", "--scheduler", address) == 2
    assert "autoq 0.0.1 there" in capsys.readouterr().err
    assert not os.path.exists("never")


def test_a_worker_that_joins_late_is_checked_too(monkeypatch):
    put("a.jpg", jpeg())
    monkeypatch.setattr("autoq.batch.run._versions", lambda: {"autoq": "0.0.1"})
    with pytest.raises(autoq.UsageError, match="other versions"):
        optimize("a.jpg", output="out")


def test_an_unreachable_scheduler_is_named(monkeypatch, capsys):
    monkeypatch.setattr("autoq.batch.execution.cluster.CONNECT_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    assert exit_code("optimize", put("a.jpg", jpeg()), "-o", "out", "--scheduler", address) == 2
    assert f"cannot reach a Dask scheduler at {address}" in capsys.readouterr().err
