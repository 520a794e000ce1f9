"""An OAuth token endpoint on loopback, for client credentials. A client's id is its subject."""

import base64
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus

from joserfc import jwt
from joserfc.jwk import RSAKey

from tests.support.receivers import server_tls

SECRET = "s3cret: with+signs"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        client, secret = map(unquote_plus, login.split(":"))
        status, answer = 401, {"error": "invalid_client"}
        if (secret, form["grant_type"]) == (SECRET, "client_credentials"):
            self.server.asked.append((client, form.get("scope")))
            seconds = self.server.lifetimes.get(client, 3600)
            token = self.server.token(client, seconds)
            status, answer = 200, {"access_token": token, "expires_in": seconds}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *_):
        pass


class Issuer(ThreadingHTTPServer):
    """`asked` has the client and scope of each token given, and `keys` is the public key's file."""

    def __init__(self, credentials):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.socket = server_tls(credentials).wrap_socket(self.socket, server_side=True)
        self.url = f"https://127.0.0.1:{self.server_port}/token"
        self.asked, self.lifetimes = [], {}
        self._key = RSAKey.generate_key(2048, {"use": "sig", "alg": "RS256"}, auto_kid=True)
        self.keys = credentials.ca_file.with_name("keys.json")
        self.keys.write_text(json.dumps({"keys": [self._key.as_dict(private=False)]}))

    def token(self, subject, seconds=3600, audience="kafka"):
        now = int(time.time())
        claims = {"sub": subject, "aud": audience, "iat": now, "exp": now + seconds}
        return jwt.encode({"alg": "RS256", "kid": self._key.kid}, claims, self._key)


@contextmanager
def serving_tokens(credentials):
    with Issuer(credentials) as issuer:
        threading.Thread(target=issuer.serve_forever, args=(0.05,), daemon=True).start()
        yield issuer
        issuer.shutdown()
