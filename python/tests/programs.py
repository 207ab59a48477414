"""Runs Python in a process of its own."""

import subprocess
import sys
import textwrap


def run_program(text):
    """Run Python in a new process, and return what it prints. It must end, and report no error."""
    line = [sys.executable, "-c", textwrap.dedent(text)]
    ended = subprocess.run(line, capture_output=True, text=True, timeout=300)
    assert (ended.returncode, ended.stderr) == (0, "")
    return ended.stdout.strip()
