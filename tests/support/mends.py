"""Carry out the commands that `gridcredit doctor` prints, as Kafka's own tools would."""

import asyncio
import secrets
import subprocess
from contextlib import asynccontextmanager
from itertools import pairwise

from aiokafka.admin import AIOKafkaAdminClient, NewPartitions
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.protocol.admin import CreateAclsRequest, DescribeAclsRequest

_OPERATIONS = {"Read": 3, "Write": 4, "Create": 5, "Describe": 8, "DescribeConfigs": 10}
_RESOURCES = {"topic": 2, "group": 3}
_PREFIXED, _ALLOW, _SET_ON_THE_TOPIC = 4, 3, 1
_SCRIPTS = "".join(
    f"kafka-{name}.sh() {{ printf '%s\\t' \"$@\"; echo; }}\n"
    for name in ("acls", "configs", "topics")
)


@asynccontextmanager
async def administering(bootstrap):
    admin = AIOKafkaAdminClient(bootstrap_servers=bootstrap)
    await admin.start()
    try:
        yield admin
    finally:
        await admin.close()


async def allow(admin, principal, resource, start, operations):
    for each in operations:
        what = _RESOURCES[resource], start, _PREFIXED, principal, "*", _OPERATIONS[each], _ALLOW
        answer = await admin._send_request(CreateAclsRequest(*what))
        assert [code for code, _ in answer.creation_responses] == [0]
    await _in_force(admin)


async def mend(admin, command):
    """A shell runs it, with functions in the scripts' place that hand back their arguments."""
    calls = subprocess.check_output(["bash", "-c", _SCRIPTS + command], text=True).splitlines()
    for words in (call.split("\t") for call in calls):
        after = dict(pairwise(words))
        if "--add-config" in after:
            await _configure(admin, after["--entity-name"], after["--add-config"])
        elif "--partitions" in after:
            count = NewPartitions(int(after["--partitions"]))
            await admin.create_partitions({after["--topic"]: count})
        else:
            assert after["--resource-pattern-type"] == "prefixed"
            [resource] = [it for it in _RESOURCES if f"--{it}" in after]
            operations = [words[at + 1] for at, it in enumerate(words) if it == "--operation"]
            who = after["--allow-principal"]
            await allow(admin, who, resource, after[f"--{resource}"], operations)
    await _in_force(admin)


async def _in_force(admin):
    """The broker takes the controller's changes in order, so wait until it has a later one."""
    mark = _RESOURCES["group"], secrets.token_hex(8), _PREFIXED, "User:nobody", "*", 3, _ALLOW
    await admin._send_request(CreateAclsRequest(*mark))
    async with asyncio.timeout(60):
        while not (await admin._send_request(DescribeAclsRequest(*mark))).resources:
            await asyncio.sleep(0.02)


async def _configure(admin, topic, pairs):
    [answer] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)])
    entries = answer.resources[0][-1]
    config = {key: value for key, value, _, source, *_ in entries if source == _SET_ON_THE_TOPIC}
    config |= dict(pair.split("=") for pair in pairs.split(","))
    [answer] = await admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, topic, config)])
    assert answer.resources[0][0] == 0
