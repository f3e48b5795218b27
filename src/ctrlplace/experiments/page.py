"""A study's page of plots."""

from functools import partial

from ctrlplace.experiments.result import Study
from ctrlplace.output.page import asset, page, templates

_asset = partial(asset, package="ctrlplace.experiments")


def study_page(study: Study) -> str:
    tables = {name: study._methods(name) for name in study.experiments}
    template = templates().from_string(_asset("study.html"))
    body = template.render(summary=study._summary(), tables=tables, figures=study.figures)
    return page(study.title, body, {"figures": study.figures}, [_asset("study.js")])
