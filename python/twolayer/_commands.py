"""The entry points of the three commands."""

import signal
import sys

from twolayer import _core


def twolayer() -> int:
    return _run("twolayer")


def build() -> int:
    return _run("twolayer-build")


def inspect() -> int:
    return _run("twolayer-inspect")


def _run(name: str) -> int:
    # Python's handler would hold Ctrl-C back until the command had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.run_command(name, [name, *sys.argv[1:]])
