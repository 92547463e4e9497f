"""What to say of a name that is not known, and of what the language leaves out."""

import re
from collections.abc import Collection, Sequence

from qlmm_qiskit.problem.language import functions
from qlmm_qiskit.problem.language.messages import shown, suggestion
from qlmm_qiskit.problem.language.syntax import Node

NOISE = (
    "noise is not supported: each candidate has one exact solution. As a stand-in, add one fixed "
    "record of it, such as `0.1*(sin(7.3*t) + sin(11.9*t + 1) + sin(19.1*t + 2))`, or a column "
    "of [data] as `data.noise`."
)
RESET = (
    "a reset of a state at an event is not supported. As a stand-in for a bounce, use a stiff "
    "floor, as in `v' = -9.81 + where(y < 0, -2000*y - 10*v, 0)`. To stop at the event, put its "
    "inequality in `until`. For a reset at set times, use [[jumps]]."
)
AT_THE_END = "In the goal, a name by itself is its value at the end."
RANDOM = re.compile(
    r"(?i:rand[nt]?|random|randint|normal|uniform|gauss|\w*noise|wiener)|d[WB]_?\w?"
)

_GRID = (
    "Write a range in [candidates] as `{ start = %s, stop = %s, count = %s%s }`, with no quotes."
)
SPELLINGS = {
    **dict.fromkeys(("linspace", "arange", "range"), _GRID % (1, 4, 16, "")),
    **dict.fromkeys(("logspace", "geomspace"), _GRID % (0.01, 100, 16, ', scale = "log"')),
    **dict.fromkeys(
        ("int", "integrate", "quad", "trapz", "trapezoid", "auc", "AUC", "cumsum"),
        "The integral over the run is `integral(x)`.",
    ),
    **dict.fromkeys(
        ("mean", "average", "avg", "rms"),
        "A mean over the run is `integral(x)/t`, and over the rows of [data] `sum(x)/sum(1)`.",
    ),
    **dict.fromkeys(("amax", "nanmax"), "The largest value on the way is `peak(x)`."),
    **dict.fromkeys(("amin", "nanmin", "trough"), "The least value on the way is `-peak(-x)`."),
    **dict.fromkeys(
        ("step", "Step", "u", "H", "theta", "θ", "unitstep", "UnitStep"),
        "A unit step is `heaviside(t - 1)`; a helper of your own is used by its name alone.",
    ),
    **dict.fromkeys(
        ("delta", "δ", "dirac", "DiracDelta", "impulse"),
        'An impulse is a table [[jumps]] with lines such as `at = [1]` and `v = "v + 1"`.',
    ),
    **dict.fromkeys(
        ("if", "If", "IF", "ifelse", "piecewise", "Piecewise"),
        "To choose, use `where(x > 0, a, b)`.",
    ),
    **dict.fromkeys(("round", "rint"), "To round, write `floor(x + 0.5)`."),
    **dict.fromkeys(("diff", "Derivative", "der"), "A derivative is written `x'` or `dx/dt`."),
    "fmod": "A remainder is `a % b`, with the sign of `b`.",
    "sat": "A saturation is `clip(x, -1, 1)`.",
    "relu": "Write `max(x, 0)`.",
    "sigmoid": "The logistic function is `expit(x)`.",
    "norm": "The length of a vector is `hypot(x, y)`.",
    "sinc": "Write it out, as `sin(x)/x` or `sin(pi*x)/(pi*x)`; both work at zero.",
}


def delay(written: str, name: str, lag: str) -> str:
    state = name.replace("'", "") + "_lag"
    return (
        f"`{shown(written)}` is a delay, and delays are not supported. As a stand-in, use Padé's "
        f"approximation: add the equation `{state}' = 2*({name} - {state})/{lag}`, start "
        f"`{state}` at the value that `{name}` had before the start, and write "
        f"`(2*{state} - {name})` here. It suits a short delay."
    )


def algebraic_loop(names: Sequence[str], right: str) -> str:
    name, circle = shown(names[0]), shown(" -> ".join([*names, names[0]]), 120)
    return (
        f"`{name}` is defined by itself ({circle}), and such a loop may have several solutions. "
        f"Solve it for `{name}` by hand, and write the one that you mean. As a stand-in, let it "
        f"settle: write `{name}' = ({shown(right, 200)} - {name})/lag`, with a constant `lag` of "
        f"about a hundredth of the time span, and start `{name}` near its value in [initial]. This "
        "suits a loop whose gain is below 1."
    )


def unknown_function(name: str) -> str:
    if RANDOM.fullmatch(name):
        return NOISE
    if name in ("delay", "lag", "past"):
        return delay(f"{name}(x, tau)", "x", "tau")
    if name in SPELLINGS:
        return f"unknown function `{name}`. {SPELLINGS[name]}"
    # A name that only looks like a function's, as asinh does, is more often another function.
    hint = suggestion(name, functions.NAMES, cutoff=0.8) if name[-1:] != "h" else ""
    return f"unknown function `{shown(name)}`.{hint} The main ones are {functions.MAIN_FUNCTIONS}."


def unknown_name(node: Node, known: Collection[str], columns: Collection[str]) -> str:
    name = shown(node.label)
    if node.order and node.text in known:
        return f"`{name}` is not known: the equations do not give this derivative."
    if node.parts and (not node.is_variable or RANDOM.fullmatch(name)) and name not in columns:
        return unknown_function(node.text)
    if name in functions.RESERVED:
        return f"`{name}` is a function. Write `{name}(x)`, and a power as `{name}(x)^2`."
    hint = suggestion(node.label, [*known, "pi", *(functions.NAMES if node.parts else ())])
    if name in columns:
        hint = f" The column of [data] is `data.{name}`."
    elif name == "e":
        hint = " For Euler's number write `exp(1)`."
    elif name.casefold() in map(str.casefold, known):
        hint = suggestion(name, known)
    elif name == "end":
        hint = f" {AT_THE_END}"
    elif name in ("i", "I", "j"):
        hint = " Define it in [constants] or [candidates]; the imaginary unit is `1j`."
    elif name[0] == "d" and name[1:] in known:
        hint = " A derivative is written `x'` or `dx/dt`, always with respect to `t`."
    elif RANDOM.fullmatch(name) or (node.parts and name in ("xi", "eta", "ξ", "η")):
        hint = f" Define it, unless it is random: {NOISE}"
    elif len(name) in (2, 3) and all(letter in known for letter in name):
        hint = f" Did you mean `{'*'.join(name)}`?"
    return f"unknown name `{name}`.{hint or ' Define it in [constants] or [candidates].'}"
