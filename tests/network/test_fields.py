"""The tables of fields drive reading, saving and the manual."""

from pathlib import Path

import pytest

from ctrlplace.network.fields import LINK_FIELDS, NODE_FIELDS


def manual_rows(table):
    """The rows that docs/inputs.md must have."""
    others = [", ".join(f"`{name}`" for name in field.synonyms.split()[:2]) for field in table]
    return "\n".join(
        f"| `{f.key}` | {o} | {f.meaning} |" for f, o in zip(table, others, strict=True)
    )


@pytest.mark.parametrize("table", [NODE_FIELDS, LINK_FIELDS], ids=["nodes", "links"])
def test_the_manual_lists_each_field(table):
    manual = (Path(__file__).parents[2] / "docs/inputs.md").read_text(encoding="utf-8")
    assert f"| --- |\n{manual_rows(table)}\n\n" in manual, f"Write:\n{manual_rows(table)}"
