"""Open whichever topics the settings name."""

from contextlib import AbstractAsyncContextManager

from gridcredit.bus import DurableBus
from gridcredit.bus.kafka import open_kafka
from gridcredit.bus.local import open_local
from gridcredit.runtime.folder import Folder
from gridcredit.settings import Settings


def open_bus(settings: Settings, *, create: bool = True) -> AbstractAsyncContextManager[DurableBus]:
    """Open the log in `settings.data`, or else Kafka, where `create` makes any missing topics."""
    if settings.data is not None:
        return open_local(Folder(settings.data))
    return open_kafka(settings, create=create)
