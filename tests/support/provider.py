"""An OpenID Connect provider on loopback, which signs in whoever its `claims` describe."""

import base64
import hashlib
import json
import secrets
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import ECKey

CLIENT, SECRET = "desk", "s3cret"


def new_key():
    return ECKey.generate_key("P-256", auto_kid=True)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider, address = self.server, urlsplit(self.path)
        if address.path == "/keys":
            return self._answer(200, {"keys": [provider.key.as_dict(private=False)]})
        if address.path == "/authorize":
            asked, code = dict(parse_qsl(address.query)), secrets.token_hex(8)
            provider.codes[code] = asked
            back = urlencode({"code": code, "state": asked["state"]})
            return self._answer(302, {}, Location=f"{asked['redirect_uri']}?{back}")
        paths = {"authorization_endpoint": "authorize", "token_endpoint": "token"}
        named = {key: f"{provider.url}/{it}" for key, it in (paths | {"jwks_uri": "keys"}).items()}
        return self._answer(200, {"issuer": provider.url, **named})

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        login = "Basic " + base64.b64encode(f"{CLIENT}:{SECRET}".encode()).decode()
        if self.headers["Authorization"] != login:
            return self._answer(401, {"error": "invalid_client"})
        asked = self.server.codes.pop(form["code"], {})
        proof = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest())
        expected = asked.get("code_challenge"), asked.get("redirect_uri")
        if (proof.rstrip(b"=").decode(), form["redirect_uri"]) != expected:
            return self._answer(400, {"error": "invalid_grant"})
        return self._answer(200, {"id_token": self.server.token(nonce=asked["nonce"])})

    def _answer(self, status, body, **headers):
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


class Provider(ThreadingHTTPServer):
    def __init__(self, clock):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.clock = f"http://127.0.0.1:{self.server_port}", clock
        self.key, self.codes = new_key(), {}
        self.claims = {"email": "day-desk@iso.example", "groups": ["credit"]}

    def token(self, key=None, **changes):
        usual = {"iss": self.url, "aud": CLIENT, "sub": "1", "exp": int(self.clock()) + 600}
        claims = {k: v for k, v in (usual | self.claims | changes).items() if v is not None}
        return jwt.encode({"alg": "ES256", "kid": self.key.kid}, claims, key or self.key)

    def table(self, desk_url):
        """Return the provider's part of a tokens file."""
        return (
            f'[oidc]\nissuer = "{self.url}"\nclient_id = "{CLIENT}"\ndesk_url = "{desk_url}"\n'
            'roles = {credit = "analyst", audit = "viewer", members = "customer"}\n'
        )


@contextmanager
def open_provider(clock):
    with Provider(clock) as provider:
        threading.Thread(target=provider.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield provider
        finally:
            provider.shutdown()
