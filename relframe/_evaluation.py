"""Works a term out in ever higher precision, until its digits are certain.

This is the strategy of Ziv's correctly rounded functions, applied to a whole formula.
"""

import functools
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction

from relframe._arithmetic import EXACT, Arithmetic, Undecided, Value
from relframe._balls import SMALLEST, Ball
from relframe._functions import FUNCTIONS
from relframe._terms import Call, ExpressionError, Literal, Term, names_in, text_of
from relframe.ir._numbers import Derived, term_of

# The third can lose the whole range of floats to cancellation, and the last takes milliseconds.
_PRECISIONS = (192, 768, 3072, 12288)
# Fractions of this length are still quick, and hold any float.
FRACTION_BITS = 4096
_QUICK = Arithmetic(Ball.around, FRACTION_BITS)


@functools.lru_cache(maxsize=4096)
def _fraction(text: str) -> Value:
    top, bottom = Decimal(text).as_integer_ratio() if float(text) else (0, 1)
    return top if bottom == 1 else Fraction(top, bottom)


class Pass:
    """The values of terms in one arithmetic. Parameters are worked out from their own terms."""

    def __init__(self, numbers: Arithmetic, parameters: Mapping[str, float], time: float) -> None:
        self.numbers = numbers
        self._parameters = parameters
        self._time = Literal(repr(float(time)))
        self._known: dict[str, Value] = {}

    def value(self, term: Term) -> Value:
        if isinstance(term, Literal):
            return _fraction(term.text)
        if isinstance(term, str):
            return self._parameter(term)
        name, terms = term
        if name == "time":
            return self.value(self._time)
        if name == "switch":
            cases = zip(terms[:-1:2], terms[1::2], strict=True)
            return self.value(next((x for holds, x in cases if self.value(holds)), terms[-1]))
        return self.call(name, [self.value(each) for each in terms])

    def call(self, name: str, values: list[Value]) -> Value:
        try:
            return self.numbers.shortened(FUNCTIONS[name](self.numbers, *values))
        except ValueError as error:
            shown = ", ".join(f"{self.example(each):.6g}" for each in values)
            raise ExpressionError(f"{name}({shown}) has no value: {error}") from error

    def example(self, value: Value) -> float:
        """The value, for a message."""
        return float(value if type(value) in EXACT else value.middle())

    def _parameter(self, name: str) -> Value:
        if name not in self._parameters:
            raise ExpressionError(f"{name!r} is neither a number nor a parameter")
        if not isinstance(number := self._parameters[name], Derived):
            return self.value(term_of(number))
        # No recursion: a chain of parameters can be long.
        stack = [(name, False)]
        while stack:
            each, is_ready = stack.pop()
            if is_ready:
                try:
                    self._known[each] = self.value(term_of(self._parameters[each]))
                except (ExpressionError, ArithmeticError, Undecided) as error:
                    # It matters only if a `switch` does not pass it by.
                    self._known[each] = error
            elif each not in self._known and isinstance(self._parameters.get(each), Derived):
                self._known[each] = ExpressionError(f"{each!r} is defined by itself")
                stack.append((each, True))
                stack += ((used, False) for used in names_in(term_of(self._parameters[each])))
        if isinstance(value := self._known[name], Exception):
            raise value.with_traceback(None)
        return value


class Evaluator:
    """A pass for each precision that has been needed."""

    def __init__(
        self,
        parameters: Mapping[str, float],
        time: float,
        begin: Callable[[Arithmetic, Mapping[str, float], float], Pass] = Pass,
    ) -> None:
        self._begin: Callable[[Arithmetic], Pass] = lambda numbers: begin(numbers, parameters, time)
        self._passes = {0: self._begin(_QUICK)}

    def rounded(self, term: Term, text: str = "") -> float:
        """The term's value. It is 0 only if that is proved, and otherwise at least 5e-324."""
        for bits in (0, *_PRECISIONS):
            if bits not in self._passes:
                from relframe._long_intervals import Interval

                enclose = functools.partial(Interval.around, bits)
                self._passes[bits] = self._begin(Arithmetic(enclose, FRACTION_BITS + 4 * bits))
            try:
                return rounded(self._passes[bits].value(term))  # type: ignore[no-any-return]
            except Undecided:
                continue
            except ArithmeticError as error:
                raise ExpressionError(f"{text or text_of(term)!r} has no finite value") from error
        raise ExpressionError(
            f"the value of {text or text_of(term)!r} cannot be certified: even with "
            f"{int(_PRECISIONS[-1] * math.log10(2)):,} digits, it cancels or falls on a jump"
        )

    def equals(self, term: Term, number: float) -> bool:
        """Whether the term is plainly equal to the shortest decimal that gives this float."""
        try:
            gap = self._passes[0].value(Call("-", (term, term_of(number))))
        except Undecided:
            return False
        return type(gap) in EXACT and not gap


def rounded(value: Value) -> Value:
    """The float for a value, or the floats for an array of them."""
    if type(value) not in EXACT:
        return value.rounded()
    return float(value) or SMALLEST * ((value > 0) - (value < 0))
