"""The names of columns, and what a name says of its column."""

import re

from qlmm_qiskit.problem.language.lexer import canonical, is_name

_UNITS = (
    r"(?:milli|micro|nano)?sec(?:ond)?s?|minutes?|mins|hours?|hrs?|days?|weeks?|months?|years?|yrs?"
)
_TIME = r"time|zeit|temps|tiempo|tempo|tijd|elapsed(?:_?time)?|time_?(?:elapsed|point|stamp)"
_OF_TIME = re.compile(
    rf"(?i:{_UNITS}|times|{_TIME})"
    rf"|(?:t_|(?i:{_TIME})_?)(?i:(?:in_)?(?:{_UNITS}|[mμunp]?s|min|[hdy]))"
)
_OF_ROWS = re.compile(
    r"(?i:(?:\w+_)?id|index|idx|no|nr|num|number|obs|sample|subject|record|_\d+|unnamed_?\d*"
    r"|rows?(?:_?(?:id|no|num|number|names?))?|)"
)


def default_headings(count: int) -> list[str]:
    """For columns that come with no names."""
    return ["t", "y"] if count == 2 else ["t", *(f"y{index}" for index in range(count - 1))]


def column_name(heading: str) -> str:
    """`N` for `N (g/L)`, and `flow_rate` for `flow rate [m3/s]`."""
    heading = canonical(heading)
    bare = re.sub(r"[(\[{].*[)\]}]", " ", heading).strip() or heading
    name = bare if is_name(bare) else re.sub(r"\W+", "_", bare).strip("_")
    return name if is_name(name) or not name else f"_{name}"


def is_time(name: str) -> bool:
    return name == "t" or name.casefold() == "time"


def suggests_time(name: str) -> bool:
    """As `hours`, `day` and `time_s` do."""
    return bool(_OF_TIME.fullmatch(name))


def labels_rows(name: str) -> bool:
    """As `id`, `Unnamed: 0` and no name at all do."""
    return bool(_OF_ROWS.fullmatch(name))
