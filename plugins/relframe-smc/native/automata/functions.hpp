// The mathematical and random functions of the language. NaN means that there is no value.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "../random.hpp"

inline double whole(double value) { return std::fabs(value + 0.5) <= 2147483647.5 ? value : NAN; }
inline int64_t bits(double value) { return static_cast<int64_t>(value); }
inline double power_of_two(double count) {
    return count >= 0 && count < 32 ? std::ldexp(1.0, static_cast<int>(count)) : NAN;
}

struct Function {
    const char* name;
    double (*apply)(double, double);
};

#define NAMED(name, value) \
    {name, [](double x, [[maybe_unused]] double y) -> double { return value; }}
#define UNARY(name) NAMED(#name, std::name(x))
#define BINARY(name) NAMED(#name, std::name(x, y))
inline const Function kFunctions[] = {
    UNARY(acos), UNARY(acosh), UNARY(asin), UNARY(asinh), UNARY(atan), UNARY(atanh), UNARY(cbrt),
    UNARY(ceil), UNARY(cos), UNARY(cosh), UNARY(erf), UNARY(erfc), UNARY(exp), UNARY(exp2),
    UNARY(expm1), UNARY(fabs), UNARY(floor), UNARY(lgamma), UNARY(log10), UNARY(log1p), UNARY(log2),
    UNARY(sin), UNARY(sinh), UNARY(sqrt), UNARY(tan), UNARY(tanh), UNARY(trunc), UNARY(isfinite),
    UNARY(isinf), UNARY(isnan), UNARY(isnormal), UNARY(tgamma), UNARY(round), UNARY(logb),
    UNARY(signbit), BINARY(atan2), BINARY(copysign), BINARY(fmod), BINARY(hypot), BINARY(pow),
    BINARY(nextafter), BINARY(fdim), BINARY(fmin), BINARY(fmax),
    NAMED("ln", std::log(x)),
    NAMED("fint", whole(std::trunc(x)) + 0.0),
    NAMED("ldexp", std::isnan(y) ? y : std::ldexp(x, static_cast<int>(std::clamp(y, -1e6, 1e6)))),
    NAMED("whole**", whole(std::trunc(std::pow(x, y)))),
    NAMED("&", bits(x) & bits(y)),
    NAMED("|", bits(x) | bits(y)),
    NAMED("^", bits(x) ^ bits(y)),
    NAMED("<<", whole(x * power_of_two(y))),
    NAMED(">>", std::floor(x / power_of_two(y))),
};
#undef BINARY
#undef UNARY
#undef NAMED

// Counts the arrivals of a Poisson process, a large share of them at a time.
inline double poisson(Random& random, double mean) {
    double count = 0;
    while (mean > 30) {
        const double arrivals = std::floor(mean - 6 * std::sqrt(mean)) + 1;
        if (arrivals < 2) break;
        const double time = random.gamma(arrivals);
        // Too far, once in 1e9 draws: the earlier arrivals lie uniformly before this one.
        if (time > mean) {
            for (double earlier = 1; earlier < arrivals; ++earlier)
                count += random.chance(mean / time);
            return count;
        }
        count += arrivals;
        mean -= time;
    }
    while ((mean -= random.exponential()) > 0) ++count;
    return count;
}

inline double triangular(Random& random, double low, double mode, double high) {
    const double share = random.uniform(), width = high - low;
    if (share * width < mode - low) return low + std::sqrt(share * width * (mode - low));
    return high - std::sqrt((1 - share) * width * (high - mode));
}

inline double beta(Random& random, double first, double second) {
    // In logarithms, because a gamma variate of a small shape can underflow.
    auto logarithm = [&](double shape) {
        const double larger = std::log(random.gamma(shape + 1));
        return larger - random.exponential() / shape;
    };
    const double x = logarithm(first), y = logarithm(second);
    return 1 / (1 + std::exp(y - x));
}

// The gamma sampler would reject every candidate for an infinite shape, and never return.
inline bool is_shape(double value) { return value > 0 && std::isfinite(value); }

struct Distribution {
    const char* name;
    double (*draw)(Random&, const double*);
};

#define LAW(name, valid, value) \
    {name, [](Random& random, const double* p) -> double { return (valid) ? (value) : NAN; }}
inline const Distribution kDistributions[] = {
    LAW("random", true, p[0] * random.uniform()),
    LAW("random_poisson", p[0] >= 0 && p[0] < 1e9, poisson(random, p[0])),
    LAW("random_normal", p[1] >= 0, p[0] + p[1] * random.normal()),
    LAW("random_weibull", p[0] > 0 && p[1] > 0, random.weibull(p[0], p[1])),
    LAW("random_gamma", is_shape(p[0]) && p[1] > 0, p[1] * random.gamma(p[0])),
    LAW("random_beta", is_shape(p[0]) && is_shape(p[1]), beta(random, p[0], p[1])),
    LAW("random_arcsine", p[0] <= p[1],
        p[0] + (p[1] - p[0]) * std::pow(std::sin(M_PI / 2 * random.uniform()), 2)),
    LAW("random_tri", p[0] <= p[1] && p[1] <= p[2], triangular(random, p[0], p[1], p[2])),
};
#undef LAW
