"""Run a server that cannot outlive the program that started it.

A small supervisor, which is this file run as a script, stands between the two and watches a pipe.
The system closes that pipe however the program ends, SIGKILL included, and the supervisor then
kills the server. Both have a session of their own, so the terminal's Ctrl-C does not reach them.
"""

import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

LOOPBACK = "127.0.0.1"


def free_ports(count: int) -> list[int]:
    """Return different loopback ports that nothing holds at this moment."""
    holders = [socket.create_server((LOOPBACK, 0)) for _ in range(count)]
    ports = [holder.getsockname()[1] for holder in holders]
    for holder in holders:
        holder.close()
    return ports


class Supervised:
    """One run of `command`, with its output appended to `log`.

    The directory `scratch` is removed if this program ends while the server still runs.
    """

    def __init__(self, command: Sequence[str], log: Path, scratch: Path | None = None) -> None:
        self._log = log
        arguments = [str(os.getpid()), str(scratch or ""), *command]
        with log.open("ab") as output:
            self._log_start = output.tell()
            self._supervisor = subprocess.Popen(
                [sys.executable, "-I", "-S", __file__, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
                bufsize=0,
                start_new_session=True,
            )
        assert self._supervisor.stdin and self._supervisor.stdout
        self._pipe = self._supervisor.stdin
        with self._supervisor.stdout as answer:
            line = answer.readline()
        self.pid = int(line) if line else None

    @property
    def running(self) -> bool:
        return self._supervisor.poll() is None

    def output(self) -> str:
        """Return what this run has written so far."""
        with self._log.open("rb") as log:
            log.seek(self._log_start)
            return log.read().decode(errors="replace")

    def wait_for(self, text: str, seconds: float) -> bool:
        """Wait until the server writes `text`. False if it ends first, or the time runs out."""
        deadline = time.monotonic() + seconds
        while self.running and time.monotonic() < deadline:
            if text in self.output():
                return True
            time.sleep(0.02)
        return False

    def stop(self, grace_seconds: float) -> None:
        """Ask the server to shut down, and kill it if it has not after `grace_seconds`."""
        try:
            self._send(signal.SIGCONT)
            self._send(signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                self._supervisor.wait(grace_seconds)
        finally:
            self.kill()

    def kill(self) -> None:
        """End the server with SIGKILL, and return once it has gone."""
        self._send(signal.SIGKILL)
        self._supervisor.wait()
        self._pipe.close()

    def _send(self, number: int) -> None:
        if self.running:
            with suppress(BrokenPipeError):
                self._pipe.write(bytes([number]))


def _supervise(parent: int, scratch: str, command: Sequence[str]) -> None:
    """Pass each byte of standard input to the server as a signal, until either side ends."""
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(1))
    try:
        server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr)
    except OSError as error:
        sys.exit(f"{command[0]}: {error.strerror}")
    try:
        print(server.pid, flush=True)
        # A fork of the parent can hold the pipe open, so the parent's id is watched as well.
        while server.poll() is None and os.getppid() == parent:
            if select.select([0], [], [], 0.05)[0]:
                if not (order := os.read(0, 1)):
                    break
                server.send_signal(order[0])
    finally:
        if server.poll() is None:
            server.kill()
            server.wait()
            if scratch:
                shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    _supervise(int(sys.argv[1]), sys.argv[2], sys.argv[3:])
