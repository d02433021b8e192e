"""The first calls after installing, and what each of the engine's shortcuts is worth."""

import json
import tempfile
from collections.abc import Iterator

from .measure import FIRST_SEED, Row, in_new_process, row

_FIRST_CALLS = """
import imitlib as im
game = im.random_game({n}, 10, components="largest")
im.uniform_reward(game), im.targeted_rewards(game)
"""
_EVERYTHING = "from imitlib.study._sweeps.workers import compile_kernels; compile_kernels()"
_COMPILING_AND_RUNNING = f"""
import json, imitlib as im
from benchmarks.measure import drawn, seconds
from imitlib._engine.jit import stop_interpreting
stop_interpreting()
draw = lambda n: im.random_game(n, 10, seed={FIRST_SEED}, components="largest")
compiling = seconds(lambda: im.targeted_rewards(draw(1000)))
[game] = drawn("scale-free", 10_000, 1)
drawing, solving = seconds(lambda: draw(500_000), 2), seconds(lambda: im.targeted_rewards(game), 2)
print(json.dumps([compiling, drawing, solving]))
"""


def measure() -> Iterator[Row]:
    """Start each program with an empty cache of compiled code."""
    with tempfile.TemporaryDirectory() as cache:
        programs = {
            "`random_game`, `uniform_reward` and IPRO at 100 agents": _FIRST_CALLS.format(n=100),
            "The same at 1,000 agents": _FIRST_CALLS.format(n=1000),
            "Every method": _EVERYTHING,
        }
        for at, (work, code) in enumerate(programs.items()):
            first, later = (in_new_process(code, NUMBA_CACHE_DIR=f"{cache}/{at}")[1] for _ in "12")
            yield row(work, f"{first:.1f} s the first time, and {later:.1f} s later")

        def times(without: str) -> list[float]:
            settings = {"NUMBA_CACHE_DIR": f"{cache}/{without}-", "IMITLIB_WITHOUT": without}
            return json.loads(in_new_process(_COMPILING_AND_RUNNING, **settings)[0])

        with_all = times("")
        for shortcut in ("references", "unwrapped"):
            factors = [own / usual for own, usual in zip(times(shortcut), with_all, strict=True)]
            reached = "compiling {:.2f}×, drawing a game {:.2f}×, IPRO {:.2f}×".format(*factors)
            yield row(f"Without the shortcut `{shortcut}`", reached)
