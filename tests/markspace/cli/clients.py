"""Clients of a virtual board. They are patient, since a busy machine makes its time run slow."""

import contextlib
import os
import select
import subprocess
import time

PATIENCE = 120  # seconds


def read_until(port, ending):
    """From a pyserial port or a pipe."""
    got, end = b"", time.monotonic() + PATIENCE
    while ending not in got:
        assert time.monotonic() < end, got
        if select.select([port], [], [], 0.1)[0]:
            chunk = os.read(port.fileno(), 4096)
            assert chunk, got
            got += chunk
    return got


@contextlib.contextmanager
def running(*command, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(list(map(str, command)), bufsize=0, **{**pipes, **options}) as process:
        try:
            yield process
        finally:
            process.kill()
