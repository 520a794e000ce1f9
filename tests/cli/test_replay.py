"""`gridcredit replay`, and `status` where there is nothing to show."""

import json

import pytest

from gridcredit.runtime.supervisor import free_ports
from tests.support.commands import Installation
from tests.support.events import bid, encoded, rates, scheduled, write_events


@pytest.fixture
def shell(tmp_path):
    return Installation(tmp_path)


def test_rejected_lines_are_named_and_the_rest_applied(shell, tmp_path):
    lines = [rates(), b"", b"{oops", scheduled("I", -1), bid("I", "import", (10, 1))]
    path = write_events(tmp_path / "day.jsonl", lines)
    done = shell.run("replay", path, "--json", check=False)
    report = json.loads(done.stdout)
    assert done.returncode == 1
    assert report["rejected"] == 2
    assert report["customers"]["ACME"]["operating_requirement"] == "120.00"
    assert f"{path}:3: rejected: malformed JSON" in done.stderr
    assert f"{path}:4: rejected: mwh: must not be negative" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_table_shows_names_as_text_and_figures_whole(shell, tmp_path, encoding):
    events = [rates(), bid("I", "import", (10**9, 1), customer="[bold]Énergie :smile:")]
    path = tmp_path / "day.jsonl"
    path.write_bytes("\r\n".join(encoded(each).decode() for each in events).encode(encoding))
    table = shell.run("replay", path, COLUMNS="40").stdout
    assert "[bold]Énergie :smile:" in table
    assert table.count("12,000,000,000.00") == 3


def test_status_says_when_there_are_no_figures(redis_url, prefix, tmp_path):
    site = Installation(tmp_path, redis=redis_url, prefix=prefix)
    assert "no monitor has stored" in site.status()["faults"][0]
    assert site.run("status", "--check", check=False).returncode == 1


def test_a_server_that_is_down_is_named_without_its_password(shell, tmp_path):
    address = f"127.0.0.1:{free_ports(1)[0]}"
    done = shell.run("status", "--redis", f"redis://:hunter2@{address}", check=False)
    assert f"Redis at {address}" in done.stderr
    assert "hunter2" not in done.stderr
    path = write_events(tmp_path / "day.jsonl", [rates()])
    assert (
        f"Kafka at {address}" in shell.run("publish", path, "--kafka", address, check=False).stderr
    )
