"""Medians with bootstrap intervals, and arithmetic that carries intervals and failures along."""

import math
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean, median

RESAMPLES = 400
NOT_APPLICABLE = "-"
NOT_RUN = "not run"


@dataclass(frozen=True)
class Figure:
    """A value, or the `problem` that there is none. `resampled` is empty after a single run."""

    value: float = math.nan
    resampled: tuple[float, ...] = ()
    problem: str = ""

    @staticmethod
    def of(samples: Sequence[float], seed: str) -> "Figure":
        draw = random.Random(seed).choices
        count = RESAMPLES if len(samples) > 1 else 0
        return Figure(median(samples),
                      tuple(median(draw(samples, k=len(samples))) for _ in range(count)))

    def interval(self) -> tuple[float, float]:
        """The middle 95% of the resampled values."""
        ordered = sorted(self.resampled) or [self.value]
        tail = len(ordered) // 40
        return ordered[tail], ordered[-1 - tail]

    def map(self, function: Callable[[float], float]) -> "Figure":
        return combine(lambda values: function(values[0]), [self])

    def __truediv__(self, other: "Figure") -> "Figure":
        if other.value == 0:
            return Figure(problem=NOT_APPLICABLE)
        return combine(lambda pair: pair[0] / pair[1] if pair[1] else math.inf, [self, other])

    def __str__(self) -> str:
        """As "1.23 ±4%", with the wider side of the interval; or "~1.23" if that is over half."""
        if self.problem or not self.resampled or self.value == 0:
            return self.problem or digits(self.value)
        spread = max(abs(end - self.value) for end in self.interval()) / abs(self.value)
        return f"{digits(self.value)} ±{spread:.0%}" if spread <= 0.5 else f"~{digits(self.value)}"


def digits(value: float) -> str:
    """Three significant digits, without an exponent, down to thousandths."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    return f"{value:.{min(3, max(0, 2 - math.floor(math.log10(abs(value)))))}f}"


def combine(function: Callable[[Sequence[float]], float], figures: Iterable[Figure]) -> Figure:
    """Applies `function` to the values and to each resample. The first problem wins."""
    parts = list(figures)
    problems = [part.problem for part in parts if part.problem]
    if problems or not parts:
        return Figure(problem=problems[0] if problems else NOT_APPLICABLE)
    return Figure(function([part.value for part in parts]),
                  tuple(function(row) for row in zip(*(part.resampled for part in parts))))


def geomean(figures: Iterable[Figure]) -> Figure:
    """A zero means that a run was shorter than a tick of its clock."""
    return combine(geometric_mean, [
        each if each.problem or min((each.value, *each.resampled)) > 0
        else Figure(problem="too short") for each in figures])


def best(figures: Iterable[Figure]) -> Figure:
    """The least of those that have a value."""
    parts = list(figures)
    return combine(min, [part for part in parts if not part.problem] or parts)
