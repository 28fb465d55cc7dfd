"""`dempc sweep`."""

import signal
import subprocess
from pathlib import Path

import pytest
from program import EXAMPLES, dempc, summary, table, wait_for
from recordings import in_browser

PLATES = EXAMPLES / "plates.yaml"


def test_each_row_is_the_run_that_it_names(run, tmp_path):
    out = tmp_path / "sweep"
    cases = ["--case=plain", "--case==<b>coloured:negotiation.start_levels=coloured"]
    done = dempc("sweep", PLATES, "--steps=4", "--seeds=2,5", *cases, "--vary=parameters.N=3,6", "--out", out)
    rows = table(out / "sweep.csv")
    assert [(row["case"], row["parameters.N"], row["seed"]) for row in rows] == [
        (case, size, seed) for case in ("plain", "'=<b>coloured") for size in "36" for seed in "25"
    ]
    alone = run("plates.yaml", "--in-process", "--steps=4", "--seed=5", settings={"parameters.N": 6})
    assert (out / rows[3]["folder"] / "trajectory.csv").read_bytes() == (
        alone / "trajectory.csv"
    ).read_bytes()
    for key in ("stationary_cost", "closed_loop_cost", "conflicts"):
        assert float(rows[3][key]) == summary(alone)[key]
    median = sum(float(row["stationary_cost"]) for row in rows[2:4]) / 2
    assert f"| {median:.4g}" in done.stdout.splitlines()[3]

    script = """operate(all("#setting select")[0], "plain, parameters.N=6");
        const cost = valuesOf("Total cost at the stationary points", "seed 5").at(-1);
        return [cost, all("#setting select")[1].value, all("b").length];"""
    cost = pytest.approx(summary(alone)["stationary_cost"], abs=1e-4)
    assert in_browser(out / "report.html", script) == [cost, "=<b>coloured, parameters.N=6", 0]
    assert "never overwrites" in dempc("sweep", PLATES, "--out", out, expect=2).stderr


def test_failures_are_rows(tmp_path):
    stuck = "--case=stuck:models.plate.states.x.initial=50"
    cases = ["--case=invalid:horizon=0", stuck, "--case=fine"]
    dempc("sweep", PLATES, "--steps=2", "--seeds=1", *cases, "--out", tmp_path, expect=1)
    invalid, infeasible, fine = table(tmp_path / "sweep.csv")
    assert [row["status"] for row in (invalid, infeasible, fine)] == ["failed", "failed", "completed"]
    assert "horizon" in invalid["error"] and "plate1" in infeasible["error"]
    assert in_browser(tmp_path / "report.html", 'return all("#unfinished tr").length') == 3


@pytest.mark.parametrize(
    ("flag", "cause"),
    [("--vary=horizn=3,4", "horizn"), ("--steps=0", "--steps"), ("--set=seed=3", "--seeds")],
)
def test_a_sweep_that_cannot_run_makes_no_folder(tmp_path, flag, cause):
    assert cause in dempc("sweep", PLATES, flag, "--out", tmp_path / "sweep", expect=2).stderr
    assert not (tmp_path / "sweep").exists()


def test_an_interrupt_ends_the_runs_and_keeps_the_rows(spawn, tmp_path):
    flags = ["--seeds=1", "--jobs=1", "--vary=steps=1,100000000,2", "--out", tmp_path]
    sweep = spawn("sweep", PLATES, *flags, stdout=subprocess.DEVNULL)
    wait_for((tmp_path / "runs/setting2-seed1/journals").exists, "the long run")
    (child,) = Path(f"/proc/{sweep.pid}/task/{sweep.pid}/children").read_text().split()
    sweep.send_signal(signal.SIGINT)
    assert sweep.wait(60) == 130
    assert not Path("/proc", child).exists()
    assert [row["status"] for row in table(tmp_path / "sweep.csv")] == ["completed", "interrupted", "skipped"]
