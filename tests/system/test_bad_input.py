"""Bad and oddly saved scenarios, through the program."""

import re
import subprocess

import pytest
from program import EXAMPLES, PROGRAM, dempc

PLATES = (EXAMPLES / "plates.yaml").read_text(encoding="utf-8")


def plates_with(old, new):
    assert old in PLATES
    return PLATES.replace(old, new, 1)


def line_of(part):
    return PLATES[: PLATES.index(part)].count("\n") + 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("objective:", "objectve:", "unknown key 'objectve' in 'negotiation'; did you mean 'objective'?"),
        ("mean(overlap", "mean(overlp", "did you mean 'overlap'?"),
        ("steps: 20", "horizon: 20", "duplicate key 'horizon'"),
        ("c*v) / m", "c*v / m", "syntax error"),
        ("    ode:\n      x: v\n", "    ode:\n", "the equation for the state 'x' is missing"),
        ("min: -0.25", "min: 0.3", "the bounds of 'u' of plate1 are crossed"),
        ("+ u^2", "+ u^2 + sqrt(x - 1)", "'sqrt(x - 1)' is NaN"),
        ("sample_time: 1.0", "sample_time: 1,0", "write a decimal point"),
        ("  N: 10", "\tN: 10", "indented with a tab"),
        ("plate: {model", "../plate: {model", "cannot be the name of a group"),
    ],
)
def test_a_fault_gets_its_line_and_cause_and_leaves_nothing(tmp_path, old, new, cause):
    (tmp_path / "bad.yaml").write_text(plates_with(old, new), encoding="utf-8")
    for command in ("check", "run"):
        done = dempc(command, "bad.yaml", expect=2, cwd=tmp_path)
        assert done.stderr.startswith(f"bad.yaml:{line_of(old)}: ")
        assert cause in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["bad.yaml"]


@pytest.mark.parametrize("command", [["check"], ["run"], ["run", "--in-process"]])
def test_an_agent_that_cannot_come_to_rest_is_named(tmp_path, command):
    settings = ["--set=parameters.N=3", "--set=agents.plate.initial.v=[0, 100, 0]"]
    done = dempc(*command, EXAMPLES / "plates.yaml", *settings, expect=2, cwd=tmp_path)
    assert re.search(r"plates\.yaml:\d+: .*plate2.*stationary point", done.stderr)


def test_a_start_that_breaks_a_constraint_names_both_agents():
    done = dempc("check", EXAMPLES / "vehicles.yaml", "--set=parameters.radius=0.5", expect=2)
    assert re.search(r"the start of car1 and car2 breaks the constraint .*gap\^2", done.stderr)


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    assert "No such file" in dempc("check", tmp_path / "none.yaml", expect=2).stderr
    assert "Is a directory" in dempc("check", tmp_path, expect=2).stderr


def test_check_prints_agents_graph_levels_and_warnings():
    done = dempc(
        "check", EXAMPLES / "plates.yaml", "--set=parameters.N=5", "--set=links.adjacent={ring: plate}"
    )
    assert re.search(r"plate1 +plate +\d +2 +plate2, plate5\n", done.stdout)
    assert "5 pairs of interacting agents" in done.stdout
    assert "levels needed: 3 (the scenario has 2)" in done.stdout
    assert done.stderr.startswith("warning: negotiation.levels is 2, but 3 are needed")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_runs_like_a_clean_one(tmp_path, run, encoding):
    file = tmp_path / "Mes données" / "plaques é.yaml"
    file.parent.mkdir()
    file.write_text(plates_with("name: plates\n", "# 20 °C\n"), encoding=encoding, newline="\r\n")
    settings = {"steps": 2, "parameters.N": 3}
    saved, clean = run(file, settings=settings), run("plates.yaml", "--in-process", settings=settings)
    assert (saved / "trajectory.csv").read_bytes() == (clean / "trajectory.csv").read_bytes()
    assert "# 20 °C" in (saved / "scenario.yaml").read_text(encoding="utf-8")


def doubling(first, further, count):
    return first + "".join(further.format(k, k - 1) for k in range(1, count))


def with_functions(definitions):
    return plates_with("functions:\n", "functions:\n" + definitions)


def fleet(count, link):
    return plates_with("N: 10", f"N: {count}").replace("{chain: plate}", link)


EXCESSES = {
    "file": lambda: PLATES + "#" * (5 << 20),
    "values": lambda: PLATES + "a: [" + "0," * 1_000_000 + "]",
    "nesting": lambda: PLATES + "a: " + "[" * 1_000_000,
    "aliases": lambda: PLATES + doubling("a0: &a0 [x, x]\n", "a{0}: &a{0} [*a{1}, *a{1}]\n", 30),
    "brackets": lambda: plates_with("+ u^2", "+ " + "(" * 20_000 + "u" + ")" * 20_000),
    "expression": lambda: plates_with("+ u^2", "+u" * 1_000_000),
    "functions": lambda: with_functions(doubling("  f0(a): sin(a)\n", "  f{0}(a): f{1}(f{1}(a))\n", 60)),
    "calls": lambda: with_functions(doubling("  f0(a): a\n", "  f{0}(a): f{1}(a)\n", 20_000)),
    "sums": lambda: plates_with("+ u^2", "+ " + "sum(" * 40 + "j.x" + " for j in adjacent)" * 40),
    "agents": lambda: fleet("1e9", "{chain: plate}"),
    "links": lambda: fleet(1_500, "{all: plate}"),
    "pairs": lambda: fleet(100_000, "{all: plate, where: j.m < 0}"),
    "neighbours": lambda: fleet(50_000, "{pairs: [[plate1, plate]]}"),
    "horizon": lambda: plates_with("horizon: 5", "horizon: 1e9"),
    "signal": lambda: PLATES + "signals: {p: {file: big.csv}}",
}


@pytest.mark.parametrize("excess", EXCESSES)
def test_an_excess_is_refused_before_it_costs_memory(tmp_path, excess):
    (tmp_path / "big.yaml").write_text(EXCESSES[excess](), encoding="utf-8")
    with (tmp_path / "big.csv").open("wb") as sparse:
        sparse.truncate(1 << 30)
    # A child's peak memory starts at its parent's size, so a limit on its data is the honest measure.
    command = ["prlimit", f"--data={200 << 20}", "--cpu=20", PROGRAM, "check", "big.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 2, done.stderr
    assert re.match(r"big\.yaml:\d+: .*limit of \d", done.stderr)


def test_mistyped_words_get_a_suggestion_and_help_is_plain():
    assert "did you mean 'report'?" in dempc("repotr", "x", expect=2).stderr
    assert "did you mean '--in-process'?" in dempc("run", "x.yaml", "--inprocess", expect=2).stderr
    assert "dempc run FILE" in dempc("x.yaml", expect=2).stderr
    for command in ("report", "log", "agent"):
        assert "REQUIRED" not in dempc(command, "--help").stdout
