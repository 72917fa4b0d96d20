"""Threads that share out jobs of some tens of microseconds, which is less than a thread takes to wake.

The caller leads, from seat 0. Its helpers stay inside one kernel for good, so they never want the GIL. They
sleep until they are roused, and then watch a board for jobs until the leader closes it.

The leader never depends on a helper, which may have lost its core at any moment. A job is done in a seat's
own memory, and counts only once it is handed in. If that takes long, the leader takes the job back.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import threading
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

from lcplan_ros.kernels.atomic import give_way, peek, poke, read, relax, swap, tag_of, wait_for, write
from lcplan_ros.kernels.jit import inline
from lcplan_ros.support.children import usable_cores

T = TypeVar("T")
Ints = NDArray[np.int64]

MOST_AUTOMATIC = 4  # threads; a round of the default search seldom has jobs for more
CLOSED, OPEN, DISMISSED = range(3)  # the board
DONE, OFFERED, HANDING_IN, TAKEN = range(4)  # a job; the seat is added to the last
NO_JOB = -1
# Looks at the board, each of 10 to 50 ns, until a thread that waits lets others run; until the leader takes
# a job back; and until a helper goes to sleep although the board is open.
LOOKS, PATIENCE, IDLING = 500, 8_000, 500_000
_LINE = 8  # words in a cache line
_ORDER_WORDS = 256
_libc = ctypes.PyDLL(None)  # none of the calls waits, so they keep the GIL


class Board(NamedTuple):
    state: Ints  # its first word; the second is the order's type
    jobs: Ints
    busy: Ints  # a cache line for each seat; the first word says whether it may be reading an order
    order: Ints
    bell: int  # the address of a semaphore


def threads_for(setting: int) -> int:
    """Return the threads that `planner.threads` stands for. NUMBA_NUM_THREADS limits the automatic count."""
    return setting or min(usable_cores(), int(numba.config.NUMBA_NUM_THREADS), MOST_AUTOMATIC)


class Crew:
    """Each seat runs `work(board, seat, memory, order)`, with its own of the `memories`."""

    def __init__(self, work: Callable[..., Any], memories: list[Any], jobs: int) -> None:
        self._work, self._memories = work, memories
        self._bell = np.zeros(_LINE, np.int64)
        sizes = _LINE, jobs, _LINE * len(memories), _ORDER_WORDS
        state, slots, busy, order = (np.zeros(size, np.int64) for size in sizes)
        self._board = Board(state, slots, busy, order, self._bell.ctypes.data)
        _libc.sem_init(ctypes.c_void_p(self._board.bell), 0, 0)
        self._helpers: list[threading.Thread] = []
        self._orders: list[Any] = []  # that a late helper may still be reading
        self._core = -1  # that the leader was last seen on
        weakref.finalize(self, _dismiss, self._board, self._bell, self._helpers).atexit = False

    def rouse(self) -> None:
        """Open the board. The helpers need a tenth of a millisecond or two to get to it."""
        if not self._helpers or self._board.state[0] == OPEN:
            return
        self._board.state[0] = OPEN
        if (core := _libc.sched_getcpu()) != self._core:  # or a helper may be woken on the leader's core
            self._core, cores = core, os.sched_getaffinity(0)
            for helper in self._helpers:
                with contextlib.suppress(OSError):
                    os.sched_setaffinity(helper.native_id or 0, cores - {core} or cores)
        _ring(self._board, self._helpers)

    def lead(self, order: Any) -> Any:
        self.rouse()
        self._orders.append(order)
        result = self._work(self._board, 0, self._memories[0], order)
        if not self._helpers:  # they need an order to know its type by, and the kernel is now compiled
            self._hire(order)
        if not any(self._board.busy.tolist()):
            self._orders.clear()
        return result

    def close(self) -> None:
        self._board.state[0] = CLOSED

    def _hire(self, like: Any) -> None:
        for seat, memory in enumerate(self._memories[1:], 1):
            arguments = self._board, seat, memory, like
            helper = threading.Thread(target=self._work, args=arguments, daemon=True)
            helper.start()
            self._helpers.append(helper)


def _ring(board: Board, helpers: list[threading.Thread]) -> None:
    for _ in helpers:
        _libc.sem_post(ctypes.c_void_p(board.bell))


def _dismiss(board: Board, bell: Ints, helpers: list[threading.Thread]) -> None:
    """`bell` is held until they have gone."""
    board.state[0] = DISMISSED
    _ring(board, helpers)
    for helper in helpers:
        helper.join()


@inline
def announce(board: Board, order: Any) -> None:
    write(board.order, order)
    poke(board.state, 1, tag_of(order))


@inline
def offer(board: Board, job: int) -> None:
    poke(board.jobs, job, OFFERED)


@inline
def _claim(board: Board, seat: int) -> int:
    """Take a job: if it can, one that this seat always takes, and so has in its cache."""
    count, seats = len(board.jobs), len(board.busy) // _LINE
    for start, step in ((seat, seats), (0, 1)):
        for job in range(start, count, step):
            if peek(board.jobs, job) == OFFERED and swap(board.jobs, job, OFFERED, TAKEN + seat):
                return job
    return NO_JOB


@inline
def _pause(looks: int) -> None:
    relax()
    if looks % LOOKS == 0:
        give_way()


@inline
def next_as_leader(board: Board) -> int:
    """Return a job to do, or NO_JOB once all that were offered are done."""
    job = _claim(board, 0)
    if job != NO_JOB:
        return job
    looks = 0
    for job in range(len(board.jobs)):
        while peek(board.jobs, job) != DONE:
            looks, state = looks + 1, peek(board.jobs, job)
            if looks > PATIENCE and state > TAKEN and swap(board.jobs, job, state, TAKEN):
                return job
            _pause(looks)
    return NO_JOB


@inline
def next_as_helper(board: Board, seat: int, like: T) -> tuple[int, T]:
    """Wait for a job, and return it with its order. NO_JOB means that the crew is dismissed."""
    looks = 0
    poke(board.busy, _LINE * seat, 0)
    while peek(board.state, 0) != DISMISSED:
        job = _claim(board, seat)
        if job != NO_JOB:
            poke(board.busy, _LINE * seat, 1)
            order = read(board.order, like)
            # One of another type is left to the leader. If the job is gone, the next order may have torn it.
            if peek(board.state, 1) == tag_of(like) and swap(board.jobs, job, TAKEN + seat, TAKEN + seat):
                return job, order
            poke(board.busy, _LINE * seat, 0)
        looks += 1
        _pause(looks)
        if peek(board.state, 0) == CLOSED or looks > IDLING:
            looks = 0
            wait_for(board.bell)
    return NO_JOB, like


@inline
def may_hand_in(board: Board, seat: int, job: int) -> bool:
    """Say whether a job is still the seat's. If so, it writes its result and calls `handed_in`."""
    return bool(swap(board.jobs, job, TAKEN + seat, HANDING_IN))


@inline
def handed_in(board: Board, job: int) -> None:
    poke(board.jobs, job, DONE)
