"""HTTP and SMTP servers on loopback that keep what they are sent. Each is down until entered."""

import base64
import email
import email.policy
import secrets
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from standardwebhooks import Webhook

from gridcredit.runtime.supervisor import LOOPBACK, free_ports

SECRET = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def server_tls(credentials):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(credentials.server_pem)
    return context


class HttpReceiver:
    """`answer` gives the status for a request. The URL's path stands for a secret."""

    def __init__(self, answer=lambda request: 200, tls=None, headers=()):
        self.answer, self.requests, self.accepted = answer, [], []
        [self._port], self._tls, self._headers = free_ports(1), tls, dict(headers)
        self.path = secrets.token_hex(12)
        self.url = f"http{'s' if tls else ''}://{LOOPBACK}:{self._port}/{self.path}"

    def ids(self):
        return [request.headers["webhook-id"] for request in self.accepted]

    def verified(self, secret=SECRET):
        """Return the accepted messages, as the scheme's own library reads them."""
        return [Webhook(secret).verify(each.body, each.headers) for each in self.accepted]

    def __enter__(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["content-length"]))
                request = SimpleNamespace(body=body, headers=dict(self.headers))
                receiver.requests.append(request)
                status = receiver.answer(request)
                if status == 200:
                    receiver.accepted.append(request)
                self.send_response_only(status)
                for header in receiver._headers.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(self.path.encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer((LOOPBACK, self._port), Handler)
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class SmtpReceiver:
    """`turned_down` holds the answer for any recipient that is not to be accepted."""

    def __init__(self, security="none", credentials=None):
        [self.port], self.mails, self.turned_down = free_ports(1), [], {}
        self.answer_to_the_text = "250 OK"
        self._login, self._options = credentials, {}
        if credentials:
            tls = {"ssl_context" if security == "tls" else "tls_context": server_tls(credentials)}
            self._options = tls | {"authenticator": self._check, "auth_require_tls": False}

    def ids(self):
        return [mail["Message-ID"].strip("<").partition("@")[0] for mail in self.mails]

    def _check(self, server, session, envelope, mechanism, given):
        right = (self._login.user.encode(), self._login.password.encode())
        return AuthResult(success=tuple(given) == right, handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self._login and not session.authenticated:
            return "530 log in first"
        if address not in self.turned_down:
            envelope.rcpt_tos.append(address)
        return self.turned_down.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        mail.recipients = envelope.rcpt_tos
        if self.answer_to_the_text == "250 OK":
            self.mails.append(mail)
        return self.answer_to_the_text

    def __enter__(self):
        self._controller = Controller(self, LOOPBACK, self.port, ready_timeout=60, **self._options)
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()
