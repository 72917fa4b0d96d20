"""Threads that share out jobs inside a kernel."""

import gc
import os
import threading
import time

import numba
import numpy as np
import pytest

from lcplan_ros.kernels import crew
from lcplan_ros.kernels.atomic import peek, poke
from lcplan_ros.kernels.jit import inline, kernel

JOBS = 8
SHUT, BEGUN = range(2)  # of a seat's gate, which holds it up as if it had lost its core


@inline
def _add_one(board, seat, job, gate, order):
    totals, seats = order
    total = totals[job] + 1
    poke(gate, BEGUN, 1)
    while peek(gate, SHUT):
        pass
    if crew.may_hand_in(board, seat, job):
        totals[job], seats[job] = total, seat
        crew.handed_in(board, job)


@kernel
def count_up(board, seat, gate, order):
    if seat == 0:
        crew.announce(board, order)
        for job in range(JOBS):
            crew.offer(board, job)
        job = crew.next_as_leader(board)
        while job != crew.NO_JOB:
            _add_one(board, 0, job, gate, order)
            job = crew.next_as_leader(board)
        return
    while True:
        job, given = crew.next_as_helper(board, seat, order)
        if job == crew.NO_JOB:
            return
        _add_one(board, seat, job, gate, given)


def new_order():
    return np.zeros(JOBS, np.int64), np.zeros(JOBS, np.int64)


def crew_of(threads):
    gates = [np.zeros(2, np.int64) for _ in range(threads)]
    team = crew.Crew(count_up, gates, JOBS)
    team.lead(new_order())
    team.close()
    return team, gates


def lead_once_a_helper_has_begun(team, gates, order):
    def let_the_leader_go():
        deadline = time.monotonic() + 20.0
        while not gates[1][BEGUN] and time.monotonic() < deadline:
            time.sleep(0.005)
            team.close()
            team.rouse()  # on a busy machine it may have gone back to sleep
        gates[0][SHUT] = 0

    gates[0][SHUT] = 1
    watcher = threading.Thread(target=let_the_leader_go)
    watcher.start()
    team.lead(order)
    watcher.join()
    assert gates[1][BEGUN]


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_every_job_counts_exactly_once(threads):
    team, _ = crew_of(threads)
    for _ in range(200):
        order = new_order()
        for _ in range(5):
            team.lead(order)
        team.close()
        assert order[0].tolist() == [5] * JOBS


def test_a_helper_that_is_held_up_neither_stops_the_leader_nor_spoils_later_work():
    team, gates = crew_of(2)
    order, gates[1][SHUT] = new_order(), 1
    try:
        lead_once_a_helper_has_begun(team, gates, order)
        team.lead(order)
    finally:
        gates[1][SHUT] = 0
    del team  # which waits for the helper
    assert order[0].tolist() == [2] * JOBS and not order[1].any()


def test_an_order_of_another_type_is_left_to_the_leader():
    team, _ = crew_of(2)
    order = np.zeros(JOBS, np.float32), np.zeros(JOBS, np.int64)
    for _ in range(200):
        team.lead(order)
    assert order[0].tolist() == [200.0] * JOBS and not order[1].any()


def test_the_helpers_end_with_their_crew():
    gc.collect()
    before = set(threading.enumerate())
    team, _ = crew_of(3)
    helpers = set(threading.enumerate()) - before
    assert len(helpers) == 2
    del team
    assert not any(helper.is_alive() for helper in helpers)


@pytest.mark.parametrize(
    ("setting", "cores", "limit", "threads"),
    [(0, 1, 8, 1), (0, 2, 8, 2), (0, 64, 64, 4), (0, 8, 1, 1), (6, 2, 1, 6)],
)
def test_the_automatic_count_follows_the_cores(monkeypatch, setting, cores, limit, threads):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(cores)))
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", limit)
    assert crew.threads_for(setting) == threads
