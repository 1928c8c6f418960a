import gc
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parent.parent

gc.set_threshold(100_000)  # elaboration makes many objects and frees few

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of recordings and papers that may stand beside the checkout."""
    folder = Path(os.environ.get("MARKSPACE_SHARED") or ROOT.parent / "shared")
    if not (folder / "recordings").is_dir():
        pytest.skip("the shared recordings are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def peer():
    """`peer(name)` finds another project's program. CI must have them all."""

    def find(name):
        if path := shutil.which(name):
            return path
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")

    return find


@pytest.fixture(scope="session")
def markspace():
    """`markspace("decode", path)` runs the command line; `status` is the exit code it must have."""

    def run(*arguments, stdin=b"", status=0, **options):
        command = [sys.executable, "-m", "gateware", *map(str, arguments)]
        options = {"cwd": ROOT, "timeout": 900, **options}
        done = subprocess.run(command, input=stdin, capture_output=True, **options)
        assert done.returncode == status, done.stderr.decode(errors="replace")
        assert b"Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def built(markspace, tmp_path_factory, worker_id):
    """`built("icebreaker", "--link kiss")` gives a build's folder and report. Workers share it."""
    root = tmp_path_factory.getbasetemp()
    root = root if worker_id == "master" else root.parent

    def build(board, options=""):
        folder = root / "builds" / "".join([board, *options.split()])
        markspace("build", "--board", board, "--out", folder, *options.split())
        return folder, json.loads((folder / "report.json").read_text())

    return build


class Server:
    """A running `serve`. `terminals` and `urls` have an entry for each board."""

    def __init__(self, arguments, **options):
        command = [sys.executable, "-m", "gateware", "serve", "--tcp", "0", *map(str, arguments)]
        options = {"stdin": subprocess.DEVNULL, "cwd": ROOT, **options}
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, **options)
        self.terminals, self.urls = [], []

    def wait_for(self, boards):
        said = b""
        while len(self.urls) < boards:
            line = self.process.stderr.readline()
            assert line, said
            said += line
            if found := re.match(r"Board \d is at (.*) and (\S+)", line.decode()):
                self.terminals.append(found[1])
                self.urls.append(found[2])

    def stop(self):
        """Press Ctrl-C, and return what it then said."""
        self.process.send_signal(signal.SIGINT)
        said = self.process.stderr.read()
        assert self.process.wait(30) == 0 and b"Traceback" not in said, said
        return said


@pytest.fixture
def serve():
    """`serve("--link", "kiss", "--loop")` starts a virtual board on a free loopback port."""
    servers = []

    def start(*arguments, **options):
        servers.append(Server(arguments, **options))
        servers[-1].wait_for(2 if "--pair" in arguments else 1)
        return servers[-1]

    yield start
    for server in servers:
        with server.process:
            server.process.kill()
