"""The colours and shapes of every page and figure."""

from ctrlplace.results.summaries.summary import RED

# Okabe and Ito's set, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#4D4D4D")

# A shape goes with each colour, so that a print in grey still reads.
SHAPES = (
    {"matplotlib": "o", "plotly": "circle", "glyph": "●"},
    {"matplotlib": "s", "plotly": "square", "glyph": "■"},
    {"matplotlib": "^", "plotly": "triangle-up", "glyph": "▲"},
    {"matplotlib": "D", "plotly": "diamond", "glyph": "◆"},
    {"matplotlib": "v", "plotly": "triangle-down", "glyph": "▼"},
    {"matplotlib": "P", "plotly": "cross", "glyph": "✚"},
    {"matplotlib": "<", "plotly": "triangle-left", "glyph": "◀"},
    {"matplotlib": ">", "plotly": "triangle-right", "glyph": "▶"},
)

# From little to much. It darkens steadily, so that a print in grey still reads.
RAMP = ("#fde9a9", "#f6a15b", "#cf4d6f", "#722a81", "#1b0c41")

TONES = {
    "ink": "#1f2933",
    "muted": "#66727f",
    "grid": "#e4e8ec",
    "link": "#98a2ad",
    "sea": "#e2ecf5",
    "land": "#faf9f5",
    "coast": "#aebbc7",
    "border": "#c8cdd3",
    "alarm": RED,
    "risk": "#ffd54a",
}


def colour(series: int) -> str:
    return COLOURS[series % len(COLOURS)]


def shape(series: int) -> dict[str, str]:
    """Each further round of the colours gets other shapes, so the first 64 series all differ."""
    return SHAPES[(series + series // len(COLOURS)) % len(SHAPES)]
