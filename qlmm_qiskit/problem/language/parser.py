"""Tokens to a tree, by recursive descent. Nothing here evaluates anything."""

from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

from qlmm_qiskit.problem.language import functions
from qlmm_qiskit.problem.language.lexer import Names, Token, tokenize
from qlmm_qiskit.problem.language.messages import ExpressionError, shown
from qlmm_qiskit.problem.language.syntax import Kind, Node

MAX_NESTING = 40
DECIMAL_COMMA = "Write decimals with a point, as in `1.5`, and thousands without a comma."

_CODE_WORDS = ("if", "else", "for", "import", "in")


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
        return self.node("not", negation.start, [node]) if negation else node

    def sum(self) -> Node:
        return self.chain("sum", self.product, "+", "-")

    def product(self) -> Node:
        return self.chain("product", self.signed, "*", "/")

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
        if token.kind in ("operator", "end"):
            place = f"before `{token.text}`" if token.text else "at the end"
            raise ExpressionError(f"a number or a name is missing {place}.", token.start)
        self.at += 1
        if token.kind == "number":
            return Node("number", token.start, token.end, token.text)
        kind: Kind = "name" if token.kind == "name" else "builtin"
        arguments = []
        if self.take("("):
            arguments.append(self.either())
            while self.take(","):
                arguments.append(self.either())
            self.expect(")")
            known = functions.find(token.text) or token.text in ("where", "peak")
            if kind == "builtin" or (known and not token.order):
                kind = "call"
        node = self.node(kind, token.start, arguments)
        return replace(node, text=token.text, order=token.order)

    def refuse(self, wanted: str) -> NoReturn:
        before, found = self.tokens[self.at - 1], self.next
        left, right = (shown(self.text[token.start : token.end]) for token in (before, found))
        if found.kind == "end":
            cause = f"a closing `{wanted}` is missing."
        elif found.text == ")":
            cause = "this `)` closes nothing. Check the brackets."
        elif found.text == "," and before.kind == "number":
            cause = f"a comma after `{left}` is ambiguous. {DECIMAL_COMMA}"
        elif found.text == ",":
            cause = "a comma only separates a function's arguments. Give one formula a string."
        elif found.text == "=":
            cause = "`=` belongs once in an equation. A condition needs <, <=, > or >=."
        elif found.text in _CODE_WORDS or before.text in _CODE_WORDS:
            cause = "an expression is mathematics, never code. To choose, use `where(x > 0, a, b)`."
        elif found.kind == "operator" and found.text not in ("(", "√", "|"):
            cause = f"`{right}` cannot stand here. Check the brackets."
        elif before.kind != "number" and functions.find(before.text):
            cause = f"`{left}` needs brackets. Write `{left}({right})`."
        elif before.kind == found.kind == "number":
            cause = f"`{left}` and `{right}` have no operator between them. Join them or add one."
        else:
            cause = (
                f"an operator is missing between `{left}` and `{right}`. For a product write "
                f"`{left}*{right}`, with brackets round a whole divisor; leave units out."
            )
        raise ExpressionError(cause, found.start)
