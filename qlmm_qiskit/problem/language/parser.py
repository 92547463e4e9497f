"""Tokens to a tree, by recursive descent. Nothing here evaluates anything."""

from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn, cast

from qlmm_qiskit.problem.language import advice, functions
from qlmm_qiskit.problem.language.lexer import BRACKETS, DECIMAL_COMMA, Names, Token, tokenize
from qlmm_qiskit.problem.language.messages import ExpressionError, shown
from qlmm_qiskit.problem.language.syntax import Kind, Node

MAX_NESTING = 40

_CODE_WORDS = ("if", "else", "for", "import", "in")
_WHOLE_DIVISIONS = {"%": "mod", "//": "floor_divide"}
_KEYWORDS = {"signal.square": "duty", "signal.sawtooth": "width", "sawtooth": "width"}


def parse_expression(text: str, names: Names) -> Node:
    parser = _Parser(text, names)
    node = parser.either()
    parser.expect("")
    return node


def parse_equation(text: str, names: Names) -> tuple[Node, Node]:
    parser = _Parser(text, names)
    left = parser.sum()
    if parser.next.text in ("", "<", ">", "<=", ">="):
        raise ExpressionError("an equation needs `=`, as in `x' = -x`.", parser.next.start)
    parser.expect("=")
    right = parser.either()
    parser.expect("")
    return left, right


