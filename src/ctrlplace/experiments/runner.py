"""Running the cases that a folder does not hold yet, here or on a cluster."""

import contextlib
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ctrlplace.errors import InputError
from ctrlplace.experiments import workers
from ctrlplace.experiments.case import Case, run_apart, run_case
from ctrlplace.experiments.folder import DOCUMENT, PAGE, TABLE, Folder, opened
from ctrlplace.experiments.outcome import Outcome
from ctrlplace.experiments.values import shown
from ctrlplace.output.cells import to_csv
from ctrlplace.results.study import Study
from ctrlplace.runtime import cluster
from ctrlplace.runtime.budget import Budget
from ctrlplace.runtime.files import write_atomically
from ctrlplace.runtime.notices import notice
from ctrlplace.units import plural

_BAR = 24


def budget_for(jobs: int | None, scheduler: str | None) -> Budget:
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs counts the workers here, and --scheduler has its own. Drop one.")
    return Budget(None, jobs)


def run(
    cases: Mapping[str, Case],
    tabulate: Callable[[Mapping[str, Outcome]], Study],
    output: Path | None,
    budget: Budget,
    *,
    retry: bool,
    scheduler: str | None,
) -> Study:
    """Do those of `cases`, by their keys, that are due. Without `output`, nothing is kept on disk.

    `tabulate` makes the result from every finished case.
    """
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connect(scheduler))
        path = output or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ctrlplace-")))
        folder = stack.enter_context(opened(path))
        due = {
            key: case
            for key, case in cases.items()
            if _is_due(folder.outcomes.get(key), case, path, retry)
        }
        ran: list[str] = []

        def result() -> Study:
            study, seconds = tabulate(folder.outcomes), round(budget.elapsed, 2)
            study = replace(study, ran=len(ran), seconds=seconds, stopped=budget.stopped)
            if output is not None:
                _write(study, output)
            return study

        try:
            budget.run(lambda: _run(due, client, folder, budget, ran))
        except BaseException:
            with contextlib.suppress(Exception):  # the first error is the one to tell
                result()
            raise
        return result()


def _write(study: Study, folder: Path) -> None:
    from ctrlplace.output.pages import result_page

    cells = (map(shown, row.values()) for row in study.rows)
    write_atomically(folder / TABLE, to_csv(study.columns, cells))
    study.save(folder / DOCUMENT)
    write_atomically(folder / PAGE, result_page(study))
    notice(f"Wrote {folder / TABLE} and {folder / PAGE}.")


def _is_due(outcome: Mapping[str, Any] | None, case: Case, folder: Path, retry: bool) -> bool:
    if outcome is None or (retry and outcome["status"] == "failed"):
        return True
    plan = folder / str(outcome.get("plan"))
    return case.keep_plan and "controllers" in outcome and not plan.is_file()


def _run(
    cases: Mapping[str, Case], client: Any, folder: Folder, budget: Budget, ran: list[str]
) -> None:
    keys, items, began = list(cases), list(cases.values()), budget.elapsed
    if not items:
        return
    if client is None:
        finished = workers.as_finished(budget.jobs, run_case, items, lambda: budget.expired)
    else:
        finished = cluster.as_finished(client, run_apart, items, lambda: budget.expired)
    failed = 0
    budget.report(_progress(0, len(keys), 0, 0.0))
    with contextlib.closing(finished):
        for position, answer in finished:
            if isinstance(answer, cluster.Lost):
                whose = "".join(f"{packed.name}: " for packed in items[position].user_code[:1])
                answer = {"status": "failed", "message": whose + answer.reason}, None
            folder.add(keys[position], *answer)
            ran.append(keys[position])
            failed += answer[0]["status"] == "failed"
            budget.report(_progress(len(ran), len(keys), failed, budget.elapsed - began))


def _progress(done: int, total: int, failed: int, seconds: float) -> str:
    full, empty = "█░" if "utf" in str(getattr(sys.stderr, "encoding", "")).lower() else "#-"
    filled = _BAR * done // total
    text = f"{full * filled}{empty * (_BAR - filled)}  {done:,} of {plural(total, 'case')}"
    if failed:
        text += f", {failed:,} failed"
    if done and seconds > 5:
        left = seconds * (total - done) / done
        text += f", about {left / 60:,.0f} min left" if left > 90 else f", about {left:.0f} s left"
    return text
