"""A study's page of plots."""

from ctrlplace.output.page import asset, page, templates
from ctrlplace.results.study import Study
from ctrlplace.results.summaries.any_result import summarise
from ctrlplace.results.summaries.study import methods_table


def study_page(study: Study) -> str:
    tables = {name: methods_table(study, name) for name in study.experiments}
    template = templates().get_template("study.html")
    summary = summarise(study)
    body = template.render(summary=summary, tables=tables, figures=study.figures)
    return page(study.title, summary.verdict, body, {"figures": study.figures}, [asset("study.js")])
