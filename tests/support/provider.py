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
        provider.asked.append(address.path)
        if provider.is_down:
            return self._answer(503, {})
        if address.path == "/keys":
            return self._answer(200, {"keys": [provider.key.as_dict(private=False)]})
        if address.path == "/authorize":
            asked, code = dict(parse_qsl(address.query)), secrets.token_hex(8)
            provider.codes[code] = asked
            back = urlencode({"code": code, "state": asked["state"]})
            return self._answer(302, {}, Location=f"{asked['redirect_uri']}?{back}")
        paths = {"authorization_endpoint": "authorize", "token_endpoint": "token"}
        named = {key: f"{provider.url}/{it}" for key, it in (paths | {"jwks_uri": "keys"}).items()}
        return self._answer(200, {"issuer": provider.url, **named, **provider.metadata})

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        login = "Basic " + base64.b64encode(f"{CLIENT}:{SECRET}".encode()).decode()
        if self.headers["Authorization"] and "client_id" in form:  # As Okta is reported to.
            said = "Cannot supply multiple client credentials."
            return self._answer(400, {"error": "invalid_request", "error_description": said})
        is_posted = (form.get("client_id"), form.get("client_secret")) == (CLIENT, SECRET)
        if not (is_posted if self.server.metadata else self.headers["Authorization"] == login):
            said = "The client secret supplied for a confidential client is invalid."
            return self._answer(401, {"error": "invalid_client", "error_description": said})
        if form["grant_type"] == "refresh_token":
            if form["refresh_token"] not in self.server.refresh_tokens:
                return self._answer(400, {"error": "invalid_grant"})
            self.server.refresh_tokens.remove(form["refresh_token"])
            return self._grant()  # Keycloak's renewed token has no nonce.
        asked = self.server.codes.pop(form["code"], {})
        proof = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest())
        expected = asked.get("code_challenge"), asked.get("redirect_uri")
        if (proof.rstrip(b"=").decode(), form["redirect_uri"]) != expected:
            return self._answer(400, {"error": "invalid_grant"})
        return self._grant(nonce=asked["nonce"])

    def _grant(self, **claims):
        self.server.refresh_tokens.add(refresh := secrets.token_hex(8))
        self._answer(200, {"id_token": self.server.token(**claims), "refresh_token": refresh})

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
        self.refresh_tokens, self.asked, self.is_down, self.metadata = set(), [], False, {}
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
def open_provider(clock, tls=None):
    with Provider(clock) as provider:
        if tls:
            provider.socket = tls.wrap_socket(provider.socket, server_side=True)
            provider.url = provider.url.replace("http:", "https:")
        threading.Thread(target=provider.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield provider
        finally:
            provider.shutdown()
