// Finished diagrams, flattened for weighing. One diagram may be a variable of the next.
#pragma once

#include <limits>
#include <utility>

#include "build.hpp"

using Columns = std::pair<std::vector<double>, std::vector<double>>;

// What is possible never rounds to 0, so that an underflow can be told from "cannot happen".
inline double times(double a, double b) {
    constexpr double least = std::numeric_limits<double>::min();
    const double floor = std::min(a, b) > 0 ? least : 0.0;
    return std::max(a * b, floor);
}

// Slot 0 is false, slot 1 + v is variable v, and the steps follow. A reference is twice a slot,
// plus 1 if negated. Levels are numbered through all parts.
class Program {
public:
    struct Step {
        uint32_t level, low, high;
    };
    struct Part {
        uint32_t root, first_level, end_level;
        size_t first_step, end_step;
    };

    explicit Program(uint32_t variables) : variables(variables) {}

    uint32_t variables;
    Array<Step> steps;
    std::vector<Part> parts;
    std::vector<uint32_t> leaves;  // the reference that each level stands for

    size_t first_slot() const { return 1 + variables; }
    size_t slots() const { return first_slot() + steps.size(); }

    // Appends a finished build, whose levels stand for `references`, and returns its reference.
    // As no low edge is negated, an even reference is false when all its leaves are.
    uint32_t append(const Build& build, const std::vector<uint32_t>& references) {
        const Table& table = build.manager.table;
        const Edge root = build.root();
        const auto first_level = static_cast<uint32_t>(leaves.size());
        const size_t first_step = steps.size();
        leaves.insert(leaves.end(), references.begin(), references.end());
        // Children are made before their parents, so one pass each way does it.
        Array<uint32_t> placed((root >> 1) + 1, 0);
        placed[root >> 1] = 1;
        for (uint32_t index = root >> 1; index > 0; --index)
            if (placed[index]) placed[table[2 * index].low >> 1] = placed[table[2 * index].high >> 1] = 1;
        placed[0] = 0;
        const auto moved = [&](Edge edge) { return 2 * placed[edge >> 1] + (edge & 1); };
        for (uint32_t index = 1; index <= root >> 1; ++index) {
            if (!placed[index]) continue;
            const Node& node = table[2 * index];
            placed[index] = static_cast<uint32_t>(slots());
            steps.push_back({first_level + node.level, moved(node.low), moved(node.high)});
        }
        const auto end_level = static_cast<uint32_t>(leaves.size());
        parts.push_back({moved(root) & ~1u, first_level, end_level, first_step, steps.size()});
        return moved(root);
    }

    // The chances that each of `roots` is true and false, for `count` settings of the variables.
    std::vector<Columns> weigh(const std::vector<uint32_t>& roots, const std::vector<Columns>& chances,
                               size_t count, double seconds) const {
        if (chances.size() != variables) throw std::invalid_argument("one entry for each variable");
        // Several settings at once share the cost of finding a node's children.
        if (count >= 4 && steps.size() < 1 << 20) return weigh_in<8>(roots, chances, count, seconds);
        return weigh_in<1>(roots, chances, count, seconds);
    }

private:
    // Both chances are carried along, so that a negation never needs a subtraction.
    template <size_t LANES>
    std::vector<Columns> weigh_in(const std::vector<uint32_t>& roots, const std::vector<Columns>& chances,
                                  size_t count, double seconds) const {
        struct Lanes {
            double at[LANES];
        };
        Deadline deadline(seconds);
        Array<Lanes> value(2 * slots());
        std::fill_n(value[1].at, LANES, 1.0);
        std::vector<Columns> result(roots.size());
        for (size_t start = 0; start < count; start += LANES) {
            const size_t used = std::min(LANES, count - start);
            Lanes* next = value.data() + 2;
            for (const auto& [yes, no] : chances) {
                for (size_t lane = 0; lane < used; ++lane) {
                    next[0].at[lane] = yes.at(start + lane);
                    next[1].at[lane] = no.at(start + lane);
                }
                next += 2;
            }
            for (const Step& step : steps) {
                deadline.tick();
                const Lanes yes = value[leaves[step.level]], no = value[leaves[step.level] ^ 1];
                for (const uint32_t side : {0u, 1u}) {
                    const Lanes high = value[step.high ^ side], low = value[step.low ^ side];
                    for (size_t lane = 0; lane < LANES; ++lane)
                        next->at[lane] = times(yes.at[lane], high.at[lane]) + times(no.at[lane], low.at[lane]);
                    ++next;
                }
            }
            for (size_t index = 0; index < roots.size(); ++index) {
                auto& [yes, no] = result[index];
                yes.insert(yes.end(), value.at(roots[index]).at, value[roots[index]].at + used);
                no.insert(no.end(), value[roots[index] ^ 1].at, value[roots[index] ^ 1].at + used);
            }
        }
        return result;
    }
};
