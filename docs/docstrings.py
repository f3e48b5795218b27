"""For the reference: a function's keywords and their text are filled in from the declarations."""

import inspect

import griffe

import ctrlplace


class Completed(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        for name in ctrlplace.__all__:
            if not hasattr(function := getattr(ctrlplace, name), "__signature__"):
                continue
            documented = pkg[name].final_target
            documented.docstring.value = inspect.getdoc(function)
            keywords = [
                griffe.Parameter(
                    key,
                    annotation=inspect.formatannotation(each.annotation).strip("'"),
                    kind=griffe.ParameterKind.keyword_only,
                    default=repr(each.default),
                )
                for key, each in inspect.signature(function).parameters.items()
                if each.kind is each.KEYWORD_ONLY
            ]
            documented.parameters = griffe.Parameters(*list(documented.parameters)[:-1], *keywords)
