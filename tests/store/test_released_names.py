"""The released ways to read a partition's index still give what is stored."""

from gridcredit.store.head import logs_in, read_head
from gridcredit.store.snapshot import read_snapshot, read_together

from tests.support.events import bid, rates


async def test_the_head_and_the_hashes_agree_with_the_snapshot(rig):
    await rig.take(rates(), bid("I", "import", (10, 1)))
    head = await read_head(rig.database, "ACME")
    snapshot = await read_snapshot(rig.database, head.partition)
    assert head.logs == dict.fromkeys(snapshot.live, True)
    assert (head.commit, head.owner.decode()) == (snapshot.commit, snapshot.owner)
    assert (head.totals.requirement, head.warnings()) == (12_000, [])

    keys = rig.database.keys(head.partition)
    hashes, outbox, owners = await read_together(rig.database, head.partition, lasting=False)
    assert (owners, len(outbox)) == (["", "ACME"], len(snapshot.outbox))
    assert keys.releases not in hashes
    assert list(hashes[keys.positions].values()) == [b"12000"]
    assert logs_in("ACME", hashes[keys.logs("ACME")]).items() < head.logs.items()
