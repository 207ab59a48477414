"""Runs other programs, and turns their failures into one exception."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

ROOT = Path(__file__).resolve().parents[2]

Command = Sequence[str | Path]
# Variables to add to this process's environment.
Variables = Mapping[str, str | Path]


class Failure(Exception):
    """A check did not pass, or could not be run."""


def run(
    command: Command,
    cwd: Path = ROOT,
    variables: Variables | None = None,
    stdout: IO[str] | int = subprocess.PIPE,
    stderr: IO[str] | None = None,
) -> str:
    """Runs a command and returns its output, unless that is redirected. Raises Failure if it fails."""
    words = [str(word) for word in command]
    environment = {**os.environ, **(variables or {})}
    try:
        done = subprocess.run(
            words, cwd=cwd, env=environment, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr
        )
    except OSError as error:
        raise Failure(f"cannot run {words[0]}: {error}") from error
    if done.returncode != 0:
        raise Failure(f"`{abbreviate(words)}` exited with status {done.returncode}")
    return (done.stdout or b"").decode()


def abbreviate(command: Command) -> str:
    """Returns the start of a command, for a message. A compiler's whole command would fill the screen."""
    words = [Path(command[0]).name, *map(str, command[1:])]
    return shlex.join(words[:6]) + (" ..." if len(words) > 6 else "")


class Log:
    """A file that collects the output of one part's commands, so that parallel parts do not mix theirs."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("")

    def write(self, line: str) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            print(line, file=file)

    def text(self) -> str:
        return self.path.read_text(encoding="utf-8", errors="replace")

    def run(self, command: Command, cwd: Path = ROOT, variables: Variables | None = None) -> None:
        """Runs a command with all its output in the log. Raises Failure if it fails."""
        self.write(f"$ {abbreviate(command)}")
        with self.path.open("a") as file:
            run(command, cwd, variables, stdout=file, stderr=file)

    def capture(self, command: Command, cwd: Path = ROOT, variables: Variables | None = None) -> str:
        """Runs a command and returns its output. Only its errors go to the log."""
        self.write(f"$ {abbreviate(command)}")
        with self.path.open("a") as file:
            return run(command, cwd, variables, stderr=file)
