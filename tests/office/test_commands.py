"""The same jobs by the real commands: on a folder, and on Kafka."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.commands import Installation, becomes, eventually
from tests.support.desk import rows_of
from tests.support.events import needing, support
from tests.support.receivers import SmtpReceiver
from tests.support.serve import serving, stop

pytestmark = pytest.mark.slow


def test_a_customer_its_call_and_its_collateral_on_a_folder(tmp_path):
    local = Installation(tmp_path, data=tmp_path / "book")

    def run(line, *more, **options):
        done = local.run(*line.split(), *more, **options)
        return done.stdout + done.stderr

    run("customer add ACME --legal-name Acmé --collateral 1000 --contact", "T <t@acme.example>; 5")
    (how := tmp_path / "pay.txt").write_text("Wire to account 12.")
    with serving(local, "--grace-seconds", 0) as served, SmtpReceiver() as server:
        served.upload([needing(21_000)])
        eventually(served.calls)
        assert run("customer search acme") == "ACME (Acmé)\n"
        mail = f"--smtp-host 127.0.0.1 --smtp-port {server.port} --smtp-security none"
        run(f"call send ACME {mail} --email-from desk@iso.example --by ann --how-to-pay", how)
        assert server.mails[0].recipients == ["t@acme.example"]
        assert "account 12" in server.mails[0].get_content()
        run("call dispute ACME 500 --reason Withdrawn")
        assert "you dispute $500.00" in eventually(lambda: run("call notice ACME --html"))
        assert "ann: Notice of revision 1 sent to t@acme.example" in run("call show ACME")
        assert "Nothing is changed" in run("collateral wire ACME 25000 --reference F1 --preview")
        run("collateral wire ACME 25000 --reference F1")
        becomes(lambda: served.calls()[-1]["status"], "cured")
        stop(served)
    assert len(rows_of(local.run("call", "export").stdout.encode())) == 3
    run("collateral return ACME 3000 --from F1 --confirm")  # No monitor reads it.
    assert "only $2,000.00" in run("collateral return ACME 2001 --from F1", check=False)
    assert json.loads(run("collateral show ACME --json"))["collateral"] == "23000.00"


def test_two_commands_on_kafka_do_not_overdraw_together(site):
    with serving(site) as served:
        served.upload([support(0, 1000), needing(600)])
        becomes(lambda: served.figure("returnable"), "400.00")

        def give_back(amount):
            return site.run("collateral", "return", "ACME", amount, "--confirm", check=False)

        with ThreadPoolExecutor() as pool:
            done = list(pool.map(give_back, [300, 300]))
        assert sorted(each.returncode for each in done) == [0, 1]
        becomes(lambda: served.figure("collateral"), "700.00")
