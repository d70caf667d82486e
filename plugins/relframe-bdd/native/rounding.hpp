// Certain bounds for a part whose diagram is too large: each gate is rounded up or down.
#pragma once

#include <array>
#include <cmath>
#include <tuple>

#include "program.hpp"

// Cuts a diagram down to about `most` nodes, at the least cost in probability. A node may
// become a constant. In a gate that no failure can mend, it may also be passed over: to take its
// leaf as failed rounds up, and to take it as working rounds down.
class Rounding {
public:
    // For a gate: whether it rounds up, whether it is monotone, and a loss too small to matter.
    using Rule = std::tuple<bool, bool, double>;

    Rounding(std::vector<double> chances, std::vector<Rule> rules, size_t most)
        : chances_(std::move(chances)), rules_(std::move(rules)), most_(most) {}

    Edge operator()(Manager& manager, Edge edge, size_t gate) {
        const auto [upward, monotone, negligible] = rules_.at(gate);
        // To round up is to round the negation down.
        return down(manager, edge ^ upward, !monotone ? DROPPED : upward ? HIGH : LOW, negligible) ^ upward;
    }

private:
    static constexpr size_t SMALL = 16;
    enum Fate { KEPT, DROPPED, LOW, HIGH };
    struct Entry {
        Edge edge;
        uint32_t level, low, high;
        double chance, reach;
        Fate fate = KEPT;
    };
    std::vector<double> chances_;  // of each level
    std::vector<Rule> rules_;
    size_t most_;
    Array<uint32_t> places_;  // of each edge among the entries, if that entry is its own
    Array<Entry> entries_;

    bool is_listed(Edge edge) const { return places_[edge] < entries_.size() && entries_[places_[edge]].edge == edge; }

    void list(Manager& manager, Edge root) {
        places_.resize(std::max(places_.size(), 2 * manager.table.size()));
        entries_.assign({{0, 0, 0, 0, 0, 0}, {1, 0, 0, 0, 1, 0}});
        places_[1] = 1;
        for (std::vector<Edge> stack{root}; !stack.empty();) {
            const Edge edge = stack.back();
            const Node& node = manager.table[edge];
            const Edge low = node.low ^ (edge & 1), high = node.high ^ (edge & 1);
            if (is_listed(edge)) {
                stack.pop_back();
            } else if (!is_listed(low)) {
                stack.push_back(low);
            } else if (!is_listed(high)) {
                stack.push_back(high);
            } else {
                manager.deadline.tick();
                const double yes = chances_.at(node.level);
                const double chance = yes * entries_[places_[high]].chance + (1 - yes) * entries_[places_[low]].chance;
                places_[edge] = static_cast<uint32_t>(entries_.size());
                entries_.push_back({edge, node.level, places_[low], places_[high], chance, 0});
            }
        }
    }

    // The probability that is lost if the node is dropped, or else passed over.
    double loss(const Entry& entry, Fate fate) const {
        if (fate == DROPPED) return entry.reach * entry.chance;
        return entry.reach * std::abs(entry.chance - entries_[fate == HIGH ? entry.high : entry.low].chance);
    }

    // Decides from the root down, since passing over a node sends all its paths one way.
    size_t decide(double negligible, Fate shortcut) {
        size_t kept = 0;
        for (Entry& entry : entries_) entry.reach = 0;
        entries_.back().reach = 1;
        for (size_t index = entries_.size(); index-- > 2;) {
            Entry& entry = entries_[index];
            entry.fate = loss(entry, DROPPED) <= negligible ? DROPPED : loss(entry, shortcut) <= negligible ? shortcut : KEPT;
            if (entry.fate == DROPPED) continue;
            const double yes = entry.fate == KEPT ? chances_[entry.level] : entry.fate == HIGH;
            entries_[entry.high].reach += entry.reach * yes;
            entries_[entry.low].reach += entry.reach * (1 - yes);
            kept += entry.fate == KEPT;
        }
        return kept;
    }

    Edge down(Manager& manager, Edge root, Fate shortcut, double negligible) {
        list(manager, root);
        if (entries_.size() <= SMALL) return root;
        while (decide(negligible, shortcut) > most_) {
            std::vector<double> losses;
            for (size_t index = 2; index < entries_.size(); ++index) losses.push_back(loss(entries_[index], shortcut));
            const auto cut = losses.end() - 1 - static_cast<std::ptrdiff_t>(most_ * 3 / 4);
            std::nth_element(losses.begin(), cut, losses.end());
            negligible = std::max(*cut, 1.1 * negligible + 1e-300);
        }
        for (size_t index = 2; index < entries_.size(); ++index) {
            Entry& entry = entries_[index];
            const Edge low = entries_[entry.low].edge, high = entries_[entry.high].edge;
            const Fate fate = entry.fate;
            entry.edge = fate == KEPT ? manager.make(entry.level, low, high) : fate == HIGH ? high : fate == LOW ? low : FALSE_EDGE;
        }
        return entries_.back().edge;
    }
};

// The least and the most chance of being true, and the same of being false.
using Enclosure = std::array<double, 4>;

// Encloses the chances of a finished build, given an enclosure for each level.
inline Enclosure enclose(const Build& build, const std::vector<Enclosure>& levels) {
    const Table& table = build.manager.table;
    Array<Enclosure> values((build.root() >> 1) + 1);
    values[0] = {0, 0, 1, 1};
    const auto of = [&](Edge edge, size_t column) { return values[edge >> 1][column ^ (2 * (edge & 1))]; };
    for (uint32_t index = 1; index < values.size(); ++index) {
        const Node& node = table[2 * index];
        const Enclosure& leaf = levels.at(node.level);
        for (size_t column = 0; column < 4; ++column) {
            // It is linear in the leaf's chance, so it is extreme at one of the two ends.
            const double high = of(node.high, column), low = of(node.low, column);
            const double a = times(leaf[0], high) + times(leaf[3], low), b = times(leaf[1], high) + times(leaf[2], low);
            values[index][column] = column & 1 ? std::max(a, b) : std::min(a, b);
        }
    }
    return {of(build.root(), 0), of(build.root(), 1), of(build.root(), 2), of(build.root(), 3)};
}
