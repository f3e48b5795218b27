"""A study in words: how each method fared."""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence

from ctrlplace.results.study import Study
from ctrlplace.results.study_rows import (
    HYPERVOLUME,
    OWN_K,
    SOLVED,
    Row,
    best_is_proven,
    by_method,
    by_objective,
)
from ctrlplace.results.summaries.summary import Summary, Table, Verdict
from ctrlplace.results.summaries.words import listing, name_all
from ctrlplace.units import DIGITS, digits_apart, plural, same, show, show_share

_MOST_MESSAGES = 5


def summarise(study: Study) -> Summary:
    counts = Counter(row["status"] for row in study.rows)
    told = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    optima = ", counting the optima," if study._is_comparison and study.ran else ""
    lines = [
        f"{plural(len(study.rows), 'case')}{': ' if told else ''}{told}.",
        f"This run did {study.ran:,}{optima} in {study.seconds:,.1f} s.",
    ]
    if networks := list(dict.fromkeys(str(r["network"]) for r in study.rows if r.get("network"))):
        lines.insert(0, f"Network{'s' * (len(networks) > 1)}: {name_all(networks, 10)}.")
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
    if fewer := sum(map(_is_short, rows)):
        parts[0] += f" ({fewer:,} with fewer than k controllers)"
    parts += [f"{pending:,} still to do"] * bool(pending)
    closest = _closest(rows) if comparison and not pending else ""
    text = f"{closest}; {listing(parts)}." if closest else f"{listing(parts)}."
    return Verdict(text, "warning" if counts["failed"] or pending else "plain")


def _is_short(row: Row) -> bool:
    return bool(row.get("fewer-than-k"))


def _is_at_optimum(row: Row) -> bool:
    return row["excess"] <= 0 and not _is_short(row)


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
    best = [method for method, mean in means.items() if same(1 + mean, 1 + least)]
    excess = f"a mean excess of {show_share(least)} over the optimum"
    if HYPERVOLUME in rows[0]:
        excess = f"a mean hypervolume of {show_share(1 - least)} of auto's"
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
    objectives = by_objective(rows)
    lines = []
    for objective, part in objectives.items():
        groups = by_method(part)
        answers = [[row for row in group if row["status"] in SOLVED] for group in groups.values()]
        judge = _volumes if HYPERVOLUME in study.columns else _excesses
        figures = judge(answers) if comparison else _ratios(answers)
        for (method, group), solved, own in zip(groups.items(), answers, figures, strict=True):
            seconds = [row["seconds"] for row in group if row["seconds"] is not None]
            lines.append(
                {
                    "Objective": objective if len(objectives) > 1 else "",
                    "Method": method,
                    "Cases": f"{len(group):,}",
                    "Solved": f"{len(solved):,}",
                    **own,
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


def _ratios(methods: Sequence[Sequence[Row]]) -> Iterator[dict[str, str]]:
    """Each method's figures, from its solved cases."""
    groups = [[row for row in rows if row["ratio"] is not None] for rows in methods]
    means = [_mean(rows, "ratio") for rows in groups]
    decimals = max(DIGITS, digits_apart([1, *means]))
    for rows, mean in zip(groups, means, strict=True):
        ratios = [row["ratio"] for row in rows]
        worst = max(ratios, key=lambda ratio: abs(ratio - 1), default=None)
        bounded = any(row["best-bound"] is not None for row in rows)
        yield {
            "Compared": f"{len(rows):,}",
            "Mean ratio": f"{mean:.{decimals}f}" if rows else "",
            "Worst": f"{worst:.{decimals}f}" if rows else "",
            "At best": f"{sum(same(ratio, 1) for ratio in ratios):,}" if rows else "",
            "Proven": f"{sum(map(best_is_proven, rows)):,}" if bounded else "",
        }


def _excesses(methods: Sequence[Sequence[Row]]) -> Iterator[dict[str, str]]:
    """The same for a comparison. Values that differ only past the usual digits are shown too."""
    groups = [[row for row in rows if row["excess"] is not None] for rows in methods]
    means = [(_mean(rows, "value"), _mean(rows, "optimum")) for rows in groups]
    digits = digits_apart(mean for pair in means for mean in pair)
    close = any(digits_apart(pair) > DIGITS for pair in means)
    for solved, rows, (value, optimum) in zip(methods, groups, means, strict=True):
        found, fewer = [row["excess"] for row in rows], sum(map(_is_short, solved))
        yield {
            "Fewer than k": f"{fewer:,}" if fewer else "",
            "Compared": f"{len(rows):,}",
            "Mean value": show(value, digits=digits) if close and rows else "",
            "Mean optimum": show(optimum, digits=digits) if close and rows else "",
            "Mean excess": show_share(_mean(rows, "excess")) if rows else "",
            "Median": show_share(statistics.median(found)) if rows else "",
            "Worst": show_share(max(found)) if rows else "",
            "At optimum": f"{sum(map(_is_at_optimum, rows)):,}" if rows else "",
        }


def _volumes(methods: Sequence[Sequence[Row]]) -> Iterator[dict[str, str]]:
    """The same for a comparison of frontiers."""
    for solved in methods:
        rows = [row for row in solved if row["excess"] is not None]
        found, fewer = [row[HYPERVOLUME] for row in rows], sum(map(_is_short, solved))
        yield {
            "Fewer than k": f"{fewer:,}" if fewer else "",
            "Compared": f"{len(rows):,}",
            "Hypervolume": show_share(_mean(rows, HYPERVOLUME)) if rows else "",
            "Worst": show_share(min(found)) if rows else "",
            "At optimum": f"{sum(map(_is_at_optimum, rows)):,}" if rows else "",
            "Points": show(_mean(rows, "points")) if rows else "",
        }


def _mean(rows: Sequence[Row], column: str) -> float | None:
    return statistics.fmean(row[column] for row in rows) if rows else None


def legend(tables: Sequence[Table], comparison: bool) -> list[str]:
    """What the columns and the marks of `tables` mean."""
    notes = [
        "Excess: how much worse a value is than the optimum, as a share of it. Seconds: the median."
        if comparison
        else "Ratio: a value over the best that any case found for the same question. "
        "Proven: that best is optimal. Seconds: the median."
    ]
    if any("Hypervolume" in table.header for table in tables):
        notes = ["Hypervolume: the mean share of auto's. Points: the mean. Seconds: the median."]
    if any("Compared" in table.header for table in tables):
        lacking = "optimum" if comparison else "rival and no proof"
        notes.append(f"Compared: leaves out the cases that have no {lacking}, or miss one of 0.")
    if any("Fewer than k" in table.header for table in tables):
        notes.append(
            "Fewer than k: the method used fewer sites. Such a plan is scored as it is, is not "
            "counted as at the optimum, and is not compared where it beats that."
        )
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
