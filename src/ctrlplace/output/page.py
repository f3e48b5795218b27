"""The shell of every HTML page: one file that holds its style, its scripts and its data."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from ctrlplace.output import palette
from ctrlplace.results.base import strict
from ctrlplace.results.summaries.folds import FOLD
from ctrlplace.results.summaries.summary import Verdict, printable


def _finished(value: Any) -> Any:
    """A text with its control characters spelled out, and a button for each of its folds."""
    if type(value) is not str:
        return value
    button = r'<button class="more" data-rest="\2">\1</button>'
    return Markup(FOLD.sub(button, str(escape(printable(value)))))


@cache
def templates() -> Environment:
    """The templates of `output/web`. They escape whatever is not `Markup`."""
    return Environment(
        loader=PackageLoader("ctrlplace.output", "web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_finished,
    )


def asset(name: str, package: str = "ctrlplace.output") -> str:
    """The text of a file in a package's `web` folder."""
    return (files(package) / "web" / name).read_text(encoding="utf-8")


def embed(data: Any) -> Markup:
    """JSON that cannot close the script element that holds it."""
    text = json.dumps(strict(data), allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))


def page(
    title: str, verdict: Verdict | None, body: str, data: Mapping[str, Any], scripts: Sequence[str]
) -> str:
    """A whole page. `body` is HTML and `scripts` are JavaScript: neither is escaped.

    The scripts find `data` as `DATA`, and may use Plotly and the helpers of `web/page.js`.
    """
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    styles = {
        "colours": palette.COLOURS,
        "shapes": palette.SHAPES,
        "ramp": palette.RAMP,
        "tones": palette.TONES,
    }
    return (
        templates()
        .get_template("page.html")
        .render(
            title=title,
            verdict=verdict,
            tones=palette.TONES,
            style=Markup(asset("page.css") + asset("print.css")),
            body=Markup(body),
            data=embed(data),
            palette=embed(styles),
            scripts=map(
                Markup, (plotly, *map(asset, ("page.js", "folds.js", "print.js")), *scripts)
            ),
        )
    )
