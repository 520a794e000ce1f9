"""Moves for the stories of `money.py`, in which files come between a preview and its button."""

import asyncio

from tests.laws.money import Entry, an_old_file_comes_again_in_some_form


async def a_return_is_previewed_then_sent_twice_after_a_file(story):
    if not (found := story.a_holding()):
        return
    customer, name, held = found
    amount = min(held, 50_000)
    order = {"customer": customer, "instrument": name or None, "amount": str(amount)}
    order |= {"action": "return", "by": "ann", "confirm": True}
    seen = await story.api.post("/api/collateral?preview=true", json=order)
    if not seen.is_success:
        return
    before = sum(story.truth.holdings(customer).values())
    await an_old_file_comes_again_in_some_form(story)

    order |= {"version": seen.json()["version"], "key": f"{story.seed} {len(story.told)}"}
    tries = await asyncio.gather(*(story.act("collateral", **order) for _ in range(2)))
    story.expect(tries[0] == tries[1], f"two tries with one key got {tries}")
    if tries[0]:
        now = sum(story.truth.holdings(customer).values())
        story.expect(now == before, f"the preview showed {before}, and it was {now}")
        story.truth.journals[customer, name].append(Entry(amount, is_return=True, events=tries[0]))


MOVES = {a_return_is_previewed_then_sent_twice_after_a_file: 10}
