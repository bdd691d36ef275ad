import json
import shlex
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest
from flight_support import QUADCTL, child_environment

from quad_geometric_control.cli.main import main

RUNS = 60
CAMPAIGN = ["campaign", "hover", "--runs", str(RUNS)]


def finished(folder):
    journal = folder / "runs.jsonl"
    return journal.read_bytes().count(b"\n") - 1 if journal.exists() else 0


def start(folder, *words):
    command = [*QUADCTL, *CAMPAIGN, "--output", folder, *words]
    hear_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A background shell ignores it.
    process = subprocess.Popen(
        command, env=child_environment(), stdout=subprocess.DEVNULL, preexec_fn=hear_ctrl_c
    )
    while finished(folder) < 5:
        assert process.poll() is None
        time.sleep(0.005)
    return process


@pytest.fixture(scope="module")
def table_of_one_process(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    assert main([*CAMPAIGN, "--jobs", "1", "--output", str(folder)]) == 0
    assert (folder / "campaign.png").read_bytes().startswith(b"\x89PNG")
    table = (folder / "results.csv").read_text()
    assert len({line.partition(",")[2] for line in table.splitlines()}) == RUNS + 1
    return table


def test_two_processes_interrupted_and_resumed_give_the_same_results(table_of_one_process, tmp_path, capsys):
    with start(tmp_path, "--jobs", "2") as process:
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    before = finished(tmp_path)
    assert before < RUNS
    with (tmp_path / "runs.jsonl").open("a") as journal:
        journal.write('{"run": 59, "fail')
    assert main([*CAMPAIGN, "--jobs", "2", "--output", str(tmp_path)]) == 0
    assert f"{before} of {RUNS} runs are flown" in capsys.readouterr().err
    assert finished(tmp_path) == RUNS
    assert (tmp_path / "results.csv").read_text() == table_of_one_process


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(table_of_one_process, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
    ) as cluster:
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        options = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        workers = [subprocess.Popen([*worker, *options], env=child_environment()) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            with start(tmp_path, "--scheduler", cluster.scheduler_address) as process:
                workers[0].kill()
                assert finished(tmp_path) < RUNS
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert process.returncode == 0
    assert (tmp_path / "results.csv").read_text() == table_of_one_process


def test_each_failure_comes_with_the_command_that_replays_it(tmp_path, capsys):
    words = ["--runs", "8", "--jobs", "1", "--vary", "mass=0.5", "--set", "sim.mass_scale=1.5", "--json"]
    assert main(["campaign", "hover", *words, "--output", str(tmp_path / "it's here")]) == 1
    campaign = json.loads(capsys.readouterr().out)
    assert 0 < campaign["failed"] == len(campaign["failures"]) < 8
    for failure in campaign["failures"]:
        assert main([*shlex.split(failure["replay"])[1:], "--json"]) == 1
        replayed, result = json.loads(capsys.readouterr().out), campaign["results"][failure["run"]]
        assert (replayed["reason"], replayed["rms_position_error_m"]) == (
            result["reason"],
            result["rms_position_error_m"],
        )


def test_a_folder_of_something_else_is_left_alone(tmp_path, capsys):
    words = ["campaign", "hover", "--runs", "1", "--output", str(tmp_path / "first")]
    assert main(words) == 0
    journal = (tmp_path / "first" / "runs.jsonl").read_bytes()
    assert main([*words, "--set", "sim.delay=0.01"]) == 2
    assert "another sim.delay" in capsys.readouterr().err
    assert (tmp_path / "first" / "runs.jsonl").read_bytes() == journal
    assert main([*words[:-1], str(tmp_path)]) == 2
    assert "holds other files" in capsys.readouterr().err


def test_a_campaign_of_format_1_opens(tmp_path, capsys):
    stored = Path(__file__).parent / "campaign_format_1"
    shutil.copy(stored / "runs.jsonl", tmp_path)
    words = [str(stored / "mission.yaml"), "--vehicle", str(stored / "vehicle.yaml"), "--runs", "2", "--json"]
    assert main(["campaign", *words, "--output", str(tmp_path)]) == 0
    lines = (stored / "runs.jsonl").read_text().splitlines()
    assert json.loads(capsys.readouterr().out)["results"] == [json.loads(line) for line in lines[1:]]
