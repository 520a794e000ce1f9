"""Mail servers that answer as Exchange Online and Google's relay are reported to."""

import base64
import socket

import pytest
from aiosmtpd.smtp import AuthResult
from click.testing import CliRunner

from gridcredit.cli import main
from tests.cli.test_doctor import doctor, faults
from tests.support.issuer import SECRET
from tests.support.receivers import SmtpReceiver

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data")

SCOPE = "https://outlook.office365.com/.default"


class Exchange(SmtpReceiver):
    def _check(self, *_):
        said = "550 5.7.30 Basic authentication is not supported for Client Submission."
        return AuthResult(success=False, handled=False, message=said)

    async def handle_EHLO(self, server, session, envelope, name, answers):
        server.command_size_limits["AUTH"] = 12288  # RFC 4954. A token passes the usual 512.
        session.host_name = name
        return answers

    async def auth_XOAUTH2(self, server, arguments):
        if base64.b64decode(arguments[1]).startswith(b"user=a@b.test\1auth=Bearer ey"):
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message="535 5.7.3 Unsuccessful")


class GoogleRelay(SmtpReceiver):
    async def handle_EHLO(self, server, session, envelope, name, answers):
        if "." not in name:
            return ["421 4.7.0 Try again later, closing connection. (EHLO)"]
        session.host_name = self.greeted_by = name
        return answers


def settings_for(server):
    where = {"smtp_host": "127.0.0.1", "smtp_port": server.port}
    return where | {"email_from": "a@b.test", "email_to": "c@d.test"}


@pytest.mark.slow
def test_exchange_takes_a_token_and_no_password(tls_credentials, issuer, tmp_path):
    with Exchange("starttls", tls_credentials) as server:
        given = settings_for(server) | {"receiver_ca": tls_credentials.ca_file}
        given |= {"smtp_user": "a@b.test"}
        found = faults(doctor(**given, smtp_password="right"))["email"]
        assert "SMTP 550 to the login (status 5.7.30)" in found["problem"]
        assert SCOPE in found["mend"]

        oauth = {"smtp_token_url": issuer.url, "smtp_client": "mailer", "smtp_token_scope": SCOPE}
        found = faults(doctor(**given, **oauth, smtp_client_secret="wrong"))["email"]
        assert "invalid_client" in found["problem"]
        assert "CLIENT_SECRET" in found["mend"]
        assert doctor("--send-test", **given, **oauth, smtp_client_secret=SECRET)["ok"]
        assert (len(server.mails), issuer.asked[-1]) == (1, ("mailer", SCOPE))

        (file := tmp_path / "token").write_text("stale")
        found = faults(doctor(**given, smtp_token_file=file))["email"]
        assert "SMTP 535 to the OAuth login (status 5.7.3)" in found["problem"]
        file.write_text(issuer.token("mailer"))
        assert doctor(**given, smtp_token_file=file)["ok"]


def test_the_greeting_names_a_domain(monkeypatch):
    with GoogleRelay() as server:
        given = settings_for(server) | {"smtp_security": "none"}
        for host, name in (("localhost", "b.test"), ("3f2a", "b.test"), ("h.b.test", "h.b.test")):
            monkeypatch.setattr(socket, "getfqdn", lambda *_, host=host: host)
            assert doctor(**given)["ok"]
            assert server.greeted_by == name
        found = faults(doctor(**given, smtp_helo="localhost"))["email"]
        assert "SMTP 421 to EHLO localhost (status 4.7.0)" in found["problem"]
        assert "SMTP_HELO" in found["mend"]


@pytest.mark.parametrize(
    ("left_out", "named"),
    [
        ("SMTP_TOKEN_URL", "--smtp-token-url"),
        ("SMTP_TOKEN_URL SMTP_CLIENT", "--smtp-token-url"),
        ("SMTP_CLIENT", "--smtp-client"),
        ("SMTP_CLIENT_SECRET", "GRIDCREDIT_SMTP_CLIENT_SECRET"),
        ("SMTP_USER", "--smtp-user"),
        ("SMTP_HOST EMAIL_FROM EMAIL_TO", "--smtp-host"),
    ],
)
def test_half_of_the_settings_for_oauth_names_the_rest(issuer, left_out, named):
    with SmtpReceiver() as server:
        given = settings_for(server) | {"smtp_user": "a@b.test", "smtp_token_url": issuer.url}
        given |= {"smtp_client": "mailer", "smtp_client_secret": SECRET}
        env = {f"GRIDCREDIT_{name.upper()}": str(value) for name, value in given.items()}
        env |= {f"GRIDCREDIT_{name}": None for name in left_out.split()}
        done = CliRunner().invoke(main, ["doctor"], env=env)
    assert (done.exit_code, named in done.output, SECRET in done.output) == (1, True, False)
