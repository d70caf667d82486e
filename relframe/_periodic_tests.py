"""The unavailability of a component whose failures stay hidden until a periodic test.

The component is up, failed or under repair. Every step adds and multiplies chances, and none
subtracts, so small values keep their digits.
"""

import math

Row = tuple[float, ...]
Matrix = tuple[Row, ...]
"""From each of up, failed and under repair, the chances of being in each afterwards."""


def unavailability(*arguments: float) -> float:
    """The three forms of Open-PSA's `periodic-test`. At the time of a test it has not yet begun."""
    if min(arguments) < 0:
        raise ValueError("no argument can be negative")
    test_rate, harm, duration, usable, detection, bad_restart = 0.0, 0.0, 0.0, 1.0, 1.0, 0.0
    if len(arguments) == 4:
        repair_rate, (rate, period, first, time) = math.inf, arguments
    elif len(arguments) == 5:
        rate, repair_rate, period, first, time = arguments
    else:
        rate, test_rate, repair_rate, period, first, harm, duration = arguments[:7]
        usable, detection, bad_restart, time = arguments[7:]
    if period == 0 or duration > period:
        raise ValueError("the time between tests must be above 0, and no shorter than a test")
    if max(harm, detection, bad_restart) > 1:
        raise ValueError("a probability must be between 0 and 1")
    if time <= first:
        return -math.expm1(-rate * time)
    periods, since = divmod(time - first, period)
    # 0.3 is the third test of every 0.1, on whichever side the rounding falls.
    if since <= 4 * math.ulp(time) and periods:
        periods, since = periods - 1, period
    if repair_rate == math.inf:
        return -math.expm1(-rate * since)

    def waiting(span: float) -> Matrix:
        up, failed, under_repair = _after_repair(rate, repair_rate, span)
        restarted = ((1 - bad_restart) * up, bad_restart * up + failed, under_repair)
        return (math.exp(-rate * span), -math.expm1(-rate * span), 0.0), (0.0, 1.0, 0.0), restarted

    def testing(span: float) -> Matrix:
        broken = harm - (1 - harm) * math.expm1(-test_rate * span)
        intact = (1 - harm) * math.exp(-test_rate * span)
        found = (1 - detection, detection)
        return (intact, *(broken * each for each in found)), (0.0, *found), waiting(span)[2]

    state = waiting(first)[:1]
    cycle = _product(testing(duration), waiting(period - duration))
    for bit in reversed(f"{int(periods):b}"):
        state = _product(state, cycle) if bit == "1" else state
        cycle = _product(cycle, cycle)
    if since > duration:
        state = _product(_product(state, testing(duration)), waiting(since - duration))
    elif usable:
        state = _product(state, testing(since))
    else:
        # Only what comes back from repair during the test is up, since it is not being tested.
        return 1 - state[0][2] * waiting(since)[2][0]
    return min(1.0, state[0][1] + state[0][2])


def _after_repair(rate: float, repair_rate: float, span: float) -> Row:
    """From under repair: the chances of being up, failed again, and still under repair."""
    slow, fast = sorted((rate * span, repair_rate * span))
    gap = fast - slow
    mixing = math.exp(-slow) * (-math.expm1(-gap) / gap if gap else 1.0)
    if fast > 0.5:
        both = -math.expm1(-slow) - slow * mixing
    else:
        # The two terms above would cancel, so sum the series of their difference.
        terms = (
            (-1) ** n * sum(slow**i * fast ** (n - i) for i in range(n + 1)) / math.factorial(n + 2)
            for n in range(16)
        )
        both = slow * fast * sum(terms)
    return repair_rate * span * mixing, both, math.exp(-repair_rate * span)


def _product(left: Matrix, right: Matrix) -> Matrix:
    columns = list(zip(*right, strict=True))
    return tuple(
        tuple(sum(a * b for a, b in zip(row, column, strict=True)) for column in columns)
        for row in left
    )
