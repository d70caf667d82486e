// Finished diagrams, flattened for weighing. One diagram may be a variable of the next.
#pragma once

#include <limits>
#include <utility>
#include <vector>

#include "manager.hpp"

using Columns = std::pair<std::vector<double>, std::vector<double>>;

class Program {
public:
    // Slot 0 is false, and slot 1 + v is variable v. A reference is twice a slot, plus 1 if negated.
    explicit Program(uint32_t variables) : variables_(variables) {}

    // Appends the diagram under `root`, whose levels stand for `references`.
    uint32_t append(const Manager& manager, Edge root, const std::vector<uint32_t>& references) {
        const auto& nodes = manager.nodes();
        // Children are made before their parents, so one pass each way does it.
        std::vector<uint32_t> slots((root >> 1) + 1, 0);
        slots[root >> 1] = 1;
        for (uint32_t index = root >> 1; index > 0; --index)
            if (slots[index]) slots[nodes[index].low >> 1] = slots[nodes[index].high >> 1] = 1;
        slots[0] = 0;
        const auto moved = [&](Edge edge) { return 2 * slots[edge >> 1] + (edge & 1); };
        for (uint32_t index = 1; index <= root >> 1; ++index) {
            if (!slots[index]) continue;
            const Node& node = nodes[index];
            slots[index] = static_cast<uint32_t>(1 + variables_ + steps_.size());
            steps_.push_back({references.at(node.level), moved(node.low), moved(node.high)});
        }
        return moved(root);
    }

    size_t size() const { return steps_.size(); }

    // The chances that `root` is true and false, for each of `count` settings of the variables.
    // Both are carried along, so that a negation never needs a subtraction.
    Columns weigh(uint32_t root, const std::vector<Columns>& chances, size_t count, double seconds) const {
        if (chances.size() != variables_) throw std::invalid_argument("one entry for each variable");
        Deadline deadline(seconds);
        std::vector<double> value(2 * (1 + variables_ + steps_.size()));
        value[1] = 1;
        Columns result;
        for (size_t point = 0; point < count; ++point) {
            double* next = value.data() + 2;
            for (const auto& [yes, no] : chances) {
                *next++ = yes.at(point);
                *next++ = no.at(point);
            }
            for (const Step& step : steps_) {
                deadline.tick();
                const double yes = value[step.variable], no = value[step.variable ^ 1];
                *next++ = blend(yes, value[step.high], no, value[step.low]);
                *next++ = blend(yes, value[step.high ^ 1], no, value[step.low ^ 1]);
            }
            result.first.push_back(value.at(root));
            result.second.push_back(value.at(root ^ 1));
        }
        return result;
    }

private:
    struct Step {
        uint32_t variable, low, high;
    };
    uint32_t variables_;
    std::vector<Step> steps_;

    // What is possible never rounds to 0, so that an underflow can be told from "cannot happen".
    static double blend(double yes, double high, double no, double low) {
        const double sum = yes * high + no * low;
        if (sum >= std::numeric_limits<double>::min()) return sum;
        return (yes > 0 && high > 0) || (no > 0 && low > 0) ? std::numeric_limits<double>::min() : 0;
    }
};
