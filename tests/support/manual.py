"""The commands in the manual's shell blocks, run as they are written."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def commands_in(text):
    """Return each command, whole even if it goes over several lines."""
    commands, begun = [], ""
    for block in re.findall(r"^ *```sh\n(.*?)^ *```", text, re.DOTALL | re.MULTILINE):
        for line in block.splitlines():
            begun += line + "\n"
            if not line.endswith(("\\", "|")) and _is_closed(begun):
                commands.append(begun.strip())
                begun = ""
    return list(filter(None, commands))


def _is_closed(command):
    try:
        shlex.split(command, comments=True)
    except ValueError:
        return False
    return True


class Shell:
    """A folder that looks like the checkout, with `gridcredit` on the path."""

    def __init__(self, folder, **env):
        self.folder = folder
        for name in ("docs", "schemas"):
            (folder / name).symlink_to(ROOT / name)
        (script := folder / "bin/gridcredit").parent.mkdir()
        script.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m gridcredit "$@"\n')
        script.chmod(0o755)
        path = f"{script.parent}{os.pathsep}{os.environ['PATH']}"
        self.env = os.environ | {"PATH": path, "no_proxy": "127.0.0.1"} | env

    def run(self, command):
        """Return what a command prints. It must succeed."""
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=self.folder,
            env=self.env,
            capture_output=True,
            text=True,
            timeout=180,
        )
        assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
        return done.stdout
