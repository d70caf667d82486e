// How each leaf bears on its part: one pass up and one pass down give it for all leaves.
#pragma once

#include <array>
#include <cmath>

#include "program.hpp"

// A sum of two doubles, good to about 31 digits. A slope is a difference of two nearly equal chances.
struct Wide {
    double head = 0, tail = 0;

    static Wide sum(double a, double b) {
        const double head = a + b, share = head - a;
        return {head, (a - (head - share)) + (b - share)};
    }
    Wide operator-() const { return {-head, -tail}; }
    Wide operator+(Wide other) const {
        const Wide heads = sum(head, other.head);
        return sum(heads.head, heads.tail + tail + other.tail);
    }
    Wide operator*(Wide other) const {
        const double product = times(head, other.head);
        if (product < 1e-290) return {product, 0};
        return sum(product, std::fma(head, other.head, -product) + head * other.tail + tail * other.head);
    }
};

// Adds to ranges and reads single places. It never subtracts, so a 0 stays 0.
class RangeSums {
public:
    explicit RangeSums(size_t size) : size_(size), sums_(2 * size) {}

    void add(size_t begin, size_t end, double yes, double no) {
        for (begin += size_, end += size_; begin < end; begin >>= 1, end >>= 1) {
            if (begin & 1) bump(begin++, yes, no);
            if (end & 1) bump(--end, yes, no);
        }
    }
    double at(size_t place, size_t side) const {
        double total = 0;
        for (place += size_; place > 0; place >>= 1) total += sums_[place][side];
        return total;
    }

private:
    size_t size_;
    std::vector<std::array<double, 2>> sums_;

    void bump(size_t index, double yes, double no) {
        sums_[index][0] += yes;
        sums_[index][1] += no;
    }
};

// For one level: its part's chances of true and false if the leaf is true, the same if the leaf is
// false, the difference that the leaf makes, and a bound on the error of that difference.
using Influence = std::array<double, 6>;

inline std::vector<Influence> influences(const Program& program, const std::vector<double>& yes,
                                         const std::vector<double>& no, double seconds) {
    Deadline deadline(seconds);
    const size_t first_slot = program.first_slot();
    Array<Wide> value(2 * program.slots());
    value[1] = {1, 0};
    for (size_t variable = 0; variable < program.variables; ++variable) {
        // The two must add up to 1 in all 31 digits, and the smaller is the better known.
        const size_t smaller = no.at(variable) < yes.at(variable);
        const double chance = smaller ? no[variable] : yes[variable];
        value[2 * (1 + variable) + smaller] = {chance, 0};
        value[2 * (1 + variable) + 1 - smaller] = Wide::sum(1, -chance);
    }
    for (size_t index = 0; index < program.steps.size(); ++index) {
        deadline.tick();
        const auto& step = program.steps[index];
        const uint32_t leaf = program.leaves[step.level];
        for (const uint32_t side : {0u, 1u})
            value[2 * (first_slot + index) + side] =
                value[leaf] * value[step.high ^ side] + value[leaf ^ 1] * value[step.low ^ side];
    }

    std::vector<Influence> found(program.leaves.size(), Influence{});
    std::vector<double> magnitudes(found.size(), 0);
    RangeSums passing(found.size());  // the paths that do not look at a level
    Array<double> reach(value.size(), 0);
    const double rounding = 1e-31 * static_cast<double>(found.size() + 4);
    for (const auto& part : program.parts) {
        const auto enter = [&](uint32_t from_level, uint32_t target, double chance) {
            const uint32_t level = target < 2 ? part.end_level : program.steps[(target >> 1) - first_slot].level;
            passing.add(from_level, level, times(chance, value[target].head), times(chance, value[target ^ 1].head));
            reach[target] += chance;
        };
        enter(part.first_level, part.root, 1);
        for (size_t index = part.end_step; index-- > part.first_step;) {
            deadline.tick();
            const auto& step = program.steps[index];
            const uint32_t leaf = program.leaves[step.level];
            Influence& own = found[step.level];
            for (const uint32_t side : {0u, 1u}) {
                const double chance = reach[2 * (first_slot + index) + side];
                if (chance == 0) continue;
                const uint32_t high = step.high ^ side, low = step.low ^ side;
                own[0] += times(chance, value[high].head);
                own[1] += times(chance, value[high ^ 1].head);
                own[2] += times(chance, value[low].head);
                own[3] += times(chance, value[low ^ 1].head);
                const uint32_t flip = value[high].head + value[low].head > 1;
                const Wide a = value[high ^ flip], b = value[low ^ flip];
                const double slope = (flip ? b + -a : a + -b).head;
                own[4] += chance * slope;
                magnitudes[step.level] += chance * std::abs(slope);
                own[5] += times(chance, times(rounding, a.head + b.head));
                enter(step.level + 1, high, times(chance, value[leaf].head));
                enter(step.level + 1, low, times(chance, value[leaf ^ 1].head));
            }
        }
    }
    for (size_t level = 0; level < found.size(); ++level) {
        for (size_t column = 0; column < 4; ++column) found[level][column] += passing.at(level, column & 1);
        // Under negation, slopes of both signs can cancel.
        found[level][5] += 1e-13 * (magnitudes[level] - std::abs(found[level][4]));
    }
    return found;
}
