"""The arguments that both scripts take, and the line that says where they ran."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path

from twolayer import _core


def new_parser(description: str | None, parts: list[str], engines: Iterable[str]) -> argparse.ArgumentParser:
    """Return a parser of the arguments that choose the data, the parts, the engines and the limits."""
    parser, names = argparse.ArgumentParser(description=description), list(engines)
    parser.add_argument("data", type=Path, help="the folder that analyst.py wrote")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="the parts to run")
    parser.add_argument("--contestants", nargs="+", choices=names, default=names, help="the engines to run")
    parser.add_argument("--rounds", type=int, default=5, help="the most runs of each (default: 5)")
    parser.add_argument("--max-seconds", type=float, default=30, help="the limit for one run (default: 30)")
    return parser


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Parse the command line, and check the limits."""
    arguments = parser.parse_args()
    if arguments.rounds < 1 or not arguments.max_seconds > 0:
        parser.error("--rounds and --max-seconds must be above 0")
    return arguments


def describe_machine() -> str:
    cpu = dict(re.findall(r"^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    name, family, model = (cpu.get(key, "unknown") for key in ("model name", "cpu family", "model"))
    return f"CPU: {name} (family {family}, model {model}). Vector level: {_core.vector_level()}."
