// Transient probabilities by uniformization. Every term is positive, and the series is cut only
// when what remains is negligible beside the smallest probability, so the error is relative.
#pragma once

#include <cmath>
#include <limits>

#include "budget.hpp"
#include "chain.hpp"

using Vector = std::vector<double>;

constexpr double TRUNCATION = 1e-14, NEGLIGIBLE = 1e-305;
// Stands for a probability that is positive, but negligible.
constexpr double POSSIBLE = std::numeric_limits<double>::min();
// Rounding can grow by one unit in each step, and must stay well below 1e-9.
constexpr double MOST_STEPS = 2e6;

// The Poisson probabilities that are not negligible, and the tail beyond each.
class Poisson {
public:
    explicit Poisson(double mean) {
        const auto mode = static_cast<size_t>(mean);
        first_ = mode;
        for (double term = 1; term > NEGLIGIBLE; term *= first_-- / mean) {
            weights_.push_back(term);
            if (first_ == 0) break;
        }
        first_ = mode + 1 - weights_.size();
        std::reverse(weights_.begin(), weights_.end());
        while (weights_.back() > NEGLIGIBLE) weights_.push_back(weights_.back() * mean / end());
        tails_.assign(weights_.size() + 1, 0);
        for (size_t i = weights_.size(); i-- > 0;) tails_[i] = tails_[i + 1] + weights_[i];
        scale_ = 1 / tails_[0];
    }

    size_t begin() const { return first_; }
    size_t end() const { return first_ + weights_.size(); }
    double weight(size_t step) const { return step < first_ ? 0 : weights_[step - first_] * scale_; }
    double beyond(size_t step) const { return step < first_ ? 1 : tails_[step + 1 - first_] * scale_; }

private:
    size_t first_;
    Vector weights_, tails_;
    double scale_;
};

// A little above the fastest exit, so that the chance of staying keeps its digits.
inline double uniform_rate(const Matrix& matrix) { return 1.02 * matrix.fastest; }

inline double smallest_positive(const Vector& values) {
    double smallest = std::numeric_limits<double>::max();
    for (double value : values)
        if (value > POSSIBLE && value < smallest) smallest = value;
    return smallest;
}

// POSSIBLE for each state that has some mass after any time, so that an underflow is not taken for 0.
inline Vector within_reach(const Matrix& matrix, const Vector& start) {
    Vector floors(start.size(), 0);
    std::vector<size_t> waiting;
    const auto reach = [&](size_t state) {
        if (std::exchange(floors[state], POSSIBLE) == 0) waiting.push_back(state);
    };
    for (size_t state = 0; state < start.size(); ++state)
        if (start[state] > 0) reach(state);
    while (!waiting.empty()) {
        const size_t state = waiting.back();
        waiting.pop_back();
        for (size_t i = matrix.starts[state]; i < matrix.starts[state + 1]; ++i) reach(matrix.targets[i]);
    }
    return floors;
}

inline void raise_to(const Vector& floors, Vector& values) {
    for (size_t i = 0; i < values.size(); ++i) values[i] = std::max(values[i], floors[i]);
}

// The jumps of the uniformized chain, one after another.
class Jumps {
public:
    Vector current;

    Jumps(const Matrix& matrix, Vector start, Budget& budget)
        : current(std::move(start)), matrix_(matrix), budget_(budget), reached_(current.size(), 0) {}

    // Whether the last jump reached no state for the first time, so that no later one will.
    bool has_spread() const { return has_spread_; }

    void next() {
        budget_.spend(matrix_.size() + matrix_.rates.size());
        const double inverse = 1 / uniform_rate(matrix_);
        following_.assign(current.size(), 0);
        has_spread_ = true;
        for (size_t state = 0; state < current.size(); ++state) {
            // Subnormal numbers are slow, and below what is reported.
            if (current[state] < NEGLIGIBLE) continue;
            has_spread_ &= reached_[state] != 0;
            reached_[state] = 1;
            const double share = current[state] * inverse;
            following_[state] += current[state] - share * matrix_.exits[state];
            for (size_t i = matrix_.starts[state]; i < matrix_.starts[state + 1]; ++i)
                following_[matrix_.targets[i]] += share * matrix_.rates[i];
        }
        current.swap(following_);
    }

private:
    const Matrix& matrix_;
    Budget& budget_;
    Vector following_;
    std::vector<uint8_t> reached_;
    bool has_spread_ = false;
};

// Sums the series for `measure(vector)`, and gives each term to `keep`.
template <class Measure, class Keep>
Vector poisson_sum(const Matrix& matrix, Vector start, double time, Budget& budget, Measure measure, Keep keep) {
    if (uniform_rate(matrix) * time > MOST_STEPS)
        throw Unsolvable("the rates are too stiff for a chain of " + std::to_string(matrix.size()) + " states");
    double mass = 0;
    for (double each : start) mass += each;
    const Poisson poisson(uniform_rate(matrix) * time);
    Jumps jumps(matrix, std::move(start), budget);
    Vector sum;
    for (size_t step = 0; step < poisson.end(); ++step, jumps.next()) {
        const Vector& term = measure(jumps.current);
        keep(term);
        sum.resize(term.size());
        if (step < poisson.begin()) continue;
        const double weight = poisson.weight(step), rest = mass * poisson.beyond(step);
        for (size_t i = 0; i < term.size(); ++i) sum[i] += weight * term[i];
        if (rest <= TRUNCATION * mass && jumps.has_spread() && rest <= TRUNCATION * smallest_positive(sum)) break;
    }
    return sum;
}

inline Vector uniformize(const Matrix& matrix, Vector start, double time, Budget& budget) {
    if (time == 0 || matrix.fastest == 0) return start;
    const auto same = [](const Vector& vector) -> const Vector& { return vector; };
    return poisson_sum(matrix, std::move(start), time, budget, same, [](const Vector&) {});
}
