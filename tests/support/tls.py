"""A throw-away certificate authority, and a login, for a server on loopback."""

import secrets
from dataclasses import dataclass
from pathlib import Path

import trustme
from cryptography.hazmat.primitives import serialization

from gridcredit.runtime.supervisor import LOOPBACK


@dataclass(frozen=True)
class Credentials:
    ca_file: Path
    server_pem: Path  # The server's PKCS #8 key, then its certificate.
    user: str
    password: str
    client_pem: Path  # A client's key, then its certificate.


@dataclass(frozen=True)
class SecureServer:
    """What a client needs. `address` is host:port."""

    address: str
    ca_file: Path
    user: str
    password: str


class SecureRedis(SecureServer):
    @property
    def url(self) -> str:
        """The URL with the login in it. The CA file is given apart."""
        return f"rediss://{self.user}:{self.password}@{self.address}/0"


def make_credentials(directory: Path) -> Credentials:
    authority = trustme.CA()
    issued = authority.issue_cert(LOOPBACK, "localhost")
    key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    ca_file, server_pem = directory / "ca.pem", directory / "server.pem"
    ca_file.write_bytes(authority.cert_pem.bytes())
    server_pem.write_bytes(key + issued.cert_chain_pems[0].bytes())
    client, client_pem = (
        authority.issue_cert("client.test", common_name="client"),
        directory / "c.pem",
    )
    client.private_key_and_cert_chain_pem.write_to_path(client_pem)
    return Credentials(ca_file, server_pem, "gridcredit", secrets.token_hex(16), client_pem)
