"""The raw outcome of every run, saved after each, so that parts can be rerun and merged."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .cases import JVMS, Case

Numbers = dict[str, float]


@dataclass
class Outcome:
    numbers: Numbers = field(default_factory=dict)
    checksum: str = ""
    problem: str = ""  # such as "timed out"; then there are no numbers
    detail: str = ""


class Results:
    def __init__(self, path: Path, jdk: str = "absent") -> None:
        self.path = path
        self.jdk = jdk  # its version; the runs of any other are not loaded
        self.outcomes: dict[str, list[Outcome]] = {}
        self.checksums: dict[str, str] = {}

    def load(self) -> None:
        if not self.path.exists():
            return
        try:
            saved = json.loads(self.path.read_text(encoding="utf-8"))
            self.checksums = saved["checksums"]
            self.outcomes = {key: [Outcome(**each) for each in runs]
                             for key, runs in saved["outcomes"].items()
                             if saved.get("jdk") == self.jdk or set(JVMS).isdisjoint(key.split("|"))}
        except (ValueError, KeyError, TypeError) as error:
            raise SystemExit(f"bench: {self.path} holds no results ({error}); "
                             "remove it, or name another file with --results") from None

    def save(self) -> None:
        outcomes = {key: [asdict(each) for each in runs] for key, runs in self.outcomes.items()}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        partial = self.path.with_suffix(".partial")
        saved = {"jdk": self.jdk, "checksums": self.checksums, "outcomes": outcomes}
        partial.write_text(json.dumps(saved), encoding="utf-8")
        partial.replace(self.path)

    def of(self, case: Case) -> list[Outcome]:
        return self.outcomes.get(case.key(), [])

    def problem(self, case: Case) -> str:
        """One bad run spoils a case, however many others completed."""
        return next((each.problem for each in self.of(case) if each.problem), "")

    def forget(self, case: Case) -> None:
        self.outcomes.pop(case.key(), None)

    def add(self, case: Case, outcome: Outcome) -> Outcome:
        """Saves the outcome; as a failure if its checksum differs from the first for that work."""
        if outcome.checksum:
            work = Case(case.workload, case.scale, case.work).key()
            expected = self.checksums.setdefault(work, outcome.checksum)
            if outcome.checksum != expected:
                outcome = Outcome(problem="wrong checksum",
                                  detail=f"{outcome.checksum}, but {expected} in {self.path}")
        self.outcomes.setdefault(case.key(), []).append(outcome)
        self.save()
        return outcome
