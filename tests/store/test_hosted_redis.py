"""A password that is rotated, and the scripts that ElastiCache Serverless refuses."""

import asyncio
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import hiredis
import pytest
from redis.asyncio import Redis

from gridcredit.errors import InputError, Unavailable
from gridcredit.settings import RedisSettings, Settings
from gridcredit.store.connecting._checkup import check_redis
from gridcredit.store.connecting._connection import open_database
from tests.cli.test_doctor import doctor, faults

NO_KEYS = "return redis.error_reply('ERR Lua scripts without any input keys are not supported.')"


@pytest.fixture
async def set_user(redis_url, prefix):
    async with Redis.from_url(redis_url) as admin:
        yield lambda *rules: admin.execute_command("ACL", "SETUSER", prefix, *rules)
        await admin.acl_deluser(prefix)


@asynccontextmanager
async def serverless(url):
    """Yield the port of a real Redis, behind ElastiCache Serverless's rule on scripts."""
    target = urlsplit(url)

    async def serve(from_client, to_client):
        from_server, to_server = await asyncio.open_connection(target.hostname, target.port)

        async def answer():
            while data := await from_server.read(1 << 16):
                to_client.write(data)

        answering, commands = asyncio.create_task(answer()), hiredis.Reader()
        while data := await from_client.read(1 << 16):
            commands.feed(data)
            while command := commands.gets():
                if command[0].startswith(b"EVAL") and command[2] == b"0":
                    command = "EVAL", NO_KEYS, 0
                to_server.write(hiredis.pack_command(tuple(command)))
        answering.cancel()
        to_server.close()
        to_client.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield server.sockets[0].getsockname()[1]


async def test_permissions_are_checked_where_scripts_need_a_key(redis_url, prefix, set_user):
    async with serverless(redis_url) as port:
        settings = Settings(
            redis=RedisSettings(f"redis://{prefix}:a@127.0.0.1:{port}"), prefix=prefix
        )

        async def lacking(*rules):
            await set_user("reset", "on", ">a", "+@all", *rules)
            async with open_database(settings) as database:
                return [it.problem.split()[-1] for it in await check_redis(database) if it.is_fault]

        assert await lacking("~*") == []
        assert await lacking("~*", "-hset") == ["+hset"]
        assert await lacking("~*", "-eval") == ["+eval"]
        assert await lacking("~other") == [f"~{prefix}:*"]


async def test_a_rotated_password_is_read_again(redis_url, prefix, set_user, tmp_path):
    url, file = redis_url.replace("//", f"//{prefix}@"), tmp_path / "password"
    await set_user("on", ">old", "~*", "+@all")
    file.write_text("old\n")
    given = RedisSettings(url, password_file=file)
    async with open_database(Settings(redis=given, prefix=prefix)) as database:
        assert await database.partitions() == 0
        await set_user("resetpass", ">new")
        database.redis.pool.renew()
        with pytest.raises(Unavailable, match="refuses the password in"):
            await database.partitions()
        report = await asyncio.to_thread(doctor, redis=url, redis_password_file=file)
        assert "PASSWORD_FILE" in faults(report)["redis"]["mend"]
        both = {"redis": url, "redis_password": "new", "redis_password_file": file}
        assert faults(await asyncio.to_thread(doctor, **both))["redis"]["mend"].startswith("unset")
        file.write_text("")
        report = await asyncio.to_thread(doctor, redis=url, redis_password_file=file)
        assert "the file is empty" in faults(report)["redis"]["problem"]
        file.unlink()
        with pytest.raises(Unavailable, match="cannot read it"):
            await database.partitions()
        file.write_text("new\n")
        assert await database.partitions() == 0
    with pytest.raises(InputError, match="give only one"):
        async with open_database(Settings(redis=RedisSettings(url, "new", password_file=file))):
            pass
