// Random numbers. The standard library's distributions differ between compilers, so none is used.
#pragma once

#include <cmath>
#include <cstdint>

// The xoshiro256++ generator. Each run of each stream has its own sequence, so a run's outcome
// does not depend on the batch, thread or machine that it falls to.
class Random {
public:
    Random(uint64_t seed, uint64_t stream, uint64_t run) {
        uint64_t key = mix(mix(mix(seed + kGolden) + stream) + run * kGolden);
        for (uint64_t& word : state_) word = mix(key += kGolden);
    }

    uint64_t bits() {
        const uint64_t result = rotate(state_[0] + state_[3], 23) + state_[0];
        const uint64_t shifted = state_[1] << 17;
        state_[2] ^= state_[0];
        state_[3] ^= state_[1];
        state_[1] ^= state_[2];
        state_[0] ^= state_[3];
        state_[2] ^= shifted;
        state_[3] = rotate(state_[3], 45);
        return result;
    }

    // Strictly between 0 and 1.
    double uniform() { return (static_cast<int64_t>(bits() >> 12) + 0.5) * 0x1p-52; }
    double uniform(double low, double high) { return low + (high - low) * uniform(); }
    bool chance(double probability) { return uniform() < probability; }
    uint64_t below(uint64_t count) { return static_cast<uint64_t>(uniform() * count); }
    // Of rate 1.
    double exponential() { return -std::log(uniform()); }

    // Of mean 0 and deviation 1, by the polar method.
    double normal() {
        for (;;) {
            const double x = uniform(-1, 1), y = uniform(-1, 1), square = x * x + y * y;
            if (square < 1) return x * std::sqrt(-2 * std::log(square) / square);
        }
    }

    // Of scale 1, by Marsaglia and Tsang's method.
    double gamma(double shape) {
        if (shape == 1) return exponential();
        if (shape < 1) {
            const double larger = gamma(shape + 1);
            return larger * std::pow(uniform(), 1 / shape);
        }
        const double base = shape - 1.0 / 3, spread = 1 / std::sqrt(9 * base);
        for (;;) {
            const double x = normal(), root = 1 + spread * x, cube = root * root * root;
            if (root > 0 && std::log(uniform()) < x * x / 2 + base * (1 - cube + std::log(cube)))
                return base * cube;
        }
    }

    double weibull(double shape, double scale) { return scale * std::pow(exponential(), 1 / shape); }

    // The finaliser of SplitMix64, which also serves as a hash.
    static uint64_t mix(uint64_t word) {
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
        word = (word ^ word >> 27) * 0x94D049BB133111EB;
        return word ^ word >> 31;
    }

private:
    static constexpr uint64_t kGolden = 0x9E3779B97F4A7C15;
    static uint64_t rotate(uint64_t word, int by) { return word << by | word >> (64 - by); }

    uint64_t state_[4];
};
