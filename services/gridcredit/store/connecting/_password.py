"""A Redis password that is kept in a file, and may change while we run."""

from pathlib import Path

from redis import exceptions
from redis.credentials import CredentialProvider

from gridcredit.errors import Unavailable


class PasswordRefused(Unavailable):
    """The file and the server are not changed at one instant, so this may pass."""


class PasswordFile(CredentialProvider):
    """redis-py asks it each time that it connects."""

    def __init__(self, path: Path, user: str | None) -> None:
        self.path, self.user = path, user

    def get_credentials(self) -> tuple[str] | tuple[str, str]:
        try:
            password = self.path.read_text("utf-8-sig", "replace").strip("\r\n")
        except OSError as error:
            raise exceptions.AuthenticationError(f"cannot read it: {error.strerror}") from None
        if not password:
            raise exceptions.AuthenticationError("the file is empty")
        return (self.user, password) if self.user else (password,)

    async def get_credentials_async(self) -> tuple[str] | tuple[str, str]:
        return self.get_credentials()
