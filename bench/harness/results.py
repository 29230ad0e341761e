"""Saved measurements: one JSON file, by program and then by tool, that several commands may update at once."""

import fcntl
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from harness.measure import Cost


@dataclass(frozen=True)
class Result:
    cost: Cost
    # The line that `pta-stats` printed; empty for other tools.
    stats: dict[str, Any]

    @property
    def counts(self) -> bool:
        """Whether the run did the whole job. One that fell back to a coarser answer did not."""
        return self.cost.outcome == "finished" and not self.stats.get("degraded")


Results = dict[str, dict[str, Result]]


def load(path: Path) -> Results:
    saved = json.loads(path.read_text()) if path.exists() else {}
    return {
        program: {tool: Result(Cost(**result["cost"]), result["stats"]) for tool, result in by_tool.items()}
        for program, by_tool in saved.items()
    }


def save(path: Path, program: str, tool: str, result: Result) -> None:
    """Replaces one result and keeps the rest. Readers never see a half-written file."""
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        results = load(path)
        results.setdefault(program, {})[tool] = result
        draft = path.with_suffix(".new")
        draft.write_text(json.dumps(results, default=asdict, indent=1, sort_keys=True) + "\n")
        draft.replace(path)
