"""Compares the contestants' outcomes, and prints them as Markdown tables."""

from collections.abc import Iterable
from typing import NamedTuple

from engines.contestants import OURS
from engines.memory import COPIES, Usage
from engines.race import Outcome


class Row(NamedTuple):
    """The outcome of one question for each contestant."""

    title: str
    outcomes: dict[str, Outcome]

    @property
    def times(self) -> dict[str, float]:
        """The median seconds of each contestant that finished."""
        return {name: it.seconds for name, it in self.outcomes.items() if it.seconds is not None}

    @property
    def speed_up(self) -> str:
        """The fastest peer's time divided by twolayer's, or nothing if either is unknown."""
        times = self.times
        ours = times.pop(OURS, None)
        return f"{min(times.values()) / ours:.1f}×" if ours and times else ""

    @property
    def answer(self) -> float | None:
        """The answer of the first contestant that gave one, which the others must match."""
        return next((it.answers[0] for it in self.outcomes.values() if it.answers), None)

    def cells(self) -> list[str]:
        cells = [self.title, "" if self.answer is None else f"{self.answer:,.0f}"]
        cells += (it.text + remark(it, self.answer or 0) for it in self.outcomes.values())
        return [*cells, self.speed_up]


def remark(outcome: Outcome, expected: float) -> str:
    """Return what a table says after the time of a contestant that gave another answer, or else nothing."""
    other = outcome.other_answer(expected)
    return "" if other is None else f" (**answers {other:,.12g}**)"


def ratio(outcome: Outcome, base: Outcome) -> str:
    """Return one time as a multiple of another, or nothing if either is unknown."""
    return f"{outcome.seconds / base.seconds:.2f}×" if outcome.seconds and base.seconds else ""


def print_heading(title: str, columns: list[str]) -> None:
    print(f"\n### {title}\n")
    print_row(columns)
    print(f"|---|{'--:|' * (len(columns) - 1)}")


def print_row(cells: Iterable[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_usage(small: Usage, large: Usage) -> None:
    print_heading("The command's time and memory", ["Points within counties", "Pairs", "Seconds", "Peak MiB"])
    for title, usage in (("points.parquet", small), (f"{COPIES} times the points", large)):
        print_row([title, f"{usage.pairs:,}", f"{usage.seconds:#.3g}", f"{usage.peak_mib:.0f}"])
    print_row(["Ratio", *(f"{after / before:.2f}×" for before, after in zip(small, large, strict=True))])
