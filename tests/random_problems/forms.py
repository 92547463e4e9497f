"""What a random problem can hold, and which of it a seed draws."""

import random

# Terms are Python, so that NumPy can run the very text that the problem is given. `{u}` and `{v}`
# are states. All are bounded or grow slowly.
PLAIN = [
    "{u}",
    "p*{u}",
    "{u}*{v}/(3 + {v}**2)",
    "sin(2*{u} + p)",
    "cos(p*t)",
    "sqrt(p**2 + {u}**2 + 0.1)",
    "exp(-{u}**2)",
    "log(2 + {u}**2)",
    "tanh({u} - {v}*p)",
    "abs({u} - 0.3)",
    "max({u}, p/2)",
    "min(t, 1)*{u}",
    "where({u} > 0.2, {u} - 0.2, 0)*p",
    "t/(2 + p**2)",
]
CONTINUOUS = {
    "inverse trigonometry": [
        "atan(2*{u} + p)",
        "atan2({u}, 1.2 + sin({v}))",
        "asin(0.9*sin({u} + t))",
        "acos(0.8*tanh({u}*p))",
    ],
    "interp": [
        "interp({u}, [-1, -0.2, 0.3, 1.5], [0.5, -1, 1, 0])",
        "interp(t, [0.2, 0.9, 1.1, 1.7], [0, 1, -1, 0.5])*p",
        "interp(p*t, [-1, 0, 0.5], [1, 0, 1])",
    ],
    "removable singularity": [
        "({u} - 0.1)/(1 - exp(-({u} - 0.1)))",
        "sin(3*{u})/(3*{u})",
        "p*t/(1 - exp(-p*t))/2",
    ],
    "data as an input": ["data.u", "data.u*{u}", "sin(data.u + p)"],
}
# These switch on t, p or x, and never stand in the equation of x if x is in them: a solution that
# slides along a switch is beyond plain SciPy.
SWITCHING = {
    "remainder": ["(t % 0.7)", "((p*t + 0.013) % 0.9)", "((x + 0.013) % 0.6)"],
    "floor": ["floor(1.3*t)*p/2", "floor(2*p + 0.013)/2", "floor(2*x + 0.013)/2"],
    "ceil": ["ceil(t - 0.45)/2", "ceil(p*t + 0.013)/2", "ceil(x + 0.013)"],
    "square wave": [
        "signal.square(5*t)",
        "signal.square(4*t + 1, 0.3)*p",
        "signal.square(4*t + p)",
    ],
    "sawtooth wave": ["signal.sawtooth(5*t)", "signal.sawtooth(4*t + p, 0.4)"],
    "pulse in t": [
        "where(abs(t - 1.313) < 0.01, 40, 0)",
        "30*p*exp(-((t - 0.77)/0.012)**2)",
        "where(t % 0.8 < 0.02, 20*p, 0)",
    ],
}
GRID_SIZES = {
    "up to 128 candidates": (100, 128),
    "just over 128 candidates": (129, 140),
    "up to 256 candidates": (240, 256),
    "over 256 candidates": (257, 320),
}
SCALES = ["list", "range", "log grid", "distribution"]
CONDITIONS = ["always", "at_end", "until"]
READ_AT_SET_TIMES = ["reading", "sum over data"]
RUN_VALUES = ["integral", "peak", *READ_AT_SET_TIMES]
FEATURES = [
    *CONTINUOUS,
    *SWITCHING,
    *RUN_VALUES,
    *("narrow on a state", "narrow on a parameter", "early violation", "list and range"),
    *("complex state", "jumps", "pieces", "stiff"),
]
DESIGNS = {
    "guard": {"guard": True},
    "floats": {"numbers": "float"},
    "time register": {"readout": "time-register"},
}
FORMS = {*GRID_SIZES, *SCALES, *CONDITIONS, *FEATURES, *DESIGNS, "free method"}


def forms_of(seed):
    chance = random.Random(f"forms {seed}")
    forms = {*chance.sample(FEATURES, chance.choice([1, 2, 2, 3, 4])), chance.choice(SCALES)}
    odds = {"free method": 0.2, "guard": 0.2, "floats": 0.05, "time register": 0.05}
    odds |= {"always": 0.3, "at_end": 0.3, "until": 0.2 * forms.isdisjoint(READ_AT_SET_TIMES)}
    forms |= {form for form, share in odds.items() if chance.random() < share}
    if forms & {"guard", "jumps", "pieces", "stiff"}:
        forms -= {"floats", "time register"}
    if not forms.isdisjoint(READ_AT_SET_TIMES):
        forms.discard("time register")
    is_narrow = any(form.startswith("narrow") for form in forms)
    if chance.random() < (0.8 if is_narrow else 0.3) and "pieces" not in forms:
        forms.add(chance.choice(list(GRID_SIZES)))
    return forms
