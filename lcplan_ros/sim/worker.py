"""How a sweep's local worker starts. It imports little, so that this holds from its first moments."""

import multiprocessing
import os
import signal
import threading


def prepare() -> None:
    """End at once and silently on Ctrl-C, and whenever the sweep's process is gone."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
