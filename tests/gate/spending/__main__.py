"""Play many stories in memory: `make spend`."""

import argparse
import asyncio
import time
from collections import Counter

from tests.gate.spending.services import InMemory
from tests.gate.spending.story import Broken, Story


async def main(first, seeds):
    began, seen, broken = time.monotonic(), Counter(), {}
    for seed in range(first, first + seeds):
        try:
            seen += await Story(seed, InMemory()).play()
        except Broken as error:
            what, story = error.args
            if not broken:
                print(story)
            broken.setdefault(what, []).append(seed)
    print(f"{seeds:,} seeds in {time.monotonic() - began:.0f} s: {dict(sorted(seen.items()))}")
    for what, found in broken.items():
        print(f"BROKEN: {what}, in {len(found):,} seeds, such as {found[:5]}")
    return bool(broken)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--first", type=int, default=0)
parser.add_argument("--seeds", type=int, default=1000)
raise SystemExit(asyncio.run(main(**vars(parser.parse_args()))))
