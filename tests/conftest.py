import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parent.parent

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
