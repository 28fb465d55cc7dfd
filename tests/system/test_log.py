"""The logs, and `dempc log`."""

import json
import os
import resource
import shutil
import signal
import subprocess
from collections import Counter

import pytest
from mcap.exceptions import EndOfFile
from mcap.reader import make_reader
from mcap.records import Chunk, Message
from mcap.stream_reader import StreamReader
from mcap.writer import CompressionType
from program import EXAMPLES, PROGRAM, ROOT, dempc, require, summary, table, wait_for
from recordings import assert_causal, log_lines, records, rewrite

RESULTS = ["trajectory.csv", "iterations.csv", "outputs.csv", "summary.json"]
PLATES = [EXAMPLES / "plates.yaml", "--set=parameters.N=4"]


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet") / "run"
    dempc("run", EXAMPLES / "plates.yaml", "--steps=5", "--out", folder)
    return folder


@pytest.fixture
def copy(fleet, tmp_path):
    return shutil.copytree(fleet, tmp_path / "copy")


def assert_same_results(one, other):
    for name in RESULTS:
        assert (one / name).read_bytes() == (other / name).read_bytes(), name


def test_the_reference_packages_read_a_log(fleet):
    path = fleet / "logs/plate7.mcap"
    found = records(path)
    informed = [one.decoded_message.informed for one in found if one.channel.topic == "/decision"]
    rows = [row for row in table(fleet / "iterations.csv") if row["agent"] == "plate7"]
    assert informed == [float(row["informed"]) for row in rows]
    assert {one.decoded_message.sender for one in found if one.channel.topic == "/received"} == {-1, 5, 7}
    with path.open("rb") as file:
        reader = make_reader(file)
        assert reader.get_summary().statistics.message_count == len(found)
        assert [one.data for one in reader.iter_attachments()] == [(fleet / "scenario.yaml").read_bytes()]
        assert [one.metadata["format"] for one in reader.iter_metadata()] == ["1"]


