"""Machines on one bridge, played by network namespaces. They need root."""

import os
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


class Machines:
    """Each has a folder below `root`, and knows the others by name."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.made: list[str] = []

    def space(self, name: str) -> str:
        return f"dempc-{os.getpid()}-{name}"

    def add(self, name: str) -> bool:
        """False if namespaces cannot be made here."""
        made = subprocess.run(["ip", "netns", "add", self.space(name)], check=False).returncode == 0
        self.made += [name] * made
        return made

    def connect(self, addresses: Mapping[str, str]) -> None:
        (self.root / "hosts").write_text(
            "".join(f"{address} {name}\n" for name, address in addresses.items())
        )
        switch = self.space("switch")
        ip(f"-n {switch} link add name lan up type bridge")
        for name, address in addresses.items():
            self.add(name)
            cable = f"type veth peer name eth0 netns {self.space(name)}"
            ip(f"-n {switch} link add name {name} up master lan {cable}")
            for words in (f"address add {address}/24 dev eth0", "link set eth0 up", "link set lo up"):
                ip(f"-n {self.space(name)} {words}")
            (self.root / name).mkdir()

    def on(self, name: str) -> dict[str, Any]:
        """A command's `prefix` and `cwd`. The hosts file is mounted for that process alone."""
        script = 'mount --bind "$0" /etc/hosts && exec "$@"'
        prefix = ["ip", "netns", "exec", self.space(name), "sh", "-c", script, self.root / "hosts"]
        return {"prefix": prefix, "cwd": self.root / name}

    def plug(self, name: str, connected: bool) -> None:
        """Off the bridge, its packets vanish while its own link stays up."""
        ip(f"-n {self.space('switch')} link set {name} {'master lan' if connected else 'nomaster'}")


@contextmanager
def machines_at(root: Path, addresses: Mapping[str, str]) -> Iterator[Machines | None]:
    """None where namespaces cannot be made."""
    machines = Machines(root)
    try:
        possible = os.geteuid() == 0 and shutil.which("ip") and machines.add("switch")
        if possible:
            machines.connect(addresses)
        yield machines if possible else None
    finally:
        for name in machines.made:
            ip(f"netns delete {machines.space(name)}")
