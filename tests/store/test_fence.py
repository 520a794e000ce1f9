"""An older monitor is fenced out before it can meet an event that it would misread."""

from dataclasses import replace

from gridcredit.bus.local import begin_book
from gridcredit.runtime.folder import Folder
from gridcredit.settings import RedisSettings, Settings
from gridcredit.store._fence import fence_older_monitors
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.layout._keys import FORMAT, layout_key
from tests.support.events import support


async def test_only_the_owner_of_an_earlier_format_loses_its_partition(rig):
    redis, metas = rig.database.redis, [rig.database.keys(n).meta for n in (0, 1)]
    await redis.hset(metas[1], "format", 2)
    await fence_older_monitors(rig.database)
    await rig.play(after=1.1)
    assert list(rig.worker.partitions) == [0]
    assert [int(await redis.hget(meta, "format")) for meta in metas] == [FORMAT, FORMAT]

    await rig.play(support(0, 100), after=4)
    assert sorted(rig.worker.partitions) == [0, 1]
    assert (await rig.report())["customers"]["ACME"]["collateral"] == "100.00"


async def test_a_folder_with_no_state_is_fenced_too(redis_url, prefix, tmp_path):
    folder = Folder(tmp_path / "book")
    folder.save(begin_book(folder, prefix, 1).model_copy(update={"format": 1}))
    settings = replace(Settings(redis=RedisSettings(redis_url), prefix=prefix), data=folder.path)
    async with open_database(settings) as database:
        await fence_older_monitors(database)
        assert int(await database.redis.hget(layout_key(prefix), "format")) == FORMAT
        assert await database.partitions() == 0
    assert folder.book().format == 2