def test_chunks_are_compressed_and_a_changed_byte_is_noticed(run):
    folder = run("plates.yaml", "--in-process", "--steps=600", settings={"parameters.N": 3})
    path = folder / "logs/plate2.mcap"
    with path.open("rb") as file:
        chunks = [one for one in StreamReader(file, emit_chunks=True).records if isinstance(one, Chunk)]
    assert len(chunks) > 1 and all(one.compression == "zstd" and one.uncompressed_crc for one in chunks)
    content = bytearray(path.read_bytes())
    content[content.index(chunks[1].data) + len(chunks[1].data) // 2] ^= 1
    path.write_bytes(content)
    assert f"{path} is damaged" in dempc("log", folder, "--agent=plate2").stderr


@pytest.mark.parametrize("compression", list(CompressionType), ids=lambda one: one.name)
def test_logs_that_another_tool_has_rewritten_open(fleet, copy, tmp_path, compression):
    for path in (copy / "logs").iterdir():
        rewrite(path, compression=compression)
    assert dempc("replay", copy).stdout == dempc("replay", fleet).stdout
    alone = shutil.move(copy / "logs", tmp_path / "alone")
    assert log_lines(alone, "--all") == log_lines(fleet, "--all")
    dempc("log", alone, "--rebuild")
    assert_same_results(alone, fleet)


def test_each_message_gets_one_line(fleet):
    lines = log_lines(fleet)
    sent = sum(one.channel.topic == "/sent" for path in (fleet / "logs").iterdir() for one in records(path))
    assert sum("from" in line for line in lines) == sent
    assert len(dempc("log", fleet, "--messages").stdout.splitlines()) == len(lines)
    plan = next(line["body"]["plan"] for line in lines if line["kind"] == "commit")
    assert {name: len(values) for name, values in plan.items()} == {"x": 6, "v": 6, "u": 6}


def test_the_story_has_what_matters_in_lines_that_fit(fleet):
    story = dempc("log", fleet).stdout
    assert max(map(len, story.splitlines())) <= 120
    proposals = [line for line in log_lines(fleet, "--kind=proposal") if line["body"].get("proposed")]
    assert story.count(" proposes ") == len(proposals) > 0
    assert (story.count("CONFLICT"), story.count(" applies ")) == (summary(fleet)["conflicts"], 50)
    assert "waits for" not in story


@pytest.mark.parametrize(
    ("flags", "advice"),
    [(["--faults"], ""), (["--step=40"], "the logs end at step 5"), (["--agent=coordinator"], "--messages")],
)
def test_a_filter_that_matches_nothing_says_so(fleet, flags, advice):
    done = dempc("log", fleet, *flags)
    assert done.stdout == "" and done.stderr.startswith("no record matches") and advice in done.stderr


def test_the_order_is_causal_whatever_the_clocks_say(fleet, copy):
    for number, path in enumerate(sorted((copy / "logs").iterdir())):
        rewrite(path, skew_ns=(number * 7 % 5 - 2) * 3600 * 10**9)
    skewed, true = log_lines(copy, "--all"), log_lines(fleet, "--all")
    assert_causal(skewed)
    assert [line | {"time_ns": 0} for line in skewed] == [line | {"time_ns": 0} for line in true]
    assert dempc("log", copy, "--stats").stdout == dempc("log", fleet, "--stats").stdout


def test_one_command_says_why_a_plan_was_rejected(fleet):
    rejected = [row for row in table(fleet / "iterations.csv") if row["accepted"] == "0"]
    assert len(log_lines(fleet, "--conflicts")) == len(rejected) == summary(fleet)["conflicts"]
    row = rejected[0]
    flags = ["--agent", row["agent"], "--step", row["step"], "--phase", row["phase"], "--conflicts"]
    cause = log_lines(fleet, *flags)[0]["body"]["because_of"][0]
    assert abs(int(cause[5:]) - int(row["agent"][5:])) == 1
    line = dempc("log", fleet, *flags).stdout
    assert all(part in line for part in ("CONFLICT", cause, f"naive {float(row['naive']):.5g}", "solver"))


def test_filters_combine(fleet):
    lines = log_lines(fleet, "--agent=plate1", "--step=1-2", "--phase=opening", "--kind=commit,measurement")
    assert Counter((line["step"], line["kind"], line.get("from")) for line in lines) == {
        (step, *what): 1
        for step in (1, 2)
        for what in [("measurement", None), ("commit", "plate1"), ("commit", "plate2")]
    }


@pytest.mark.parametrize(
    "flag", ["--agent=plate11", "--step=3-1", "--step=x", "--phase=third", "--kind=plan", "--out=there"]
)
def test_a_bad_flag_is_named(fleet, flag):
    assert flag.split("=")[0] in dempc("log", fleet, flag, expect=2).stderr


def test_a_folder_without_logs_is_refused(run, tmp_path):
    assert "holds no run" in dempc("log", tmp_path, expect=2).stderr
    silent = run("plates.yaml", "--in-process", "--steps=1", settings={"log.enabled": "false"})
    assert "switches logs off" in dempc("log", silent, expect=2).stderr


def test_statistics_count_what_each_link_delivered(fleet):
    received = [one for one in records(fleet / "logs/plate2.mcap") if one.channel.topic == "/received"]
    from_first = [one for one in received if one.decoded_message.sender == 0]
    sizes = [one.decoded_message.stored_by_sender or len(one.message.data) for one in from_first]
    links = {(link["from"], link["to"]): link for link in log_lines(fleet, "--stats", "--agent=plate1")}
    link = links["plate1", "plate2"]
    assert (link["messages"], link["bytes"]) == (len(sizes), sum(sizes))
    assert 0 < link["longest_wait_ms"] <= link["wait_ms"] < summary(fleet)["step_ms"]["max"] * 10
    assert all("plate1" in ends for ends in links)


def test_a_reader_that_leaves_is_no_error(fleet):
    script = 'set -o pipefail; "$0" log "$1" --all | head -n 1'
    done = subprocess.run(["bash", "-c", script, PROGRAM, fleet], capture_output=True, text=True, check=True)
    assert (done.stdout.count("\n"), done.stderr) == (1, "")


@pytest.mark.parametrize(
    ("example", "size"), [("plates.yaml", 5), ("vehicles.yaml", 3), ("wind_farm.yaml", None)]
)
def test_logs_gathered_from_machines_rebuild_the_results(run, tmp_path, example, size):
    settings = {"log.rotate_mb": 0.02} | ({"parameters.N": size} if size else {})
    folder = run(example, "--in-process", "--steps=2", settings=settings)
    gathered = tmp_path / "gathered"
    for path in (folder / "logs").iterdir():
        machine = gathered / f"machine{ord(path.name.split('.')[0][-1]) % 2}" / "logs"
        machine.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, machine)
    dempc("log", gathered, "--rebuild")
    assert_same_results(gathered, folder)
    assert "not overwritten" in dempc("log", gathered, "--rebuild", expect=2).stderr
    assert "malformed" not in dempc("log", gathered, "--plans").stdout


