import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tests.reference import ROOT
from tests.support import band
from zonation import InputError, run_study
from zonation.study.tasks.engine import Engine


def assert_same_results(first, second):
    assert (first / "stations.csv").read_bytes() == (second / "stations.csv").read_bytes()
    for path in (first / "rasters").glob("*.tif"):
        np.testing.assert_array_equal(band(path), band(second / "rasters" / path.name))


@pytest.fixture(scope="module")
def alone(small_survey, tmp_path_factory):
    return run_study(small_survey / "stations.csv", tmp_path_factory.mktemp("alone")).folder


def test_workers_give_the_same_results(small_survey, alone, tmp_path, monkeypatch):
    monkeypatch.setattr("zonation.study.tasks.engine._WORKER_START_S", 0)
    assert_same_results(alone, run_study(small_survey / "stations.csv", tmp_path, jobs=2).folder)


def test_a_worker_that_keeps_dying_is_reported():
    with Engine(2) as engine, pytest.raises(InputError, match="died twice"):
        list(engine.map("Stage", os._exit, [1, 1], seconds_each=99))


def test_an_interrupted_run_resumes(small_survey, alone, tmp_path):
    def interrupted(steps, stage, total):
        for number, step in enumerate(steps):
            if number == 5:
                raise KeyboardInterrupt
            yield step

    with pytest.raises(KeyboardInterrupt):
        run_study(small_survey / "stations.csv", tmp_path / "out", progress=interrupted)
    results = run_study(small_survey / "stations.csv", tmp_path / "out")
    assert results.run["work"]["H/V"] == {"computed": 4, "reused": 5}
    assert_same_results(alone, results.folder)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(small_survey, alone, tmp_path):
    distributed = pytest.importorskip("distributed")
    dask, contact = (
        shutil.which("dask", path=Path(sys.executable).parent),
        str(tmp_path / "scheduler.json"),
    )
    shared = (
        "--scheduler-file",
        contact,
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    )
    worker = (
        "worker",
        *shared,
        "--no-nanny",
        "--nthreads",
        "2",
        "--local-directory",
        str(tmp_path),
    )
    processes = [
        subprocess.Popen([dask, *arguments], cwd=ROOT, stderr=subprocess.DEVNULL)
        for arguments in (("scheduler", *shared, "--port", "0"), worker, worker)
    ]

    def killing(steps, stage, total):
        for step in steps:
            if processes[1].poll() is None:
                processes[1].send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
                time.sleep(0.1)
            yield step

    try:
        with distributed.Client(scheduler_file=contact, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        results = run_study(
            small_survey / "stations.csv", tmp_path / "out", scheduler=address, progress=killing
        )
        assert processes[1].poll() is not None
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert_same_results(alone, results.folder)
