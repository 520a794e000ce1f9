"""What each kind of receiver is sent, and what its answers are taken to mean."""

import base64
import json
import time
from dataclasses import replace
from email.utils import formatdate

import pytest
from click.testing import CliRunner
from standardwebhooks import WebhookVerificationError

from gridcredit.cli import main
from gridcredit.notifier.notice import read_notice
from gridcredit.notifier.receiver import Failure, Fault, Refusal, Rejection, trusting
from gridcredit.notifier.webhooks import Endpoint, SignedWebhook, SlackWebhook
from gridcredit.runtime.mail import Mail, MailSettings
from tests.support.outputs import alert, call
from tests.support.receivers import SECRET, HttpReceiver, SmtpReceiver, server_tls

OTHER_SECRET = "whsec_" + base64.b64encode(b"x" * 24).decode()
SYSTEM = trusting(None)


def notice(message):
    return read_notice(message.topic, message.value)


def endpoint(server, tls=SYSTEM):
    return Endpoint(server.url, "URL", tls)


def mail_settings(server, *recipients, **more):
    recipients, more = recipients or ("desk@example.org",), {"security": "none"} | more
    return MailSettings("127.0.0.1", "credit@example.org", recipients, server.port, **more)


async def test_a_webhook_is_signed_by_each_secret_and_by_no_other():
    with HttpReceiver() as server:
        await SignedWebhook(endpoint(server), f"{SECRET} {OTHER_SECRET}").deliver(notice(call(3)))
        assert server.verified() == server.verified(OTHER_SECRET) == [json.loads(call(3).value)]
        assert server.ids() == ["CC-1-r3"]
        await SignedWebhook(endpoint(server), SECRET).deliver(notice(alert(1)))
    with pytest.raises(WebhookVerificationError):
        server.verified(OTHER_SECRET)


@pytest.mark.parametrize(
    ("status", "meaning"),
    [
        (302, Failure),
        (400, Rejection),
        (413, Refusal),
        (422, Rejection),
        (401, Failure),
        (404, Failure),
        (429, Failure),
        (500, Fault),
    ],
)
async def test_what_a_status_means(status, meaning):
    headers = {"Retry-After": "7", "Location": "/moved"}
    with HttpReceiver(lambda _: status, headers=headers) as server, pytest.raises(Failure) as seen:
        await SlackWebhook(endpoint(server)).deliver(notice(alert(1)))
    assert (seen.type, str(seen.value)) == (meaning, f"it answered HTTP {status}")
    assert (seen.value.retry_after, len(server.requests)) == (7, 1)


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({"Retry-After": "Tue, 21 Jan 2025 12:02:00 GMT"}, 120),
        ({"Retry-After": "Tuesday, 21-Jan-25 12:00:30 GMT"}, 30),
        ({"Retry-After": "Tue Jan 21 12:00:09 2025"}, 9),
        ({"Retry-After": "Tue, 21 Jan 2025 11:00:00 GMT"}, 0),
        ({"Retry-After": "Tue, 41 Jan 2025 12:02:00 GMT"}, 0),
        ({"Retry-After": "soon"}, 0),
    ],
)
async def test_a_date_to_retry_after_goes_by_the_receiver_s_clock(headers, seconds):
    headers = headers | {"Date": "Tue, 21 Jan 2025 12:00:00 GMT"}
    with HttpReceiver(lambda _: 503, headers=headers) as server, pytest.raises(Failure) as seen:
        await SlackWebhook(endpoint(server)).deliver(notice(alert(1)))
    assert seen.value.retry_after == seconds


async def test_a_date_to_retry_after_goes_by_our_clock_if_the_receiver_shows_none():
    headers = {"Retry-After": formatdate(time.time() + 600, usegmt=True)}
    with HttpReceiver(lambda _: 429, headers=headers) as server, pytest.raises(Failure) as seen:
        await SlackWebhook(endpoint(server)).deliver(notice(alert(1)))
    assert 500 < seen.value.retry_after <= 600


@pytest.mark.parametrize(
    ("step", "answer", "meaning"),
    [
        ("RCPT", "554 5.7.1 Relay access denied", Failure),
        ("RCPT", "550 5.1.1 No such user", Failure),
        ("RCPT", "451 4.3.0 Later", Failure),
        ("DATA", "550 5.7.26 Not authenticated", Rejection),
        ("DATA", "552 5.7.0 Blocked", Rejection),
        ("DATA", "554 No", Rejection),
        ("DATA", "451 4.3.0 Later", Fault),
        ("DATA", "552 5.3.4 Too big", Refusal),
        ("DATA", "552 Too big", Refusal),
        ("DATA", "554 5.6.0 Malformed", Refusal),
    ],
)
async def test_what_a_relay_s_answer_means(step, answer, meaning):
    with SmtpReceiver() as server:
        mail = Mail(mail_settings(server), SYSTEM)
        if step == "RCPT":
            server.turned_down = {"desk@example.org": answer}
        else:
            server.answer_to_the_text = answer
        with pytest.raises(Failure, match=answer[:3]) as seen:
            await mail.deliver(notice(call(1)))
        assert seen.type is meaning
        server.turned_down, server.answer_to_the_text = {}, "250 OK"
        await mail.deliver(notice(call(1)))
    assert server.ids() == ["CC-1-r1"]


