// Transient probabilities of a small, stiff chain, by squaring the matrix of a short step.
// Nothing is subtracted and each row is scaled back to a sum of 1, so errors add up from one
// squaring to the next and do not double.
#pragma once

#include "uniformization.hpp"

class Powers {
public:
    static constexpr size_t MOST_STATES = 1100;

    explicit Powers(const Matrix& matrix)
        : matrix_(matrix), exponent_(matrix.fastest > 0 ? -std::ilogb(matrix.fastest) : 0) {}

    // Whether this takes fewer operations than uniformization, for so many times up to `time`.
    bool pays(double time, size_t count) const {
        const double size = static_cast<double>(matrix_.size()), steps = uniform_rate(matrix_) * time;
        if (size > MOST_STATES || steps < 200) return false;
        const double sweep = size + matrix_.rates.size(), levels = std::log2(steps);
        const double building = (powers_.empty() ? 60 * size * sweep : 0) +
                                0.3 * size * size * size * std::max(0.0, levels - powers_.size());
        return steps > MOST_STEPS || building + count * (levels * size * size + 60 * sweep) < steps * sweep;
    }

    Vector advance(Vector vector, double time, Budget& budget) {
        // The step is a power of two, so the binary digits of the time pick the powers exactly.
        for (int level = std::ilogb(time) - exponent_; time > 0 && level >= 0; --level) {
            const double span = std::ldexp(1.0, exponent_ + level);
            if (time < span) continue;
            time -= span;
            vector = times(vector.data(), power(level, budget), budget);
        }
        return uniformize(matrix_, std::move(vector), time, budget);
    }

private:
    const Matrix& matrix_;
    int exponent_;
    std::vector<Vector> powers_;

    Vector times(const double* row, const Vector& square, Budget& budget) const {
        const size_t size = matrix_.size();
        budget.spend(size * size / 2);
        Vector result(size, 0);
        for (size_t i = 0; i < size; ++i) {
            if (row[i] < NEGLIGIBLE) continue;
            const double factor = row[i], *other = &square[i * size];
            for (size_t j = 0; j < size; ++j) result[j] += factor * other[j];
        }
        return result;
    }

    const Vector& power(size_t level, Budget& budget) {
        const size_t size = matrix_.size();
        while (powers_.size() <= level) {
            if (8.0 * size * size * powers_.size() > 6e8) throw std::bad_alloc();
            Vector square;
            square.reserve(size * size);
            for (size_t state = 0; state < size; ++state) {
                Vector row(size, 0);
                row[state] = 1;
                row = powers_.empty() ? uniformize(matrix_, std::move(row), std::ldexp(1.0, exponent_), budget)
                                      : times(&powers_.back()[state * size], powers_.back(), budget);
                double sum = 0;
                for (double each : row) sum += each;
                for (double each : row) square.push_back(each < NEGLIGIBLE ? 0 : each / sum);
            }
            powers_.push_back(std::move(square));
        }
        return powers_[level];
    }
};
