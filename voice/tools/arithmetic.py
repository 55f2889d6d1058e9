"""Exact arithmetic on a parsed expression. Nothing is executed, and every value is bounded."""

import ast
import math
import operator
import re
from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction

from voice.errors import InputError

_MAX_LENGTH = 200
_MAX_BITS = 1000
_SIGNS = str.maketrans({"^": "**", "×": "*", "÷": "/", "−": "-"})
_CONSTANTS = {"pi": Fraction(math.pi), "e": Fraction(math.e)}
_SCALES = ((15, "quadrillion"), (12, "trillion"), (9, "billion"))
_UNREADABLE = "I can't work that out."
_TOO_BIG = "That number has too many digits for me."


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    if exponent.denominator == 1 and _bits(base) * abs(exponent) <= 2 * _MAX_BITS:
        return base**exponent.numerator
    if base == 0 and exponent < 0:
        raise ZeroDivisionError
    # Floats overflow at once, where integers would grind on.
    result = math.pow(base, exponent)
    if base and not result:
        raise OverflowError
    return Fraction(f"{result:.15g}")


_OPERATORS: dict[type[ast.operator], tuple[str, Callable[[Fraction, Fraction], Fraction]]] = {
    ast.Add: ("plus", operator.add),
    ast.Sub: ("minus", operator.sub),
    ast.Mult: ("times", operator.mul),
    ast.Div: ("divided by", operator.truediv),
    ast.Mod: ("modulo", operator.mod),
    ast.Pow: ("to the power of", _power),
}


def answer(expression: str) -> str:
    """Return a sentence with the value. A simple sum is said back, so that a mishearing shows."""
    tree = _parse(expression)
    try:
        value = _say_number(_evaluate(tree))
    except ZeroDivisionError:
        raise InputError("I can't divide by zero.") from None
    except OverflowError:
        raise InputError(_TOO_BIG) from None
    except ValueError:
        raise InputError("That has no real answer.") from None
    match tree:
        case ast.BinOp(ast.Constant() as left, sign, ast.Constant() as right):
            first, second = _say_number(_evaluate(left)), _say_number(_evaluate(right))
            return f"{first} {_OPERATORS[type(sign)][0]} {second} is {value}."
    return f"That is {value}."


def _say_number(value: Fraction) -> str:
    """Write a number without signs or exponents, and with "about" if it had to be rounded."""
    size = abs(value)
    if size >= 10**18 or 0 < size < Fraction(1, 10**6):
        rounded = _significant(size, 4)
        power = rounded.adjusted()
        words = f"{_plain(rounded.scaleb(-power))} times 10 to the power of {_say_number(Fraction(power))}"
    else:
        whole_digits = len(str(int(size)))
        exact = _significant(size, whole_digits + 6)
        rounded = exact if exact == size else _significant(size, max(4, whole_digits + 2))
        words = _scaled(rounded)
    return ("" if rounded == size else "about ") + ("minus " if value < 0 else "") + words


def _significant(size: Fraction, digits: int) -> Decimal:
    return Context(prec=digits).divide(Decimal(size.numerator), Decimal(size.denominator))


def _scaled(number: Decimal) -> str:
    for power, name in _SCALES:
        if number >= 10**power and number % 10 ** (power - 2) == 0:
            return f"{_plain(number.scaleb(-power))} {name}"
    return _plain(number)


def _plain(number: Decimal) -> str:
    # Without separators, synthesizers read 1984 as a year and 1234567 digit by digit.
    return f"{number.normalize():,f}"


def _parse(expression: str) -> ast.expr:
    if len(expression) > _MAX_LENGTH:
        raise InputError("That sum is too long for me.")
    source = re.sub(r"(?<=\d),(?=\d{3}\b)", "", expression.translate(_SIGNS)).strip(" =?")
    try:
        return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        raise InputError(_UNREADABLE) from None


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _evaluate(node: ast.expr) -> Fraction:
    value = _value_of(node)
    if _bits(value) > _MAX_BITS:
        value = Fraction(float(value))
        if not 2.0**-_MAX_BITS < abs(value) < 2.0**_MAX_BITS:
            raise OverflowError
    return value


def _value_of(node: ast.expr) -> Fraction:
    match node:
        case ast.Constant(int() | float() as number) if not isinstance(number, bool):
            return Fraction(Decimal(repr(number)))
        case ast.Name(name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.UnaryOp(ast.USub(), operand):
            return -_evaluate(operand)
        case ast.UnaryOp(ast.UAdd(), operand):
            return _evaluate(operand)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)][1](_evaluate(left), _evaluate(right))
        case ast.Call(ast.Name("sqrt"), [operand], []):
            return _power(_evaluate(operand), Fraction(1, 2))
    raise InputError(_UNREADABLE)
