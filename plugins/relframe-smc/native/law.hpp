// Laws of time: drawing from them, and inverting them given the age already reached.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <tuple>
#include <vector>

#include "random.hpp"

constexpr double kNever = std::numeric_limits<double>::infinity();

class Law {
public:
    enum Kind { kExponential, kErlang, kWeibull, kLogNormal, kNormal, kUniform, kFixed };
    // The weight, kind and two parameters of each part of a mixture, in the order of the IR.
    using Fields = std::vector<std::tuple<double, int, double, double>>;

    explicit Law(const Fields& fields) {
        for (auto [weight, kind, a, b] : fields) parts_.push_back({weight, Kind(kind), a, b});
        first_ = parts_.at(0);
        single_ = parts_.size() == 1;
    }

    bool is(Kind kind) const { return single_ && first_.kind == kind; }

    [[gnu::noinline]] double draw(Random& random) const {
        if (single_) return first_.draw(random);
        double left = random.uniform();
        for (const Part& part : parts_)
            if ((left -= part.weight) < 0) return part.draw(random);
        return parts_.back().draw(random);
    }

    // Minus the logarithm of the chance to outlive the age.
    double hazard(double age) const {
        if (single_) return first_.hazard(age);
        double failed = 0, surviving = 0;
        for (const Part& part : parts_) {
            const double each = part.hazard(age);
            failed -= part.weight * std::expm1(-each);
            surviving += part.weight * std::exp(-each);
        }
        return from_chances(failed, surviving);
    }

    // The cumulative hazard over a span of age.
    double hazard_over(double age, double span) const {
        return is(kExponential) ? first_.a * span : std::max(0.0, hazard(age + span) - hazard(age));
    }

    bool has_jump() const {
        return std::any_of(parts_.begin(), parts_.end(), [](const Part& part) { return part.kind == kFixed; });
    }

    bool inverts_quickly() const { return is(kExponential) || is(kWeibull); }

    // The lifetime at this quantile among those that outlive `age`. It may be kNever in place of
    // anything beyond `oldest`.
    double quantile(double share, double age = 0, double oldest = kNever) const {
        // The plain logarithm is quicker, and as good unless the share is small.
        const double more = share > 0x1p-10 ? -std::log(1 - share) : -std::log1p(-share);
        if (is(kExponential)) return age + more / first_.a;
        return age_after(more, age, oldest);
    }

    // The age at which the cumulative hazard is this much `more` than at `age`.
    [[gnu::noinline]] double age_after(double more, double age, double oldest) const {
        if (is(kExponential)) return age + more / first_.a;
        if (is(kFixed)) return first_.a;
        const double wanted = more + (age > 0 ? hazard(age) : 0);
        if (is(kWeibull)) return first_.b * std::pow(wanted, 1 / first_.a);
        if (hazard(age) >= wanted) return age;
        if (hazard(oldest) < wanted) return kNever;
        // Halving the bits, and not the values, finds any magnitude and lands exactly on a jump.
        uint64_t low = as<uint64_t>(age), high = as<uint64_t>(oldest);
        while (high - low > (single_ ? 1u << 12 : 1u)) {
            const uint64_t middle = low + (high - low) / 2;
            (hazard(as<double>(middle)) >= wanted ? high : low) = middle;
        }
        return as<double>(high);
    }

private:
    template <class To, class From>
    static To as(From from) {
        To to;
        std::memcpy(&to, &from, sizeof to);
        return to;
    }

    // Whichever of the two is smaller has the more digits.
    static double from_chances(double failed, double surviving) {
        return failed < 0.5 ? -std::log1p(-failed) : -std::log(surviving);
    }

    static double normal_below(double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; }

    static double erlang_hazard(double stages, double mean) {
        if (mean <= 0 || mean == kNever) return mean;
        int sign;  // std::lgamma writes to a global, which threads would share.
        const double edge = stages * std::log(mean) - mean - lgamma_r(stages + 1, &sign);
        // Sum the smaller tail of the number of stages passed, outwards from its edge.
        double sum = 0, term = 1;
        if (mean < stages) {
            for (double k = stages + 1; term > sum * 1e-17; ++k) sum += term, term *= mean / k;
            return -std::log1p(-std::exp(edge) * sum);
        }
        for (double k = stages; k > 0 && term > sum * 1e-17; --k) term *= k / mean, sum += term;
        return -edge - std::log(sum);
    }

    struct Part {
        double weight;
        Kind kind;
        double a, b;

        double draw(Random& random) const {
            switch (kind) {
                case kExponential: return random.exponential() / a;
                case kErlang: return random.gamma(b) / a;
                case kWeibull: return random.weibull(a, b);
                case kLogNormal: return std::exp(a + b * random.normal());
                case kNormal:
                    for (;;)
                        if (const double time = a + b * random.normal(); time > 0) return time;
                case kUniform: return random.uniform(a, b);
                default: return a;
            }
        }

        double hazard(double age) const {
            switch (kind) {
                case kExponential: return a > 0 ? a * age : 0;
                case kErlang: return a > 0 ? erlang_hazard(b, a * age) : 0;
                case kWeibull: return std::pow(age / b, a);
                case kLogNormal: {
                    const double z = (std::log(age) - a) / b;
                    return from_chances(normal_below(z), normal_below(-z));
                }
                case kNormal: {
                    const double start = -a / b, width = age / b, middle = start + width / 2;
                    // A difference over so short a span would lose its digits.
                    const double failed =
                        width < 1e-6 ? width * std::exp(-middle * middle / 2) / std::sqrt(2 * M_PI)
                                     : normal_below(start + width) - normal_below(start);
                    const double kept = normal_below(-start);
                    return from_chances(failed / kept, normal_below(-start - width) / kept);
                }
                case kUniform: return -std::log1p(-std::clamp((age - a) / (b - a), 0.0, 1.0));
                default: return age >= a ? kNever : 0;
            }
        }
    };

    std::vector<Part> parts_;
    Part first_;
    bool single_;
};
