"""A study: the answer to `study` and `compare`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ctrlplace.results.base import Frozen, Result

if TYPE_CHECKING:
    import pandas as pd

COMPARISON = ("network", "k", "method", "seed", "value", "optimum", "proven", "excess", "seconds")
"""The first columns of a comparison. Those of any other study begin with `experiment`."""

_NUMBERS = (
    *("value", "optimum", "excess", "hypervolume"),
    *("bound", "gap", "best", "best-bound", "ratio", "seconds"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """The finished cases of a study or a comparison. `to_frame()` gives them as a table."""

    FORMAT: ClassVar[str] = "ctrlplace.study"

    title: str
    experiments: Mapping[str, str]
    """Each experiment's title, by its name."""
    columns: tuple[str, ...]
    rows: tuple[Mapping[str, Any], ...]
    """One for each finished case, with every column. An empty cell is None."""
    figures: tuple[Mapping[str, Any], ...]
    """The numbers behind the plots."""
    pending: int
    """The rows that are still to come."""
    ran: int = 0
    """The cases that this run finished. The rest were in the folder."""
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    stopped: str | None = None

    def __post_init__(self) -> None:
        rows = (Frozen({name: row.get(name) for name in self.columns}) for row in self.rows)
        object.__setattr__(self, "rows", tuple(rows))
        object.__setattr__(self, "experiments", Frozen(self.experiments))

    @property
    def _is_comparison(self) -> bool:
        return self.columns[: len(COMPARISON)] == COMPARISON

    def to_frame(self) -> "pd.DataFrame":
        """A pandas DataFrame with a row for each finished case. A missing number is NaN."""
        import pandas as pd

        frame = pd.DataFrame([list(row.values()) for row in self.rows], columns=list(self.columns))
        return frame.astype({name: float for name in _NUMBERS if _holds_numbers(self, name)})

    def _body(self) -> dict[str, Any]:
        body = super()._body()
        return body | {"rows": [list(row.values()) for row in body["rows"]]}

    def _rows_of(self, experiment: str) -> list[Mapping[str, Any]]:
        return [row for row in self.rows if row["experiment"] == experiment]


def _holds_numbers(study: Study, column: str) -> bool:
    """An axis of labels may have taken the name."""
    return column in study.columns and not any(isinstance(row[column], str) for row in study.rows)