class _Parser:
    """One method for each level of precedence, loosest first."""

    def __init__(self, text: str, names: Names) -> None:
        self.text = text
        self.tokens = tokenize(text, names)
        self.at = 0
        self.nesting = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *operators: str) -> Token | None:
        if self.next.kind != "operator" or self.next.text not in operators:
            return None
        self.at += 1
        return self.tokens[self.at - 1]

    def expect(self, operator: str) -> None:
        if not self.take(operator) and (operator or self.next.kind != "end"):
            self.refuse(operator)

    def node(self, kind: Kind, start: int, parts: list[Node], *operators: str) -> Node:
        end = self.tokens[self.at - 1].end
        return Node(kind, start, end, parts=tuple(parts), operators=operators)

    def chain(self, kind: Kind, operand: Callable[[], Node], *operators: str) -> Node:
        start, parts, between = self.next.start, [operand()], []
        # After a number, a bar can only close |x|.
        while (self.next.text != "|" or parts[-1].is_condition) and (
            token := self.take(*operators)
        ):
            between.append(token.text)
            parts.append(operand())
        lead = [operators[0]] if kind in ("sum", "product") else []
        return self.node(kind, start, parts, *lead, *between) if between else parts[0]

    def either(self) -> Node:
        return self.chain("or", self.both, "or", "|")

    def both(self) -> Node:
        return self.chain("and", self.comparison, "and")

    def comparison(self) -> Node:
        negation = self.take("not")
        node = self.chain("compare", self.sum, "<", "<=", ">", ">=")
        if (
            not node.is_condition
            and self.compares_a_column(node)
            and (sign := self.take("=", "!="))
        ):
            node = self.node("equality", node.start, [node, self.sum()], sign.text)
        return self.node("not", negation.start, [node]) if negation else node

    def compares_a_column(self, left: Node) -> bool:
        """Whether a sign that comes next could choose rows. A state is never exactly a value."""
        if self.next.kind == "end" or not self.nesting:
            return False
        kinds = {left.kind, self.tokens[self.at + 1].kind}
        return bool(kinds & {"column", "text"}) or (left.kind, left.label) == ("name", "t")

    def sum(self) -> Node:
        return self.chain("sum", self.product, "+", "-")

    def product(self) -> Node:
        """`%` and `//` bind as `*` does, from the left."""
        start, nesting = self.next.start, self.nesting
        parts, signs = [self.signed()], ["*"]

        def so_far() -> Node:
            return self.node("product", start, parts, *signs) if parts[1:] else parts[0]

        while token := self.take("*", "/", *_WHOLE_DIVISIONS):
            if token.text in _WHOLE_DIVISIONS:
                self.refuse_a_percentage()
                self.nesting += 1
                call = self.node("call", start, [so_far(), self.signed()])
                parts, signs = [replace(call, text=_WHOLE_DIVISIONS[token.text])], ["*"]
            else:
                signs.append(token.text)
                parts.append(self.signed())
        self.nesting = nesting
        return so_far()

    def refuse_a_percentage(self) -> None:
        before, sign, after = self.tokens[self.at - 2 : self.at + 1]
        if sign.text != "%" or before.kind != "number":
            return
        no_operand = after.kind in ("operator", "end") and after.text != "("
        if no_operand or (before.end == sign.start and sign.end < after.start):
            raise ExpressionError(
                "`%` is the remainder, as in `t % 12`. Write a percentage as a fraction, such as "
                "`0.05`.",
                sign.start,
            )

    def signed(self) -> Node:
        start = self.next.start
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise ExpressionError(f"this nests more than {MAX_NESTING} deep. Flatten it.", start)
        if sign := self.take("+", "-"):
            node = self.node("sum", start, [self.signed()], sign.text)
        elif self.take("√"):
            node = replace(self.node("call", start, [self.signed()]), text="sqrt")
        else:
            node = self.atom()
            if self.take("^"):
                node = self.node("power", start, [node, self.signed()])
        self.nesting -= 1
        return node

    def atom(self) -> Node:
        token = self.next
        if self.take("("):
            inner = self.either()
            self.expect(")")
            return inner
        if self.take("|"):
            inner = self.sum()
            self.expect("|")
            return replace(self.node("call", token.start, [inner]), text="abs")
        if token.kind == "list" or (token.kind, token.text) == ("operator", "["):
            raise ExpressionError(f"a list stands only in `interp`. {BRACKETS}", token.start)
        if token.kind in ("operator", "end"):
            place = f"before `{token.text}`" if token.text else "at the end"
            raise ExpressionError(f"a number or a name is missing {place}.", token.start)
        self.at += 1
        if token.kind in ("number", "imaginary", "text"):
            return Node(cast(Kind, token.kind), token.start, token.end, token.text)
        kind = cast(Kind, token.kind)
        arguments = []
        if self.take("("):
            if self.next.text == ")" and advice.RANDOM.fullmatch(token.text):
                raise ExpressionError(advice.NOISE, token.start)
            arguments.append(self.argument(token.text))
            while self.take(","):
                keyword = [ahead.text for ahead in self.tokens[self.at : self.at + 2]]
                self.at += 2 * (keyword == [_KEYWORDS.get(token.text), "="])
                arguments.append(self.argument(token.text))
            self.expect(")")
            reserved = kind == "name" and token.text in functions.RESERVED and not token.order
            if kind == "builtin" or reserved:
                kind = "call"
        node = self.node(kind, token.start, arguments)
        return replace(node, text=token.text, order=token.order)

    def argument(self, function: str) -> Node:
        token = self.next
        if function == "interp" and token.kind == "list":
            self.at += 1
            return Node("list", token.start, token.end, token.text)
        if function != "interp" or not self.take("["):
            return self.either()
        items = [self.sum()]
        while self.take(","):
            items.append(self.sum())
        self.expect("]")
        return self.node("list", token.start, items)

    def refuse(self, wanted: str) -> NoReturn:
        before, found = self.tokens[self.at - 1], self.next
        left, right = (shown(self.text[token.start : token.end]) for token in (before, found))
        if found.kind == "end":
            cause = f"a closing `{wanted}` is missing."
        elif found.kind == "list" or found.text == "[":
            cause = f"there is no indexing. {advice.AT_THE_END if found.text == '-1' else BRACKETS}"
        elif before.kind == "number" and found.text == "i" and before.end == found.start:
            cause = f"write `{left}*i` for a product, or `{left}j` for an imaginary number."
        elif found.text == ")":
            cause = "this `)` closes nothing. Check the brackets."
        elif found.text == "," and before.kind == "number":
            cause = f"a comma after `{left}` is ambiguous. {DECIMAL_COMMA}"
        elif found.text == ",":
            cause = "a comma only separates a function's arguments. Give one formula a string."
        elif found.text in ("=", "!="):
            cause = "`=` belongs once in an equation. " * (found.text == "=") + (
                "A condition needs <, <=, > or >=; only a column takes == or !=, in `where(…)`."
            )
        elif found.text in _CODE_WORDS or before.text in _CODE_WORDS:
            cause = "an expression is mathematics, never code. To choose, use `where(x > 0, a, b)`."
        elif found.kind == "operator" and found.text not in ("(", "√", "|"):
            cause = f"`{right}` cannot stand here. Check the brackets."
        elif before.kind != "number" and before.text in functions.RESERVED:
            cause = f"`{left}` needs brackets. Write `{left}({right})`."
        elif before.kind == found.kind == "number":
            cause = f"`{left}` and `{right}` have no operator between them. Join them or add one."
        else:
            cause = (
                f"an operator is missing between `{left}` and `{right}`. For a product write "
                f"`{left}*{right}`, with brackets round a whole divisor; leave units out."
            )
        raise ExpressionError(cause, found.start)
