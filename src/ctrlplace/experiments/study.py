"""`study`: run a grid of experiments, here or on a cluster."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Unpack

from ctrlplace.api.options.own import StudyOptions
from ctrlplace.api.options.public import public
from ctrlplace.errors import one_of
from ctrlplace.experiments.figures import figure, plots_of
from ctrlplace.experiments.grid import Entry, Grid
from ctrlplace.experiments.outcome import Outcome
from ctrlplace.experiments.runner import budget_for, run
from ctrlplace.experiments.sources import one_notice
from ctrlplace.experiments.spec import Plot, Spec, read_spec
from ctrlplace.experiments.table import columns_of, rows_of
from ctrlplace.results.study import Study


@public
def study(
    file: str | os.PathLike[str], output: str | os.PathLike[str], **options: Unpack[StudyOptions]
) -> Study:
    """Run the cases of a study file that the folder `output` does not hold yet.

    Each case is saved as it ends. The table, the plots and the result cover every finished case
    of the file, also after Ctrl-C, when the result's `stopped` says so.

    Raises:
        InputError: A mistake in the file, which is found before any case runs; a folder that
            cannot be written; or a scheduler that does not answer.
    """
    retry, scheduler = options["retry"], options["scheduler"]
    budget = budget_for(options["jobs"], scheduler)
    spec = read_spec(Path(file), options["quick"])
    wanted = _wanted(spec, options["only"])
    grid = Grid(spec)
    entries: dict[str, list[Entry]] = {}
    plots: dict[str, list[Plot]] = {}
    with one_notice(grid.instances):
        for experiment in spec.experiments:
            entries[experiment.name] = grid.entries(experiment)
            plots[experiment.name] = plots_of(experiment, entries[experiment.name])
    every = [entry for group in entries.values() for entry in group]

    def tabulate(outcomes: Mapping[str, Outcome]) -> Study:
        rows = rows_of(every, outcomes)
        figures = [
            figure(plot, experiment, [row for row in rows if row["experiment"] == experiment.name])
            for experiment in spec.experiments
            for plot in plots[experiment.name]
        ]
        return Study(
            spec.title,
            {experiment.name: experiment.title for experiment in spec.experiments},
            tuple(columns_of(every, rows)),
            tuple(rows),
            tuple(figures),
            len(every) - len(rows),
            notes=tuple(grid.notes),
        )

    cases = {entry.key: entry.case for name in wanted for entry in entries[name]}
    return run(cases, tabulate, Path(output), budget, retry=retry, scheduler=scheduler)


def _wanted(spec: Spec, only: str | Iterable[str] | None) -> list[str]:
    names = [experiment.name for experiment in spec.experiments]
    texts = [only] if isinstance(only, str) else only or names
    words = (word for text in texts for word in ([text] if text in names else text.split(",")))
    return [one_of("experiment", word, names) for word in words]
