"""Timing rivals in turn, so that a noisy machine slows them alike."""

import time
from collections.abc import Callable, Iterator, Mapping

from parcut.parallel.libraries import mpi


def rest() -> None:
    """A barrier at which an idle rank sleeps, so that it takes nothing from a working one."""
    request = mpi().COMM_WORLD.Ibarrier()
    while not request.Test():
        time.sleep(0.002)


def race(
    rivals: Mapping[str, Callable[[], object]], rounds: int, before: Callable[[], object] = tuple
) -> dict[str, list[float]]:
    """The seconds of each rival in each round, on the slowest rank. Collective."""
    world, seconds = mpi().COMM_WORLD, {name: [0.0] * rounds for name in rivals}
    for n in range(rounds):
        for name, work in rivals.items():
            before()
            world.Barrier()
            start = time.perf_counter()
            work()
            elapsed = time.perf_counter() - start
            rest()
            seconds[name][n] = world.allreduce(elapsed, mpi().MAX)
    return seconds


def take(states: Iterator[object], steps: int) -> None:
    """Advance ``parcut.iterate`` by so many steps."""
    for _ in range(steps):
        next(states)
