"""A study's page of plots."""

from importlib.resources import files

from ctrlplace.experiments.result import Study
from ctrlplace.output.page import page, templates


def _asset(name: str) -> str:
    return (files("ctrlplace.experiments") / "web" / name).read_text(encoding="utf-8")


def study_page(study: Study) -> str:
    tables = {name: study._methods(name) for name in study.experiments}
    template = templates().from_string(_asset("study.html"))
    body = template.render(summary=study._summary(), tables=tables, figures=study.figures)
    return page(study.title, body, {"figures": study.figures}, [_asset("study.js")])