async def test_https_needs_a_trusted_certificate(tls_credentials):
    with HttpReceiver(tls=server_tls(tls_credentials)) as server:
        with pytest.raises(Failure, match="certificate is not trusted"):
            await SlackWebhook(endpoint(server)).deliver(notice(alert(1)))
        trusted = endpoint(server, trusting(tls_credentials.ca_file))
        await SlackWebhook(trusted).deliver(notice(alert(1)))
    assert len(server.requests) == 1


async def test_a_name_stays_text_in_slack():
    with HttpReceiver() as server:
        name = "<!channel> & <http://x.example|y> @here"
        await SlackWebhook(endpoint(server)).deliver(notice(alert(1, name)))
    sent = json.loads(server.accepted[0].body)
    assert "&lt;!channel&gt; &amp; &lt;http://x.example|y&gt; @\u200bhere is short." in sent["text"]
    assert "<" not in sent["text"]
    assert sent["mrkdwn"] is False


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("A\r\nBcc: x@example.org\u2028B", "A  Bcc: x@example.org B"),
        ("=?utf-8?q?x=0ABcc:_x@example.org?=", None),
        ("Hydro-Québec " * 12 + "Inc", None),
    ],
)
async def test_a_name_stays_text_in_mail(name, shown):
    with SmtpReceiver() as server:
        await Mail(mail_settings(server), SYSTEM).deliver(notice(alert(1, name)))
    [mail] = server.mails
    assert mail["Subject"] == f"[critical] {shown or name}: shortfall raised"
    assert mail.get_content().startswith(f"{shown or name} is short.")
    assert (mail["Bcc"], mail.recipients) == (None, ["desk@example.org"])


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize("security", ["starttls", "tls"])
async def test_mail_with_tls_and_a_login(tls_credentials, security):
    login, trusted = tls_credentials, trusting(tls_credentials.ca_file)
    with SmtpReceiver(security, login) as server:
        given = mail_settings(server, security=security, user=login.user, password=login.password)
        with pytest.raises(Failure, match="certificate is not trusted"):
            await Mail(given, SYSTEM).deliver(notice(call(1)))
        with pytest.raises(Failure, match="SMTP 535 to the login"):
            await Mail(replace(given, password="guess"), trusted).deliver(notice(call(1)))
        await Mail(given, trusted).deliver(notice(call(1)))
    [mail] = server.mails
    assert "ACME must post $1,229,567.89 by the end of 2024-09-04" in mail.get_content()


async def test_starttls_never_falls_back_to_plain_text():
    with SmtpReceiver() as server, pytest.raises(Failure, match="STARTTLS"):
        await Mail(mail_settings(server, security="starttls"), SYSTEM).deliver(notice(alert(1)))
    assert server.mails == []


async def test_a_retry_goes_only_to_the_recipient_who_lacks_the_mail():
    with SmtpReceiver() as server:
        mail = Mail(mail_settings(server, "a@x.example", "b@x.example", "c@x.example"), SYSTEM)
        server.turned_down = {"b@x.example": "451 later", "c@x.example": "550 nobody"}
        with pytest.raises(Fault):
            await mail.deliver(notice(alert(1)))
        server.turned_down = {}
        with pytest.raises(Refusal, match=r"answered SMTP 550 for c@x.example$"):
            await mail.deliver(notice(alert(1)))
    assert [each.recipients for each in server.mails] == [["a@x.example"], ["b@x.example"]]


MAIL = {"SMTP_HOST": "mail.example", "EMAIL_FROM": "a@x.example", "EMAIL_TO": "b@x.example"}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "there is no receiver"),
        ({"SLACK_URL": "hooks.example/hush"}, "GRIDCREDIT_SLACK_URL is not an http"),
        ({"WEBHOOK_URL": "http://127.0.0.1/hush"}, "GRIDCREDIT_WEBHOOK_SECRET must be"),
        ({"WEBHOOK_URL": "http://127.0.0.1/", "WEBHOOK_SECRET": "hush"}, "at least 24 bytes"),
        ({"EMAIL_TO": "b@x.example"}, "e-mail needs --smtp-host"),
        (MAIL | {"EMAIL_TO": "desk"}, "written name@domain, not 'desk'"),
        (MAIL | {"SMTP_HOST": "mail.example:25"}, "see --smtp-port"),
        (MAIL | {"SMTP_PASSWORD": "hush"}, "needs both"),
        (MAIL | {"SMTP_USER": "u", "SMTP_PASSWORD": "hush", "SMTP_SECURITY": "none"}, "starttls"),
        (MAIL | {"EMAIL_KINDS": "shortfall,shortfal"}, "'shortfal' is not one of"),
    ],
)
def test_a_bad_setting_is_named_and_no_secret_shown(monkeypatch, settings, cause):
    monkeypatch.setattr("gridcredit.notifier.service.run_notifier", None)
    env = {f"GRIDCREDIT_{name}": value for name, value in settings.items()}
    result = CliRunner().invoke(main, ["notifier"], env=env)
    assert result.exit_code != 0
    assert cause in result.stderr
    assert "hush" not in result.output
