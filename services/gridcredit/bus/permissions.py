"""Ask the brokers what this user may do, without trying any of it."""

from collections.abc import Sequence
from typing import Any

from aiokafka import errors
from aiokafka.protocol.admin import DescribeGroupsRequest_v3, DescribeGroupsResponse_v3
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Array, Boolean, Int16, Int32, Schema, String

_BITS = {"Read": 3, "Write": 4}
_NOT_TOLD = -(1 << 31)
_TEXT, _NUMBERS = String("utf-8"), Array(Int32)


class _Metadata(Response):  # type: ignore[misc]
    """Version 8, which aiokafka lacks, is the first to give the allowed operations."""

    API_KEY, API_VERSION = 3, 8
    _PARTITION = Array(
        *(("error", Int16), ("number", Int32), ("leader", Int32), ("epoch", Int32)),
        *(("replicas", _NUMBERS), ("in_sync", _NUMBERS), ("offline", _NUMBERS)),
    )
    _TOPIC = Array(
        *(("error", Int16), ("name", _TEXT), ("is_internal", Boolean)),
        *(("partitions", _PARTITION), ("operations", Int32)),
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", Array(("id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT))),
        *(("cluster", _TEXT), ("controller", Int32), ("topics", _TOPIC), ("operations", Int32)),
    )


class _MetadataFields(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE = 3, 8, _Metadata
    SCHEMA = Schema(
        *(("topics", Array(_TEXT)), ("create", Boolean)),
        *(("of_cluster", Boolean), ("of_topics", Boolean)),
    )


class _AskOfTopics(Request[_MetadataFields]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names

    def build(self, fields: Any) -> Any:
        return fields(self._names, False, False, True)


class _GroupFields(DescribeGroupsRequest_v3):  # type: ignore[misc]
    RESPONSE_TYPE = DescribeGroupsResponse_v3  # aiokafka reads the answer as version 2.


class _AskOfGroup(Request[_GroupFields]):  # type: ignore[misc]
    API_KEY = 15

    def __init__(self, name: str) -> None:
        self._name = name

    def build(self, fields: Any) -> Any:
        return fields([self._name], True)


async def refused_on_topics(admin: Any, names: Sequence[str]) -> dict[str, list[str]] | None:
    """Return which of Read and Write each topic refuses, or `None` if the brokers do not say."""
    try:
        answer = await admin._send_request(_AskOfTopics(names))
    except (NotImplementedError, errors.IncompatibleBrokerVersion):
        return None
    refused = {}
    for error, name, _, _, allowed in answer.topics:
        if error == errors.TopicAuthorizationFailedError.errno:
            allowed = 0
        elif error:
            continue
        if allowed == _NOT_TOLD:
            return None
        if lacking := [it for it in ("Read", "Write") if not allowed >> _BITS[it] & 1]:
            refused[name] = lacking
    return refused


async def is_group_refused(admin: Any, name: str) -> bool:
    """Tell whether the brokers say that this user may not join a consumer group."""
    try:
        answer = await admin._send_request(_AskOfGroup(name), await admin.find_coordinator(name))
    except errors.GroupAuthorizationFailedError:
        return True
    except (NotImplementedError, errors.IncompatibleBrokerVersion, errors.BrokerResponseError):
        return False
    [(error, *_, allowed)] = answer.groups
    if error:
        return bool(error == errors.GroupAuthorizationFailedError.errno)
    return allowed != _NOT_TOLD and not allowed >> _BITS["Read"] & 1
