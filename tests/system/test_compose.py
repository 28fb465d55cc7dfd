"""Fleets in containers, from the real Dockerfile, or from the image that DEMPC_TEST_IMAGE names."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import yaml
from checker import faults
from containers import (
    HOST_USER,
    Project,
    call,
    clone_from_git_url,
    compose_tool,
    with_compiler_cache,
    works,
)
from program import EXAMPLES, PROGRAM, dempc, require, summary, table, wait_for

pytestmark = pytest.mark.image


@pytest.fixture(scope="module")
def clone(request, tmp_path_factory):
    """A fresh clone after `docker compose up`, which built the package and installed it in the image."""
    require(os.geteuid() == 0 and works("docker", "info") and compose_tool(), "root, Docker and Compose")
    folder = tmp_path_factory.mktemp("compose")
    base = "" if "DEMPC_TEST_IMAGE" in os.environ else request.getfixturevalue("base_image")
    if base and shutil.which("ccache"):
        base = with_compiler_cache(base, tmp_path_factory.mktemp("cached"))
    image = os.environ.get("DEMPC_TEST_IMAGE", f"{base}-dempc")
    project = Project(clone_from_git_url(folder), DEMPC_BASE_IMAGE=base, DEMPC_IMAGE=image)
    try:
        project.compose("up", timeout=3600)
        yield project
    finally:
        project.remove()


@pytest.fixture
def image(clone):
    return clone.environment["DEMPC_IMAGE"]


@pytest.fixture
def fleet(image, tmp_path):
    """fleet(SCENARIO, FLAG...) writes a Compose file in a folder of its own."""
    project = Project(tmp_path, DEMPC_IMAGE=image)

    def write(*arguments):
        text = dempc("compose", *arguments, cwd=tmp_path).stdout
        (tmp_path / "docker-compose.yml").write_text(text, encoding="utf-8")
        return project

    yield write
    project.remove()


def wait_for_step(project, step):
    def logged():
        command = [PROGRAM, "log", *project.runs(), f"--step={step}"]
        return subprocess.run(command, capture_output=True, check=False).stdout

    wait_for(logged, f"step {step}", timeout=180)


def trajectory(folder):
    return (folder / "trajectory.csv").read_bytes()


def test_fresh_clone_gives_the_same_bytes_as_one_process(clone, run):
    assert len(clone.containers()) == 11
    assert clone.exit_codes() == {"0"}
    (folder,) = clone.runs()
    assert summary(folder)["status"] == "completed"
    assert trajectory(folder) == trajectory(run("plates.yaml", "--in-process"))


def test_image_runs_the_packaged_example_without_root_or_a_compiler(image, run):
    script = """
        test "$(id -u)" != 0 && ! command -v cc gcc g++ c++ clang as && dpkg --status dempc >&2 &&
        cat "$(dempc run /usr/share/dempc/examples/plates.yaml)/trajectory.csv"
    """
    printed = call("docker", "run", "--rm", "--network=none", "--entrypoint=sh", image, "-c", script)
    assert printed.encode() == trajectory(run("plates.yaml", "--in-process"))


def test_second_up_is_a_new_run_with_signals_and_the_results_are_the_host_users(fleet, run, tmp_path):
    scenario = yaml.safe_load((EXAMPLES / "plates.yaml").read_text(encoding="utf-8"))
    scenario["signals"] = {"price": {"file": "../données $x.csv", "column": "price"}}
    scenario["models"]["plate"]["cost"] += " + price * x"
    (tmp_path / "données $x.csv").write_text("time,price\n0,0.5\n8,-0.5\n", encoding="utf-8")
    file = tmp_path / "my rig" / "priced plates.yaml"
    file.parent.mkdir()
    file.write_text(yaml.safe_dump(scenario, sort_keys=False), encoding="utf-8")
    file.chmod(0o600)
    project = fleet(file.relative_to(tmp_path), "--set=parameters.N=2")
    for _ in range(2):
        project.compose("up")
        assert project.exit_codes() == {"0"}

    first, second = project.runs()
    expected = trajectory(run(file, "--in-process", settings={"parameters.N": 2}))
    assert trajectory(first) == trajectory(second) == expected

    # The host's user cannot reach the build folder, nor `tmp_path` by its full name.
    shutil.copy(PROGRAM, tmp_path)
    tmp_path.chmod(0o755)
    folder = first.relative_to(tmp_path)
    assert "plate2" in project.as_host_user("./dempc", "log", folder)
    project.as_host_user("./dempc", "report", folder)
    assert (first / "report.html").stat().st_uid == HOST_USER
    project.as_host_user("rm", "-r", "runs")


def test_processes_are_healthy_and_unprivileged_and_stop_cleanly(fleet):
    project = fleet(EXAMPLES / "plates.yaml", "--set=parameters.N=2", "--set=realtime=true", "--steps=0")
    project.compose("up", "--detach")
    wait_for_step(project, 1)
    secrets = set()
    for name, container in project.containers().items():
        inside = ["docker", "exec", "--user=dempc", container["Id"]]
        assert "Uid:\t10001" in call(*inside, "cat", "/proc/1/status")
        found = call(
            *inside, "sh", "-c", "find /keys /root /fleet /runs /tmp -name secret.key || true"
        ).split()
        assert {path.split("/")[2].removesuffix(".status") for path in found} == {name}
        secrets.add(call(*inside, "cat", f"/keys/{name}/secret.key").strip())
    assert len(secrets) == 3

    def healthy():
        return all(one["State"]["Health"]["Status"] == "healthy" for one in project.containers().values())

    wait_for(healthy, "the health checks")
    project.compose("stop", "--timeout", "60")
    assert project.exit_codes() == {"0"}
    (folder,) = project.runs()
    assert summary(folder)["status"] == "interrupted"
    assert table(folder / "trajectory.csv")
    written = project.compose("logs").encode() + b"".join(path.read_bytes() for path in folder.rglob("*.*"))
    assert not any(secret.encode() in written for secret in secrets)


def test_killed_containers_resume_and_the_vehicles_keep_their_gap(fleet):
    project = fleet(EXAMPLES / "vehicles.yaml", "--set=parameters.N=4", "--set=realtime=true")
    project.compose("up", "--detach")
    for name, step in (("car2", 4), ("coordinator", 20)):
        process = project.containers()[name]["State"]["Pid"]
        wait_for_step(project, step)
        # Docker takes `docker kill` for a wish to stop, and would not restart the container.
        assert process > 1
        os.kill(process, signal.SIGKILL)
        wait_for(lambda name=name: project.containers()[name]["RestartCount"] == 1, f"the restart of {name}")
    wait_for(
        lambda: not any(one["State"]["Running"] for one in project.containers().values()), "the end", 300
    )
    assert project.exit_codes() == {"0"}

    (folder,) = project.runs()
    assert summary(folder)["status"] == "completed"
    assert summary(folder)["degraded_steps"] > 0
    assert faults(folder) == []


def test_containers_solve_jointly_with_the_same_bytes_as_one_process(fleet, run):
    microgrid = Path(__file__).parent / "scenarios" / "microgrid.yaml"
    project = fleet(microgrid, "--set=network.timeout=30")
    project.compose("up", timeout=300)
    (folder,) = project.runs()
    twin = run(microgrid, "--in-process")
    assert (folder / "trajectory.csv").read_bytes() == (twin / "trajectory.csv").read_bytes()


def test_an_update_adds_and_removes_containers(fleet):
    flags = [EXAMPLES / "plates.yaml", "--set=realtime=true", "--set=sample_time=0.25", "--steps=0"]
    project = fleet(*flags, "--set=parameters.N=2")
    project.compose("up", "--detach")
    wait_for_step(project, 1)
    (folder,) = project.runs()

    fleet(*flags, "--set=parameters.N=3")
    assert "update 1 is in force" in project.compose("run", "--rm", "-T", "update")
    project.compose("up", "--detach", "--no-recreate")
    command = [PROGRAM, "log", folder, "--agent=plate3", "--kind=step"]
    wait_for(lambda: subprocess.run(command, capture_output=True, check=False).stdout, "plate3 to enter")
    newcomer = project.containers()["plate3"]["Id"]
    assert call("docker", "exec", newcomer, "find", "/keys", "/fleet", "-name", "secret.key").split() == [
        "/keys/plate3/secret.key"
    ]

    fleet(*flags, "--set=parameters.N=2")
    assert "update 2 is in force" in project.compose("run", "--rm", "-T", "update")
    assert call("docker", "wait", newcomer).strip() == "0"
    assert "plate3" in project.compose("run", "--rm", "-T", "update", "--release=plate3")
    project.compose("stop", "--timeout", "60")
    rows = table(folder / "trajectory.csv")
    steps = [int(row["step"]) for row in rows if row["agent"] == "plate3"]
    assert 0 < min(steps) <= max(steps) < summary(folder)["steps"]
