"""What the stages of one run share: the engine, the cache, the draft, and what they report."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from zonation.study.cache import Cache, task_key
from zonation.study.execution import Engine
from zonation.study.outcome import Outcome
from zonation.writing.folder import Draft, checksum

Task = TypeVar("Task")


@dataclass
class Session:
    """``inputs`` are checksums by path, and ``work`` counts each stage's new and reused tasks."""

    engine: Engine
    draft: Draft
    folder: Path
    warnings: list[str] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)
    work: dict[str, dict[str, int]] = field(default_factory=dict)

    def record_input(self, path: Path) -> str:
        name = Path(os.path.relpath(path, self.folder) if _same_drive(path, self.folder) else path)
        if name.as_posix() not in self.inputs:
            try:
                self.inputs[name.as_posix()] = checksum(path)
            except OSError:
                return "unreadable"  # and its reader says why
        return self.inputs[name.as_posix()]

    def shorten(self, message: str) -> str:
        """A message with its paths relative to the study, as the results may be handed on."""
        return message.replace(f"{self.folder}{os.sep}", "") if self.folder.parts else message

    def run(
        self,
        stage: str,
        work: Callable[[Task], Outcome],
        tasks: Sequence[Task],
        *,
        seconds_each: float,
        under: str | None,
    ) -> list[Outcome]:
        """Outcomes in the order of ``tasks``, from the cache where their inputs are unchanged.

        Their files go into the results folder ``under`` a name, or with None stay in the outcomes.
        """
        cache = Cache(self.draft)
        keys = [task_key(work, task, self.record_input) for task in tasks]
        outcomes: dict[int, Outcome] = {}

        def take(place: int, outcome: Outcome) -> None:
            if under is not None:
                self.draft.write(outcome.files, under)
                outcome = replace(outcome, files={})
            outcomes[place] = outcome

        for place, key in enumerate(keys):
            if stored := cache.get(key):
                take(place, stored)
        missing = [place for place in range(len(tasks)) if place not in outcomes]
        fresh: Sequence[Any] = [tasks[place] for place in missing]
        for index, outcome in self.engine.map(stage, work, fresh, seconds_each):
            if not outcome.error:
                cache.put(keys[missing[index]], outcome)
            take(missing[index], outcome)
        if tasks:
            self.work[stage] = {"computed": len(missing), "reused": len(tasks) - len(missing)}
        return [outcomes[place] for place in range(len(tasks))]


def _same_drive(first: Path, second: Path) -> bool:
    return first.absolute().drive == second.absolute().drive
