"""Compare twolayer with PyCanopy, SedonaDB, DuckDB and GeoPandas, and print Markdown tables.

The script needs Linux, twolayer, and the packages in requirements.txt. docs/performance.md has the method.
"""

import argparse
from functools import partial
from pathlib import Path

from engines import chart, memory, options, tables
from engines.contestants import CONTESTANTS, OURS, sjoin
from engines.joins import JOINS
from engines.race import limit_this_process, race
from engines.tables import Row

PARTS = [*JOINS, "sjoin", "memory"]
SJOIN_CASES = [("within", "inner"), ("intersects", "inner"), ("intersects", "left")]


def parse_arguments() -> argparse.Namespace:
    parser = options.new_parser(__doc__, PARTS, CONTESTANTS)
    parser.add_argument(
        "--command",
        type=Path,
        default=Path(__file__).parents[1] / "target/release/twolayer",
        help="the command whose memory is measured (default: target/release/twolayer)",
    )
    parser.add_argument("--chart", type=Path, help="draw the joins' times in this SVG file")
    arguments = options.parse(parser)
    if "memory" in arguments.only and not arguments.command.is_file():
        parser.error(f"there is no {arguments.command}: run cargo build --release, or give --command")
    if arguments.chart and JOINS.keys().isdisjoint(arguments.only):
        parser.error("--chart needs at least one join")
    return arguments


def race_joins(arguments: argparse.Namespace) -> list[Row]:
    """Measure the chosen joins, and print each row as soon as it is known."""
    names = [name for name in CONTESTANTS if name in arguments.contestants]
    tables.print_heading("From Parquet files to the answer, seconds", ["Join", "Answer", *names, "Speed-up"])
    rows: dict[str, Row] = {}
    for part in (part for part in JOINS if part in arguments.only):
        join = JOINS[part]
        # The peers read the files in both joins of points with counties, so they run only once.
        known = rows["counties"].outcomes if join.is_indexed and "counties" in rows else {}
        runners = [name for name in names if name == OURS or name not in known]
        contestants = {name: partial(CONTESTANTS[name], join, arguments.data) for name in runners}
        rows[part] = Row(join.title, known | race(contestants, arguments.rounds, arguments.max_seconds))
        tables.print_row(rows[part].cells())
    return list(rows.values())


def race_sjoins(arguments: argparse.Namespace) -> None:
    names = [OURS, "GeoPandas"]
    tables.print_heading("sjoin of points with counties, seconds", ["Join", "Rows", *names, "Speed-up"])
    for predicate, how in SJOIN_CASES:
        contestants = {name: partial(sjoin, name, predicate, how, arguments.data) for name in names}
        outcomes = race(contestants, arguments.rounds, arguments.max_seconds)
        tables.print_row(Row(f"{predicate}, {how}", outcomes).cells())


def main() -> None:
    arguments = parse_arguments()
    limit_this_process()
    print(machine := options.describe_machine())
    if not JOINS.keys().isdisjoint(arguments.only):
        rows = race_joins(arguments)
        if arguments.chart:
            arguments.chart.write_text(chart.draw(rows, arguments.max_seconds, machine), encoding="utf-8")
    if "sjoin" in arguments.only:
        race_sjoins(arguments)
    if "memory" in arguments.only:
        tables.print_usage(
            *memory.measure(arguments.command, arguments.data, arguments.rounds, arguments.max_seconds)
        )


if __name__ == "__main__":
    main()
