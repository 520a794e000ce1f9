"""Read an ID token's claims, and shorten a token so that it fits in a header."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

_LONGEST_PLAIN = 4000
_LONGEST_CLAIMS = 90_000
_DEFLATED = "~"
"""Marks a deflated payload. Base64url has no such character."""


def shortened(token: str) -> str:
    """Deflate a long token's claims: 150 groups would pass nginx's limit of 8 kB on a header."""
    if len(token) <= _LONGEST_PLAIN:
        return token
    header, payload, signature = token.split(".")
    return f"{header}.{_DEFLATED}{_encoded(zlib.compress(_decoded(payload), 9))}.{signature}"


def as_signed(token: str) -> str:
    """Undo `shortened`, or raise `ValueError`. The signature has yet to be checked."""
    header, payload, signature = token.split(".")
    if not payload.startswith(_DEFLATED):
        return token
    try:
        claims = zlib.decompressobj().decompress(_decoded(payload[1:]), _LONGEST_CLAIMS)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    return f"{header}.{_encoded(claims)}.{signature}"


def claim_at(claims: Mapping[str, Any], name: str) -> Any:
    """Return the claim of that name, or else the one at that path, as in `realm_access.roles`."""
    if name in claims:
        return claims[name]
    found: Any = claims
    for step in name.split("."):
        found = found.get(step) if isinstance(found, dict) else None
    return found


def texts_at(claims: Mapping[str, Any], name: str) -> set[str]:
    """Return the texts of a claim that holds one, or a list."""
    value = claim_at(claims, name)
    return {it for it in (value if isinstance(value, list) else [value]) if isinstance(it, str)}


def why_no_role(claims: Mapping[str, Any], name: str) -> str:
    """Say why the claim `name` gives no role, and what the provider's administrator can do."""
    elsewhere = claims.get("_claim_names")
    if isinstance(elsewhere, dict) and name in elsewhere:
        return (
            f"the provider left out the claim {name}, as Entra ID does above 200 groups; have it "
            'send only the groups assigned to the application, or use roles_claim = "roles"'
        )
    if claim_at(claims, name) is None:
        return f"the ID token has no claim {name}; {how_to_get(claims, 'roles_claim')}"
    return f"nothing in the claim {name} has a role on this desk"


def how_to_get(claims: Mapping[str, Any], setting: str) -> str:
    """Name the two cures for a claim that a setting names and the token lacks."""
    present = ", ".join(sorted(claims))
    return f"have the provider add it to the ID token, or set {setting} to one of {present}"


def _encoded(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def _decoded(text: str) -> bytes:
    return base64.urlsafe_b64decode(text + "==")
