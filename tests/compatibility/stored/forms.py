"""Put a stored book in a player's reach."""

import json
import lzma
import tarfile


def unpack_folder(release, folder):
    """Return the path of the copy."""
    with tarfile.open(release / "folder.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "book"


async def save_keys(redis, path):
    """Write every key as plain values, which any version of Redis can take."""
    lines = []
    for key in sorted(await redis.keys()):
        kind = (await redis.type(key)).decode()
        if kind == "hash":
            commands = [["HSET", key, *pair] for pair in (await redis.hgetall(key)).items()]
        elif kind == "list":
            commands = [["RPUSH", key, *await redis.lrange(key, 0, -1)]]
        elif kind == "stream":
            commands = [
                ["XADD", key, id, *(part for pair in fields.items() for part in pair)]
                for id, fields in await redis.xrange(key)
            ]
        else:
            commands = [["SET", key, await redis.get(key)]]
        for name, *values in commands:
            lines.append(json.dumps([name, *(each.decode("latin-1") for each in values)]) + "\n")
    path.write_bytes(lzma.compress("".join(lines).encode()))


async def load_keys(redis, path):
    pipeline = redis.pipeline(transaction=False)
    for name, *values in map(json.loads, lzma.decompress(path.read_bytes()).splitlines()):
        pipeline.execute_command(name, *(each.encode("latin-1") for each in values))
    await pipeline.execute()
