"""Run the real `gridcredit` command, as a user would."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

COMMAND = [sys.executable, "-m", "gridcredit"]
PATIENCE = 120


def eventually(look, wanted=bool, seconds=PATIENCE):
    """Return what `look` sees once `wanted` accepts it, or once patience runs out."""
    deadline = time.monotonic() + seconds
    while not wanted(seen := look()) and time.monotonic() < deadline:
        time.sleep(0.1)
    return seen


def becomes(look, expected):
    """Assert that what `look` sees comes to equal `expected`."""
    assert eventually(look, lambda seen: seen == expected) == expected


class Installation:
    """Commands that share servers and a prefix. `folder` takes the logs of the long-running."""

    def __init__(self, folder, **settings):
        self.folder = folder
        self.prefix = settings.get("prefix")
        self.env = {f"GRIDCREDIT_{name.upper()}": str(value) for name, value in settings.items()}
        self._started = 0

    def run(self, *arguments, check=True, **env):
        done = subprocess.run(
            [*COMMAND, *map(str, arguments)],
            env=os.environ | self.env | env,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert not check or done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def status(self):
        return json.loads(self.run("status", "--json").stdout)

    def start(self, *arguments):
        """Return a running command. Its `log()` gives what it has printed."""
        self._started += 1
        path = self.folder / f"{arguments[0]}-{self._started}.log"
        with path.open("w") as log:
            command, env = [*COMMAND, *map(str, arguments)], os.environ | self.env
            process = subprocess.Popen(command, env=env, stdout=log, stderr=log, cwd=self.folder)
        process.log = path.read_text
        return process

    @contextmanager
    def running(self, *arguments):
        process = self.start(*arguments)
        try:
            yield process
        finally:
            process.kill()
            process.wait()
            print(process.log())
