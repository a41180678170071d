"""Share compiled work among threads. Kernels release the interpreter's lock, and keep no pool."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import joblib
import numba
from threadpoolctl import ThreadpoolController

from ecgipf.errors import require_count

# A step lasts about a millisecond, so more threads would mostly wait for each other.
_MOST_USEFUL = 4

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def thread_count(threads: int | None) -> int:
    """As asked, or as many as the machine's CPU quota and ``NUMBA_NUM_THREADS`` allow."""
    if threads is None:
        return min(_cores(os.getpid()), numba.config.NUMBA_NUM_THREADS, _MOST_USEFUL)
    require_count("threads", threads)
    return threads


@cache
def _cores(_process: int) -> int:
    return joblib.cpu_count()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[Any]:
    """Keep BLAS on one thread: its pool would compete with ours, and could change last bits."""
    return _libraries().limit(limits=1, user_api="blas")


@contextmanager
def helper_pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """The others of this many threads, of which the caller's is one."""
    with serial_blas(), ThreadPoolExecutor(max(threads - 1, 1)) as pool:
        yield pool


@contextmanager
def thread_map(threads: int) -> Iterator[Mapper]:
    """An ordered ``map`` over this many threads. After an error or Ctrl-C, nothing new starts."""
    with serial_blas(), ThreadPoolExecutor(threads) as pool:
        yield lambda work, items: list((pool.map if threads > 1 else map)(work, items))
