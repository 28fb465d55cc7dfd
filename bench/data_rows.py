"""Rows on what a run reads and writes: signals, logs, journals and the report."""

import datetime
import math
import os
import re
import signal
import tempfile
import time
from pathlib import Path

from live_fleets import await_step, output_of, plates, processes_of, resident_mb
from runs import EXAMPLES
from table import Row


def rows(build: Path) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        return [
            _year_of_prices(build, scratch),
            _log_size(build, scratch / "vehicles", "vehicles.yaml", 80, 2.6),
            _log_size(build, scratch / "plates", "plates.yaml", 2000, 3.3),
            *_endless(build),
            _large_report(build, scratch),
        ]


def _megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.iterdir()) / 1e6


def _year_of_prices(build: Path, scratch: Path) -> Row:
    times = (datetime.datetime(2025, 1, 1) + datetime.timedelta(minutes=15 * row) for row in range(35_040))
    lines = [
        f"{one:%d.%m.%Y;%H:%M};{0.3 + 0.1 * math.sin(row):.4f}".replace(";0.", ";0,")
        for row, one in enumerate(times)
    ]
    (scratch / "year.csv").write_text("\n".join(["Datum;Zeit;Preis", *lines]), encoding="utf-8")
    seconds = []
    for more in ([], [f"--set=signals.price={{file: {scratch / 'year.csv'}, column: Preis, timezone: UTC}}"]):
        began = time.perf_counter()
        output_of(build / "dempc", "check", EXAMPLES / "batteries.yaml", *more)
        seconds.append(time.perf_counter() - began)
    result = f"{seconds[1]:.2f} s against {seconds[0]:.2f} s"
    return Row(
        "`dempc check` with a year of quarter-hour prices, against the example's",
        result,
        "under 1 s",
        seconds[1] < 1,
    )


def _log_size(build: Path, folder: Path, example: str, steps: int, most: float) -> Row:
    output_of(build / "dempc", "run", EXAMPLES / example, f"--steps={steps}", "--out", folder)
    logs, journals = (_megabytes(folder / kind) for kind in ("logs", "journals"))
    result = f"{logs:.2f} MB, and {journals:.2f} MB of journals"
    return Row(
        f"Logs of {steps:,} steps of `{example}` as processes", result, f"at most {most} MB", logs <= most
    )


def _endless(build: Path) -> list[Row]:
    def restart_ms(step: int) -> float:
        await_step(build, launcher, folder, step)
        (before,) = processes_of(folder, "agent")
        os.kill(int(before.name), signal.SIGSTOP)
        time.sleep(0.05)
        parts = set((folder / "journals").iterdir())
        began = time.perf_counter()
        os.kill(int(before.name), signal.SIGKILL)
        while set((folder / "journals").iterdir()) <= parts:  # it begins one once it has read the old ones
            time.sleep(0.001)
        return 1000 * (time.perf_counter() - began)

    with plates(build, {"parameters.N": 1, "steps": 0, "negotiation.sync": "neighbours"}) as (
        launcher,
        folder,
    ):
        early_ms, early_mb = restart_ms(10), resident_mb(build, launcher, folder, 100_000)
        late_mb, late_ms = resident_mb(build, launcher, folder, 1_000_000), restart_ms(1_000_000)
        kept = _megabytes(folder / "logs") + _megabytes(folder / "journals")
    return [
        Row(
            "An agent's return from a kill, after a million steps and at the start",
            f"{late_ms:.0f} ms / {early_ms:.0f} ms = {late_ms / early_ms:.2f}",
            "at most 1.5",
            late_ms <= 1.5 * early_ms,
        ),
        Row(
            "Its memory at steps 100,000 and a million",
            f"{early_mb:.1f} MB and {late_mb:.1f} MB, with {kept:.0f} MB of logs and journals",
            "flat: within 2%",
            late_mb <= 1.02 * early_mb,
        ),
    ]


def _large_report(build: Path, scratch: Path) -> Row:
    folder = scratch / "large"
    settings = ["--set=parameters.N=1000", "--in-process", "--out", folder]
    output_of(build / "dempc", "run", EXAMPLES / "plates.yaml", *settings)
    page = Path(output_of(build / "dempc", "report", folder).strip())
    probe = (
        "<script>document.body.append(`drawn ${document.body.dataset.drawn} ${performance.now()}`)</script>"
    )
    page.write_text(page.read_text("utf-8") + probe, "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={scratch / 'browser'}"]
    shown = output_of("chromium", *flags, "--window-size=1300,900", "--dump-dom", page.as_uri())
    seconds = float(re.findall(r"drawn true ([\d.]+)", shown)[0]) / 1000
    result = f"{seconds:.2f} s for {page.stat().st_size / 1e6:.1f} MB"
    return Row("The report of 1,000 plates, until Chromium has drawn it", result, "under 3 s", seconds < 3)
