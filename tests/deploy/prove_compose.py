"""`make prove-compose`: run the compose file's services as processes, and mail a call's notice.

They run in namespaces of their own, where loopback is the only network and each service's name
leads to it. So their commands, variables, ports and paths are exactly those of the compose file.
"""

import fcntl
import json
import os
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx

from tests.support.commands import eventually
from tests.support.deploy import ROOT, run, with_secrets
from tests.support.events import needing, own, support
from tests.support.kafka import KafkaBroker
from tests.support.kafka_jars import java_with_kafka
from tests.support.receivers import SmtpReceiver

OURS = ("monitor", "notifier", "desk")
MOUNTS = "/proc/self/ns/mnt"
SIOCSIFFLAGS, IFF_UP = 0x8914, 1


def main():
    java_with_kafka()  # It may have to fetch, which cannot be done inside.
    with tempfile.TemporaryDirectory() as name:
        folder = with_secrets(Path(name))
        shutil.copy(ROOT / "docker-compose.yml", folder)
        config = run("docker-compose", "config", "--format", "json", cwd=folder)
        (folder / "config.json").write_text(config)
        (folder / "outer-mounts").write_text(os.readlink(MOUNTS))
        apart = "unshare", "--map-root-user", "--net", "--mount"
        done = subprocess.run([*apart, sys.executable, "-m", __spec__.name, folder])
    sys.exit(done.returncode)


def inside(folder):
    assert os.readlink(MOUNTS) != (folder / "outer-mounts").read_text(), "it must run apart"
    services = json.loads((folder / "config.json").read_text())["services"]
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
    lay_over_etc(folder, services)
    with ExitStack() as stack:
        mailpit = SmtpReceiver()
        mailpit.port = 1025
        stack.enter_context(mailpit)
        start(stack, folder, "redis", services["redis"]["command"], os.environ)
        broker = KafkaBroker(config=properties(services["kafka"]["environment"]))
        stack.callback(broker.close)
        broker.start()
        path = {"PATH": str(Path(sys.executable).parent)}
        for name in OURS:
            service = services[name]
            command = ["gridcredit", *service["command"]]
            start(stack, folder, name, command, path | service["environment"])
        for name in OURS:
            check = services[name]["healthcheck"]["test"][1:]
            assert eventually(lambda check=check: succeeds(check, path)), f"{name} is not healthy"
        take_a_bid_to_a_notice(folder, mailpit)
    print("A bid became a call, the notifier mailed it, and the desk mailed its notice.")


def lay_over_etc(folder, services):
    """Give the services their names and the desk its volume, unseen by the rest of the machine."""
    (upper := folder / "etc").mkdir()
    names = " ".join(["localhost", socket.gethostname(), *services])
    (upper / "hosts").write_text(f"127.0.0.1 {names}\n")
    for volume in services["desk"]["volumes"]:
        shutil.copytree(volume["source"], upper / Path(volume["target"]).relative_to("/etc"))
    run("mount", "-t", "overlay", "overlay", "-o", f"lowerdir={upper}:/etc", "/etc")


def properties(environment):
    """As the image reads its variables, but that the data stays in a temporary folder."""
    return {
        name.removeprefix("KAFKA_").lower().replace("_", "."): value
        for name, value in environment.items()
        if name != "KAFKA_LOG_DIRS"
    }


def start(stack, folder, name, command, environment):
    log = stack.enter_context((folder / f"{name}.log").open("w"))
    process = subprocess.Popen(command, env=environment, cwd=folder, stdout=log, stderr=log)

    def stop(failure, *_):
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(45)
        process.kill()
        if failure:
            print(f"--- {name}\n{Path(log.name).read_text()[-2000:]}")

    stack.push(stop)


def succeeds(command, environment):
    return subprocess.run(command, env=environment, capture_output=True).returncode == 0


def take_a_bid_to_a_notice(folder, mailpit):
    token = (folder / "deploy/secrets/analyst-token").read_text().strip()
    login, contact = {"Authorization": f"Bearer {token}"}, "treasury@acme.example"
    with httpx.Client(
        base_url="http://127.0.0.1:8080/api", headers=login, trust_env=False, timeout=60
    ) as desk:
        profile = own("customer_profile", legal_name="Acme", contacts=[{"email": contact}])
        lines = "\n".join(map(json.dumps, (support(0, 1000), profile, needing(51_000))))
        sent = desk.post("events", content=lines, headers={"Content-Type": "application/x-ndjson"})
        assert sent.is_success, sent.text
        notice = eventually(lambda: desk.get("notice?customer=ACME"), lambda it: it.is_success)
        assert notice.is_success, notice.text
        mailed = desk.post(f"calls/{notice.json()['call']}/send-notice", json={})
        assert mailed.is_success, mailed.text

    def has_the_call(address):
        theirs = (mail for mail in mailpit.mails if mail.recipients == [address])
        return any("post $50,000.00" in mail.get_content() for mail in theirs)

    assert has_the_call(contact)
    assert eventually(lambda: has_the_call("credit-desk@example.org"))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        inside(Path(sys.argv[1]))
    else:
        main()
