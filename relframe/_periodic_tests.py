"""The unavailability of a component whose failures stay hidden until a periodic test.

The component is up, failed or under repair.
"""

import math
from fractions import Fraction

from relframe._arithmetic import Arithmetic, Value, divided

Row = tuple[Value, ...]
Matrix = tuple[Row, ...]
"""From each of up, failed and under repair, the chances of being failed and under repair later."""
# A time comes as a float. Within its rounding of a test, it is the time of that test.
_JUST_BELOW_ONE = 1 - Fraction(1, 2**50)


def unavailability(numbers: Arithmetic, *arguments: Value) -> Value:
    """The three forms of Open-PSA's `periodic-test`. At the time of a test it has not yet begun."""
    if any(each < 0 for each in arguments):
        raise ValueError("no argument can be negative")
    test_rate, harm, duration, usable, detection, bad_restart = 0, 0, 0, 1, 1, 0
    if len(arguments) == 4:
        repair_rate, (rate, period, first, time) = 0, arguments
    elif len(arguments) == 5:
        rate, repair_rate, period, first, time = arguments
    else:
        rate, test_rate, repair_rate, period, first, harm, duration = arguments[:7]
        usable, detection, bad_restart, time = arguments[7:]
    if period == 0 or duration > period:
        raise ValueError("the time between tests must be above 0, and no shorter than a test")
    if any(each > 1 for each in (harm, detection, bad_restart)):
        raise ValueError("a probability must be between 0 and 1")
    if time <= first:
        return 1 - numbers.exp(-rate * time)
    periods = max(0, -math.floor(divided(first - time * _JUST_BELOW_ONE, period)) - 1)
    since = time - first - periods * period
    if len(arguments) == 4:
        return 1 - numbers.exp(-rate * since)

    def waiting(span: Value) -> Matrix:
        lasted, unrepaired = numbers.exp(-rate * span), numbers.exp(-repair_rate * span)
        if rate == repair_rate:
            up = rate * span * lasted
        else:
            up = divided(repair_rate, repair_rate - rate) * (lasted - unrepaired)
        return (1 - lasted, 0), (1, 0), (1 - up * (1 - bad_restart) - unrepaired, unrepaired)

    def testing(span: Value) -> Matrix:
        broken = 1 - (1 - harm) * numbers.exp(-test_rate * span)
        found = (1 - detection, detection)
        return tuple(broken * each for each in found), found, waiting(span)[2]

    def product(left: Matrix, right: Matrix) -> Matrix:
        # What is neither failed nor under repair is up.
        columns = [(x, y - x, z - x) for x, y, z in zip(*right, strict=True)]
        return tuple(
            tuple(numbers.shortened(x + failed * y + repaired * z) for x, y, z in columns)
            for failed, repaired in left
        )

    state: Matrix = ((1 - numbers.exp(-rate * first), 0),)
    test = testing(duration)
    cycle = product(test, waiting(period - duration))
    while periods:
        periods, is_odd = divmod(periods, 2)
        state = product(state, cycle) if is_odd else state
        cycle = product(cycle, cycle) if periods else cycle
    if since > duration:
        state = product(product(state, test), waiting(since - duration))
    elif usable:
        state = product(state, testing(since))
    else:
        # Only what comes back from repair during the test is up, since it is not being tested.
        return 1 - state[0][1] * (1 - sum(waiting(since)[2]))
    return sum(state[0])
