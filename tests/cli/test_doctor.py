"""`gridcredit doctor`, but for what needs a broker: that is in tests/bus."""

import json
import shlex
import time

import pytest
from click.testing import CliRunner

from gridcredit.bus.checkup import of_replication
from gridcredit.bus.local import begin_book
from gridcredit.cli import main
from gridcredit.errors import InputError
from gridcredit.monitor.process._checkup import check_state
from gridcredit.runtime.folder import Folder
from gridcredit.runtime.supervisor import free_ports
from gridcredit.settings import KafkaSettings, RedisSettings, Settings
from tests.support.receivers import SECRET, HttpReceiver, SmtpReceiver, server_tls


def doctor(*arguments, **settings):
    env = {f"GRIDCREDIT_{name.upper()}": str(value) for name, value in settings.items()}
    done = CliRunner().invoke(main, ["doctor", "--json", *arguments], env=env)
    report = json.loads(done.stdout)
    assert done.exit_code == (not report["ok"])
    return report


def faults(report):
    return {it["part"]: it for it in report["findings"] if it["level"] == "fault"}


def test_it_needs_something_to_check():
    done = CliRunner().invoke(main, ["doctor"])
    assert (done.exit_code, "nothing to check" in done.output) == (1, True)


def test_a_server_that_is_down_does_not_stop_the_others(redis_url, prefix):
    report = doctor(kafka=f"127.0.0.1:{free_ports(1)[0]}", redis=redis_url, prefix=prefix)
    assert list(faults(report)) == ["kafka"]
    assert "cannot connect to Kafka" in faults(report)["kafka"]["problem"]
    assert "redis" in report["checked"]


@pytest.mark.slow
def test_a_folder(tmp_path):
    begin_book(folder := Folder(tmp_path), "credit", 1)
    report = doctor(data=tmp_path)
    assert (report["ok"], report["checked"]) == (True, ["folder", "state", "offsets"])
    folder.log.chmod(0o644)
    report = doctor("--strict", data=tmp_path)
    assert not report["ok"]
    assert f"chmod 600 {folder.log}" in [it["mend"] for it in report["findings"]]
    folder.log.write_bytes(b"x" * 5000)
    assert "is damaged" in faults(doctor(data=tmp_path))["folder"]["problem"]


@pytest.mark.slow
def test_receivers_get_nothing_unless_a_test_is_asked_for(tls_credentials):
    login = tls_credentials
    with HttpReceiver(tls=server_tls(login)) as hook, SmtpReceiver("starttls", login) as smtp:
        right = {"webhook_url": hook.url, "webhook_secret": SECRET, "receiver_ca": login.ca_file}
        right |= {"smtp_host": "127.0.0.1", "smtp_port": smtp.port, "smtp_user": login.user}
        right |= {"smtp_password": login.password, "email_from": "a@b.test", "email_to": "c@d.test"}
        report = doctor(**right, send_test=1)
        assert (report["checked"], report["unchecked"]) == (
            ["webhook", "email"],
            ["kafka", "redis"],
        )
        assert (report["ok"], hook.requests, smtp.mails) == (True, [], [])

        env = {f"GRIDCREDIT_{name.upper()}": str(value) for name, value in right.items()}
        assert "webhook: reached; --send-test" in CliRunner().invoke(main, "doctor", env=env).output
        assert doctor("--send-test", **right)["ok"]
        assert ([it["type"] for it in hook.verified()], len(smtp.mails)) == (["test"], 1)

        untrusted = faults(doctor(**right | {"receiver_ca": ""}))
        assert {it["mend"] for it in untrusted.values()} == {
            "export GRIDCREDIT_RECEIVER_CA=CA_FILE"
        }
        assert "535 to the login" in str(faults(doctor(**right | {"smtp_password": "guess"})))
        smtp.turned_down["c@d.test"] = "550 5.7.1 no relaying"
        assert "550 to c@d.test" in faults(doctor(**right))["email"]["problem"]
    report = doctor(**right)
    assert list(faults(report)) == ["webhook", "email"]
    assert hook.path not in json.dumps(report)


@pytest.mark.parametrize(("seconds", "said"), [(0, []), (600, ["behind"]), (-600, ["ahead"])])
async def test_the_clock_of_redis(redis_url, prefix, seconds, said):
    settings = Settings(redis=RedisSettings(redis_url), prefix=prefix)
    found = await check_state(settings, lambda: time.time() + seconds)
    clocks = [it.problem for it in found if "clock" in it.problem]
    assert [it.partition(" s ")[2].split()[0] for it in clocks] == said


@pytest.mark.parametrize(
    ("replicas", "in_sync", "least", "said"),
    [
        ([1, 2, 3], [1, 2, 3], "2", []),
        ([1, 2, 3], [1, 2, 3], "1", [("min.insync.replicas=1", False)]),
        ([1, 2, 3], [1, 2], "2", [("out of sync", False)]),
        ([1, 2, 3], [1], "2", [("too few replicas", True)]),
        ([2], [2], "2", [("one copy", False)]),
    ],
)
def test_replication(replicas, in_sync, least, said):
    described = {"bids": [{"partition": 0, "leader": 2, "replicas": replicas, "isr": in_sync}]}
    configs = {"bids": {"min.insync.replicas": least}}
    found = list(of_replication(Settings(), described, configs, [1, 2, 3, 4]))
    assert len(found) == len(said)
    for finding, (words, is_fault) in zip(found, said, strict=True):
        assert (words in finding.problem, finding.is_fault) == (True, is_fault)
        if words == "one copy":
            [planned] = json.loads(shlex.split(finding.mend)[1])["partitions"]
            assert planned == {"topic": "credit.bids", "partition": 0, "replicas": [2, 1, 3]}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"sasl_mechanism": "OAUTHBEARER"}, "needs one of"),
        ({"token_url": "https://id.test/token"}, "client's id"),
        ({"token_url": "http://id.test/token", "username": "a", "password": "b"}, "must be https"),
        ({"token_file": "t", "sasl_mechanism": "SCRAM-SHA-512"}, "takes no token"),
        ({"token_file": "t", "token_extensions": "a=b,c"}, "name=value"),
        ({"key_file": "k"}, "needs its certificate"),
    ],
)
def test_logins_that_cannot_work_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        KafkaSettings(**given)
