"""What `dempc compose` prints. These tests start no container."""

import pytest
import yaml
from containers import call, compose_tool
from program import EXAMPLES, ROOT, dempc, require


def printed(*arguments, **options):
    return yaml.safe_load(dempc("compose", *arguments, **options).stdout)


def test_checked_in_file_is_current():
    text = dempc("compose", "examples/plates.yaml", cwd=ROOT).stdout
    assert text == (ROOT / "docker-compose.yml").read_text(encoding="utf-8")


@pytest.mark.parametrize("flags", [[], ["--swarm"]])
def test_services_are_named_after_the_processes(flags):
    services = printed(EXAMPLES / "vehicles.yaml", "--set=parameters.N=3", *flags)["services"]
    started = [name for name, service in services.items() if "profiles" not in service]
    assert started == ["coordinator", "car1", "car2", "car3"]


@pytest.mark.parametrize("flags", [[], ["--swarm"]])
def test_names_stay_text(tmp_path, flags):
    require(compose_tool(), "Docker Compose")
    scenario = yaml.safe_load((EXAMPLES / "plates.yaml").read_text(encoding="utf-8"))
    scenario["agents"] = {name: {"model": "plate"} for name in ("y", "networks", "tail_")}
    scenario["links"] = {"adjacent": {"chain": list(scenario["agents"])}}
    file = tmp_path / 'é "$HOME" #: {a}\\.yaml'
    file.write_text(yaml.safe_dump(scenario, sort_keys=False), encoding="utf-8")
    text = dempc("compose", file.name, "--set=name=${HOME}, ]", *flags, cwd=tmp_path).stdout
    (tmp_path / "docker-compose.yml").write_text(text, encoding="utf-8")

    # Compose prints what it understood, with each dollar sign that is only text doubled again.
    services = yaml.safe_load(call(*compose_tool(), "config", cwd=tmp_path).replace("$$", "$"))["services"]
    assert set(services) - {"update"} == {"coordinator", "y", "networks", "agent-3"}
    words = services["y"]["command" if flags else "entrypoint"]
    assert "--set=name=${HOME}, ]" in words
    assert any(word.endswith("/" + file.name) for word in words)


def test_swarm_pins_agents_and_gives_each_only_its_own_keys(tmp_path):
    dempc("keys", EXAMPLES / "plates.yaml", "--out", tmp_path / "keys")
    stack = printed(EXAMPLES / "plates.yaml", "--swarm", "--place=plate2=rig-b", cwd=tmp_path)
    plate = stack["services"]["plate2"]
    assert plate["deploy"]["placement"] == {"constraints": ["node.hostname == rig-b"]}
    assert "placement" not in stack["services"]["plate1"]["deploy"]
    files = {stack["secrets"][secret["source"]]["file"] for secret in plate["secrets"]}
    assert files == {"./keys/plate2/secret.key", "./keys/plate2/public.keys"}
    assert all((tmp_path / secret["file"]).is_file() for secret in stack["secrets"].values())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--place=plate1=a"], "need --swarm"),
        (["--swarm", "--context=."], "builds no image"),
        (["--swarm", "--place=plate1"], "NAME=HOST"),
        (["--swarm", "--place=plate11=a"], "no agent 'plate11'"),
        (["--swarm", "--place=plate1=a", "--place=plate1=b"], "placed twice"),
    ],
)
def test_bad_flags_are_refused(flags, cause):
    done = dempc("compose", EXAMPLES / "plates.yaml", *flags, expect=2)
    assert cause in done.stderr
    assert not done.stdout
