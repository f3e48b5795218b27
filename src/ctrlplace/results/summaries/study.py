"""A study in words: how each method fared."""

import statistics
from collections import Counter
from collections.abc import Callable, Sequence

from ctrlplace.results.study import Study
from ctrlplace.results.study_rows import OWN_K, SOLVED, Row, by_method, by_objective
from ctrlplace.results.summaries.summary import Summary, Table, Verdict
from ctrlplace.results.summaries.words import listing
from ctrlplace.runtime.budget import relative_gap
from ctrlplace.units import PROVEN_GAP, plural, show, show_share

_MOST_MESSAGES = 5


def summarise(study: Study) -> Summary:
    counts = Counter(row["status"] for row in study.rows)
    told = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    optima = ", counting the optima," if study._is_comparison and study.ran else ""
    lines = [
        f"{plural(len(study.rows), 'case')}{': ' if told else ''}{told}.",
        f"This run did {study.ran:,}{optima} in {study.seconds:,.1f} s.",
    ]
    if study.pending:
        lines.append(f"Still to do: {study.pending:,}. Run it again in its folder to go on.")
    tables = [table for name in study.experiments if (table := methods_table(study, name)).rows]
    notes = legend(tables, study._is_comparison)
    if failed := failures(study.rows):
        notes += [
            *failed,
            "In a folder, failed cases stay as they are unless you give --retry.",
        ]
    said = verdict(study.rows, study.pending, study._is_comparison)
    return Summary(study.title, lines, tables, [*notes, *study.notes], said)


def verdict(rows: Sequence[Row], pending: int, comparison: bool) -> Verdict:
    """How many cases have an answer and, of a comparison, which method came closest."""
    counts = Counter(row["status"] for row in rows)
    solved = sum(counts[status] for status in SOLVED)
    parts = [f"{solved:,} of {plural(len(rows) + pending, 'case')} solved"]
    parts += [f"{counts['failed']:,} failed"] * bool(counts["failed"])
    parts += [f"{pending:,} still to do"] * bool(pending)
    closest = _closest(rows) if comparison and not pending else ""
    text = f"{closest}; {listing(parts)}." if closest else f"{listing(parts)}."
    return Verdict(text, "warning" if counts["failed"] or pending else "plain")


def _closest(rows: Sequence[Row]) -> str:
    """Only methods with a value for every case are ranked: a mean of the easy ones flatters."""
    if len(by_objective(rows)) > 1:
        return ""
    groups = by_method(rows)
    means = {
        method: statistics.fmean(row["excess"] for row in group)
        for method, group in groups.items()
        if not method.endswith(OWN_K) and all(row["excess"] is not None for row in group)
    }
    if not means:
        return ""
    least = min(means.values())
    best = [method for method, mean in means.items() if mean <= least + PROVEN_GAP]
    excess = f"a mean excess of {show_share(least)} over the optimum"
    if len(groups) == 1:
        return f"The method {best[0]} has {excess}"
    among = " of the methods compared in every case" * (len(means) < len(groups))
    return f"The best{among} {'is' if len(best) == 1 else 'are'} {listing(best)}, with {excess}"


def methods_table(study: Study, experiment: str) -> Table:
    """A line for each objective and method of one experiment. Empty columns are left out."""
    rows, comparison = study._rows_of(experiment), study._is_comparison
    title = study.experiments[experiment]
    if not comparison:
        title = f"{experiment}: {title}" if title else f"Experiment {experiment}"
    figures: Callable[[Sequence[Row]], dict[str, str]] = _excesses if comparison else _ratios
    objectives = by_objective(rows)
    lines = []
    for objective, part in objectives.items():
        for method, group in by_method(part).items():
            solved = [row for row in group if row["status"] in SOLVED]
            seconds = [row["seconds"] for row in group if row["seconds"] is not None]
            lines.append(
                {
                    "Objective": objective if len(objectives) > 1 else "",
                    "Method": method,
                    "Cases": f"{len(group):,}",
                    "Solved": f"{len(solved):,}",
                    **figures(solved),
                    "Seconds": show(statistics.median(seconds), digits=2) if seconds else "",
                }
            )
    if all(line["Compared"] == line["Solved"] for line in lines) or all(
        line["Compared"] == "0" for line in lines
    ):
        lines = [line | {"Compared": ""} for line in lines]
    header = [name for name in (lines[0] if lines else ()) if any(line[name] for line in lines)]
    cells = [[line[name] for name in header] for line in lines]
    return Table(header, cells, title, numeric=range(1 + ("Objective" in header), len(header)))


def _ratios(solved: Sequence[Row]) -> dict[str, str]:
    compared = [row for row in solved if row["ratio"] is not None]
    ratios = [row["ratio"] for row in compared]
    bounded = [row for row in compared if row["best-bound"] is not None]
    proven = sum(relative_gap(row["best"], row["best-bound"]) <= PROVEN_GAP for row in bounded)
    return {
        "Compared": f"{len(ratios):,}",
        "Mean ratio": f"{statistics.fmean(ratios):.3f}" if ratios else "",
        "Worst": f"{max(ratios, key=lambda ratio: abs(ratio - 1)):.3f}" if ratios else "",
        "At best": f"{sum(abs(ratio - 1) <= PROVEN_GAP for ratio in ratios):,}" if ratios else "",
        "Proven": f"{proven:,}" if bounded else "",
    }


def _excesses(solved: Sequence[Row]) -> dict[str, str]:
    found = [row["excess"] for row in solved if row["excess"] is not None]
    return {
        "Compared": f"{len(found):,}",
        "Mean excess": show_share(statistics.fmean(found)) if found else "",
        "Median": show_share(statistics.median(found)) if found else "",
        "Worst": show_share(max(found)) if found else "",
        "At optimum": f"{sum(excess <= PROVEN_GAP for excess in found):,}" if found else "",
    }


def legend(tables: Sequence[Table], comparison: bool) -> list[str]:
    """What the columns and the marks of `tables` mean."""
    notes = [
        "Excess: how much worse a value is than the optimum, as a share of it. Seconds: the median."
        if comparison
        else "Ratio: a value over the best that any case found for the same question. "
        "Proven: that best is optimal. Seconds: the median."
    ]
    if any("Compared" in table.header for table in tables):
        lacking = "optimum" if comparison else "rival and no proof"
        notes.append(f"Compared: leaves out the cases that have no {lacking}, or miss one of 0.")
    if any(cell.endswith(OWN_K) for table in tables for line in table.rows for cell in line[:2]):
        notes.append(
            "Own k: the method ignores k and chooses the number of controllers. It is compared "
            "only with plans that have as many."
        )
    return notes


def failures(rows: Sequence[Row]) -> list[str]:
    """The commonest messages of the cases that failed, each method's first one before the rest."""
    failed = [row for row in rows if row["status"] == "failed"]
    counts = Counter(row["message"] for row in failed)
    firsts = {row.get("method"): row["message"] for row in reversed(failed)}.values()
    order = sorted(counts, key=lambda message: (message not in firsts, -counts[message]))
    notes = [f"{plural(counts[text], 'case')} failed: {text}" for text in order[:_MOST_MESSAGES]]
    if rest := sum(counts[text] for text in order[_MOST_MESSAGES:]):
        notes.append(f"{rest:,} more failed: see the column message.")
    return notes
