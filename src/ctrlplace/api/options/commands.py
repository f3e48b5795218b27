"""The table of commands, in the order of the help."""

from dataclasses import replace

from ctrlplace.api.options import own, shared
from ctrlplace.api.options.option import Command, Option, flag_of, options_in
from ctrlplace.errors import InputError
from ctrlplace.solvers.registry import PLACE, TRADEOFF

EXPORT_FORMATS = ("csv", "geojson", "graphml", "ovs", "onos", "ovsdb", "mininet", "inventory")

_LOADABLE = "Or whatever else `load` takes."
_NETWORK = Option(
    "NETWORK",
    "A file, or a built-in key such as topozoo/AttMpls (see ctrlplace networks).",
    python=_LOADABLE,
)
_PLAN = Option("PLAN", "A saved plan, or a trade-off for its choice.", python="Or the result.")

COMMANDS = {
    "place": Command(
        "Where do K controllers go?",
        "topozoo/AttMpls -k 3 -o plan.json",
        {
            "network": _NETWORK,
            "k": Option(
                "K",
                "How many controllers. A range such as 1-8 sweeps.",
                python='`"1-8"` or `range(1, 9)` gives a `Sweep`.',
            ),
        },
        own.PlaceOptions,
        "it finds the plan of k controllers that is best on one objective",
    ),
    "size": Command(
        "How few controllers keep this response time?",
        "topozoo/Abilene --max-response 12ms --rate 2000 --capacity 10k",
        {"network": _NETWORK, **options_in(shared.Responding)},
        own.SizeOptions,
        "it finds the fewest or cheapest controllers that keep the rules",
    ),
    "tradeoff": Command(
        "What are the best compromises, and which should I take?",
        "topozoo/AttMpls -k 3 --criteria avg-latency,inter-latency",
        {
            "network": Option(
                "NETWORK|RESULT",
                "A network; or a saved trade-off, to choose again without searching again.",
            ),
            "k": Option("K", "How many controllers. A range such as 2-6 gives one frontier."),
            "criteria": Option(
                "M1,M2",
                "What to weigh. Default: avg-latency, max-latency, inter-latency and imbalance, "
                f"and over a range of k also controllers. Any of those or {own.METRIC_NAMES}.",
                python="Or `Metric`s.",
                many=True,
            ),
        },
        own.TradeoffOptions,
        "it finds every best compromise between several criteria",
    ),
    "adapt": Command(
        "How should the placement follow traffic over time?",
        "topozoo/Abilene -k 2 --day --steps 6",
        {"network": _NETWORK, "k": Option("K", "How many controllers. Default: those of --start.")},
        own.AdaptOptions,
        "it minimises each step's flow setup time, with nothing down",
    ),
    "evaluate": Command(
        "How good is what I run today?",
        "topozoo/Abilene --at Seattle,Houston --metrics all",
        {
            "network": Option(
                "NETWORK|PLAN", "A network, with --at or --assignment; or a saved plan."
            ),
            "at": Option(
                "NODES",
                "Where the controllers are, by id or name. Alone, it sends each switch to its "
                "nearest.",
                many=True,
            ),
        },
        own.EvaluateOptions,
        "it scores a plan as it is given, and chooses nothing",
    ),
    "simulate": Command(
        "Does the promise hold, request by request?",
        "plan.json --rate 2000 --capacity 30k",
        {"plan": _PLAN},
        own.SimulateOptions,
    ),
    "emulate": Command(
        "Run a plan on real OpenFlow switches, and measure what it predicts.",
        "plan.json --flows 100",
        {"plan": _PLAN},
        own.EmulateOptions,
    ),
    "report": Command(
        "Show a result as a page that opens offline, or as a figure.",
        "plan.json -o plan.html",
        {
            "result": Option(
                "RESULT", "A saved result, or a study's folder.", python="Or the result."
            ),
            "output": Option("-o --output FILE", "A .html, .png, .svg or .pdf.", required=True),
        },
        own.ReportOptions,
    ),
    "export": Command(
        "Write a plan as a table, a map layer, a graph, or a script that configures it.",
        "plan.json --to csv",
        {
            "plan": _PLAN,
            "to": Option("FORMAT", f"One of {', '.join(EXPORT_FORMATS)}.", required=True),
            "output": Option("-o --output FILE", "Write the text to this file."),
        },
        own.ExportOptions,
    ),
    "study": Command(
        "Run a grid of experiments, here or on a cluster.",
        "study.toml -o out",
        {
            "file": Option("FILE", "The study, in TOML."),
            "output": replace(own.FOLDER, required=True),
        },
        own.StudyOptions,
    ),
    "compare": Command(
        "How far from the optimum is each method?",
        "topozoo/Abilene topozoo/AttMpls -k 2-4 --method greedy",
        {
            "networks": Option(
                "NETWORK...",
                "Files, keys, or patterns such as 'topozoo/*'.",
                python=f"{_LOADABLE} A mapping labels them.",
                many=True,
            ),
            "k": Option("K", "How many controllers: a number, or 2-6.", required=True),
            "methods": Option(
                "--method --methods NAME",
                f"Your own FILE.py:FUNCTION, or one of {', '.join(PLACE)}. With --criteria: "
                f"{', '.join(TRADEOFF)}.",
                python="Or functions of a `Problem`. A mapping labels them.",
                many=True,
                required=True,
            ),
            "objective": own.OBJECTIVE,
            "seeds": own.cases(
                "N", "Run each method with N seeds from --seed on, or with a range such as 10-14."
            ),
        },
        own.CompareOptions,
    ),
    "info": Command(
        "What did you read, and what did you repair?",
        "topozoo/AttMpls",
        {"network": _NETWORK},
        shared.Reading,
    ),
    "networks": Command(
        "Which networks are built in?",
        "att",
        {"word": Option("[WORD]", "List only the keys that hold this.")},
    ),
}


def refuse_foreign(name: str, key: str) -> None:
    """Refuse `key`, which the command `name` lacks, if it is an option of others."""
    takers = [other for other, command in COMMANDS.items() if key in [*command.options][1:]]
    if takers and name in COMMANDS:
        why = f": {scope}" if (scope := COMMANDS[name].scope) else ""
        raise InputError(f"{name} takes no {flag_of(key)}{why}. It goes with {', '.join(takers)}.")
