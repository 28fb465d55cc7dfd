"""Drives Docker and Compose for the tests, and removes what they made."""

import contextlib
import functools
import json
import os
import shutil
import subprocess
import uuid
from pathlib import Path

from program import ROOT

HOST_USER = 23456


def call(*command, timeout=300, **options):
    """The standard output of a command that must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)
    assert done.returncode == 0, f"exit {done.returncode} from {command}:\n{done.stdout}\n{done.stderr}"
    return done.stdout


def works(*command):
    return (
        shutil.which(command[0]) and subprocess.run(command, capture_output=True, check=False).returncode == 0
    )


@functools.cache
def compose_tool():
    tools = (["docker", "compose"], ["docker-compose"])
    return next((tool for tool in tools if works(*tool, "version")), None)


def unique_name():
    return f"dempctest{uuid.uuid4().hex[:8]}"


def make_base_image(name, folder):
    """Debian 12 from this machine's own package sources, so that no image is pulled."""
    line = "deb $(REPO_URI) $(RELEASE) $(COMPONENT)"
    sources = call("apt-get", "indextargets", "--format", line, "Origin: Debian", "Identifier: Packages")
    mirror = sorted({source for source in sources.splitlines() if " bookworm" in source})
    archive = folder / "base.tar"
    call("mmdebstrap", "--variant=apt", "--quiet", "bookworm", archive, *mirror, timeout=1200)
    call("docker", "import", f"--change=LABEL {name}=test", archive, name)
    archive.unlink()


def copy_recent_objects(target, most_bytes=300e6):
    """The part of the compiler cache that was used last. The whole grows to gigabytes."""
    cache = Path(call("ccache", "--get-config", "cache_dir").strip())
    target.mkdir()
    entries = []
    # Other builds write to the cache meanwhile, and evict from it.
    for path in cache.glob("?/**/*R"):
        with contextlib.suppress(FileNotFoundError):
            entries.append((path.stat().st_mtime, path.stat().st_size, path))
    for _, size, path in sorted(entries, reverse=True):
        if (most_bytes := most_bytes - size) < 0:
            break
        copy = target / path.relative_to(cache)
        copy.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileNotFoundError):
            shutil.copy(path, copy)


def with_compiler_cache(base, folder):
    """A base image in which ccache has what this machine has compiled, so that the same is not done twice."""
    copy_recent_objects(folder / "cache")
    (folder / "Dockerfile").write_text(
        f"FROM {base}\nRUN apt-get update && apt-get install -y ccache && rm -r /var/lib/apt/lists/*\n"
        f"COPY cache /cache\nENV CCACHE_DIR=/cache CI={os.environ.get('CI', '')}\n"
    )
    call("docker", "build", f"--tag={base}-cached", folder, timeout=900)
    return f"{base}-cached"


def remove_images(base):
    """The base and all that was built on it, which inherits its label."""
    call("docker", "image", "prune", "--all", "--force", f"--filter=label={base}")


def clone_from_git_url(folder):
    """A fresh clone of the working tree as it is now, committed or not."""
    git = [
        "git",
        f"--git-dir={folder / 'origin.git'}",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@localhost",
    ]
    call(*git, "init", "--bare")
    call(*git, f"--work-tree={ROOT}", "add", "--all", cwd=ROOT)
    call(*git, f"--work-tree={ROOT}", "commit", "--no-gpg-sign", "--message=The working tree", cwd=ROOT)
    call("git", "clone", (folder / "origin.git").as_uri(), folder / "clone")
    return folder / "clone"


class Project:
    """A folder with a docker-compose.yml, owned by a user who is neither root nor the containers' user."""

    def __init__(self, folder, **environment):
        self.folder = folder
        self.environment = os.environ | environment | {"COMPOSE_HTTP_TIMEOUT": "300"}
        self.command = [*compose_tool(), "--project-name", unique_name()]
        os.chown(folder, HOST_USER, HOST_USER)

    def compose(self, *arguments, timeout=600):
        return call(*self.command, *arguments, cwd=self.folder, env=self.environment, timeout=timeout)

    def containers(self):
        """What Docker knows of each service's container."""
        found = json.loads(call("docker", "inspect", *self.compose("ps", "--all", "--quiet").split()))
        return {one["Config"]["Labels"]["com.docker.compose.service"]: one for one in found}

    def exit_codes(self):
        """Waits for every container's end."""
        names = [one["Id"] for one in self.containers().values()]
        return set(call("docker", "wait", *names, timeout=600).split())

    def runs(self):
        return sorted((self.folder / "runs").glob("*"))

    def as_host_user(self, *command):
        identity = [f"--reuid={HOST_USER}", f"--regid={HOST_USER}", "--clear-groups"]
        return call("setpriv", *identity, *command, cwd=self.folder)

    def remove(self):
        self.compose("down", "--volumes", "--remove-orphans", "--timeout", "1")
