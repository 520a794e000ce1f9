"""The files in deploy/, and the programs that can check them."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from gridcredit.cli import main
from tests.support.commands import PATIENCE
from tests.support.unavailable import Unavailable, skip_if_unavailable

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def rules():
    return [rule for group in load("prometheus/rules.yml")["groups"] for rule in group["rules"]]


def dashboard_queries():
    panels = json.loads((DEPLOY / "grafana/dashboards/gridcredit.json").read_text())["panels"]
    return [target["expr"] for panel in panels for target in panel.get("targets", ())]


def program(name):
    """Return a program's path, or skip the test."""
    with skip_if_unavailable():
        if not (path := shutil.which(name)):
            raise Unavailable(f"{name} is not on PATH; install it to run this test")
    return path


def run(name, *arguments, **options):
    done = subprocess.run(
        [program(str(name)), *arguments],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        **options,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def with_secrets(folder):
    """Copy deploy/ into a folder, make its secrets there, and return the folder."""
    if not (folder / "deploy").exists():
        shutil.copytree(DEPLOY, folder / "deploy", ignore=shutil.ignore_patterns("secrets"))
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    run(folder / "deploy/make-secrets", env=env)
    return folder


def served_port(arguments):
    """Have gridcredit parse a container's arguments, and return the port that they open."""
    command = main.get_command(None, arguments[0])
    given, extra, _ = command.make_parser(command.context_class(command)).parse_args(arguments[1:])
    assert not extra
    host, port = ("host", "port") if arguments[0] == "desk" else ("metrics_host", "metrics_port")
    assert given[host] == "0.0.0.0"
    return int(given[port])


def scraped_ports():
    jobs = load("prometheus/prometheus.yml")["scrape_configs"]
    return {found["names"][0]: found["port"] for job in jobs for found in job["dns_sd_configs"]}