def test_a_cut_log_is_read_with_a_warning(fleet, copy):
    path = copy / "logs/plate3.mcap"
    rewrite(path, compression=CompressionType.ZSTD)
    os.truncate(path, path.stat().st_size // 2)
    assert f"{path} is cut short" in dempc("log", copy).stderr
    cut, whole = (log_lines(folder, "--agent=plate3") for folder in (copy, fleet))
    assert 0 < len(cut) < len(whole) and cut == whole[: len(cut)]
    # Its peers' logs still tell what it said.
    said = [
        [line["clock"] for line in log_lines(run, "--kind=commit") if line["from"] == "plate3"]
        for run in (copy, fleet)
    ]
    assert said[0] == said[1]


def test_a_killed_run_opens_in_the_reference_reader_and_rebuilds(spawn, tmp_path):
    folder = tmp_path / "run"
    process = spawn("run", *PLATES, "--in-process", "--steps=0", "--out", folder, stderr=subprocess.DEVNULL)
    path = folder / "logs/plate1.mcap"
    wait_for(lambda: path.exists() and path.stat().st_size > 600_000, "several chunks")
    process.kill()
    process.wait()
    count = 0
    with path.open("rb") as file, pytest.raises(EndOfFile):
        for record in StreamReader(file).records:
            count += isinstance(record, Message)
    assert count == len(log_lines(folder, "--agent=plate1", "--all"))
    dempc("log", folder, "--rebuild")
    assert summary(folder)["status"] == "failed" and summary(folder)["steps"] > 10


def test_a_limit_on_file_size_leaves_the_results_whole(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (90_000, 90_000))

    done = dempc("run", *PLATES, "--in-process", "--steps=80", "--out", tmp_path / "run", preexec_fn=limit)
    assert done.stderr.count("plate2.mcap") == 1
    assert summary(tmp_path / "run")["steps"] == 80


def test_a_full_disk_does_not_stop_control(tmp_path):
    script = 'mkdir "$0" && mount -t tmpfs -o size=100k none "$0" && exec "$@"'
    private = ["unshare", "--mount", "--map-root-user", "sh", "-c", script]
    require(subprocess.run([*private, tmp_path / "trial", "true"], check=False).returncode == 0, "mounts")
    folder = tmp_path / "run"
    command = [PROGRAM, "run", *PLATES, "--in-process", "--steps=100", "--out", folder]
    folder.mkdir()
    done = subprocess.run([*private, folder / "logs", *command], capture_output=True, text=True, check=True)
    assert "plate2.mcap: No space left on device" in done.stderr
    assert summary(folder)["steps"] == 100


def test_following_shows_a_live_run_and_ends_with_it(spawn, tmp_path):
    folder = tmp_path / "run"
    live = ["--set=realtime=true", "--set=sample_time=0.2", "--steps=0"]
    fleet = spawn("run", *PLATES, *live, "--out", folder, stderr=subprocess.DEVNULL)
    wait_for((folder / "scenario.yaml").exists, "the run folder")
    follower = spawn("log", folder, "--follow", "--json", "--all", stdout=subprocess.PIPE)
    lines = []
    for line in follower.stdout:
        lines.append(json.loads(line))
        if (lines[-1]["process"], lines[-1]["kind"], lines[-1]["step"]) == ("plate1", "step", 2):
            fleet.send_signal(signal.SIGINT)
    assert (follower.wait(), fleet.wait()) == (0, 130)
    assert sorted(map(json.dumps, lines)) == sorted(map(json.dumps, log_lines(folder, "--all")))


def test_a_stored_run_still_opens(tmp_path):
    stored = shutil.copytree(ROOT / "tests/data/run-format-1", tmp_path / "stored")
    assert_causal(log_lines(stored, "--all"))
    assert dempc("log", stored).stdout.count("CONFLICT") == summary(stored)["conflicts"] > 0
    assert dempc("report", stored).stderr == ""
    dempc("log", stored / "logs", "--rebuild", "--out", tmp_path / "rebuilt")
    for name in RESULTS[:2]:
        assert (tmp_path / "rebuilt" / name).read_bytes() == (stored / name).read_bytes()
    for key, value in summary(stored).items():
        assert summary(tmp_path / "rebuilt")[key] == pytest.approx(value), key
