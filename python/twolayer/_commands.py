"""The entry points that pyproject.toml installs as the three commands. Each returns an exit status."""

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
    # Python's own handler runs only between bytecodes, so it would delay Ctrl-C until the command ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.run_command(name, [name, *sys.argv[1:]])
