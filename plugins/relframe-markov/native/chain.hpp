// A continuous-time Markov chain whose rates differ by phase, perhaps with choices.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

using Label = uint64_t;
// The lower bits of a label tell which outputs are down.
constexpr Label UNEXPLORED = Label{1} << 63, LOST = Label{1} << 62;
// State 0 is "the mission has failed". A target with this bit is a choice, and not a state.
constexpr uint32_t SINK = 0, CHOICE = uint32_t{1} << 31;

using Distribution = std::vector<std::pair<uint32_t, double>>;

// Its rate in a phase is `weight` times the entry `rate` in that phase's table.
struct Transition {
    uint32_t target, rate;
    double weight;
};

struct Chain {
    std::vector<Label> labels{LOST};
    std::vector<std::pair<size_t, size_t>> rows{{0, 0}};
    std::vector<Transition> transitions;
    // The alternatives of each choice, which lead only to states and earlier choices.
    std::vector<std::vector<Distribution>> choices;
    Distribution initial;

    size_t size() const { return labels.size(); }
};

// One phase of a chain as a sparse matrix.
struct Matrix {
    std::vector<size_t> starts{0};
    std::vector<uint32_t> targets;
    std::vector<double> rates, exits;
    double fastest = 0;

    // States whose label meets `fatal` are left at once, for the sink.
    Matrix(const Chain& chain, const std::vector<double>& table, Label fatal) {
        for (uint32_t state = 0; state < chain.size(); ++state) {
            double exit = 0;
            const auto [begin, end] = chain.rows[state];
            for (size_t i = begin; i < end && !(chain.labels[state] & fatal); ++i) {
                const Transition& each = chain.transitions[i];
                const double rate = each.weight * table[each.rate];
                if (rate == 0 || each.target == state) continue;
                const bool dies = !(each.target & CHOICE) && (chain.labels[each.target] & fatal);
                targets.push_back(dies ? SINK : each.target);
                rates.push_back(rate);
                exit += rate;
            }
            starts.push_back(targets.size());
            exits.push_back(exit);
            fastest = std::max(fastest, exit);
        }
    }

    size_t size() const { return exits.size(); }
};

// The strongly connected components, each after all that it leads to. Tarjan's algorithm.
struct Components {
    std::vector<uint32_t> members;
    std::vector<size_t> starts{0};

    Components(const std::vector<size_t>& rows, const std::vector<uint32_t>& targets) {
        const size_t size = rows.size() - 1;
        constexpr uint32_t DONE = UINT32_MAX;
        std::vector<uint32_t> low(size, 0), waiting;
        struct Frame { uint32_t state, rank; size_t next; };
        std::vector<Frame> stack;
        uint32_t clock = 0;
        const auto enter = [&](uint32_t state) {
            stack.push_back({state, low[state] = ++clock, rows[state]});
            waiting.push_back(state);
        };
        for (uint32_t root = 0; root < size; ++root) {
            if (low[root] == 0) enter(root);
            while (!stack.empty()) {
                Frame& frame = stack.back();
                if (frame.next < rows[frame.state + 1]) {
                    const uint32_t target = targets[frame.next];
                    if (low[target] == 0) {
                        enter(target);
                    } else {
                        low[frame.state] = std::min(low[frame.state], low[target]);
                        ++frame.next;
                    }
                    continue;
                }
                if (low[frame.state] == frame.rank) {
                    do {
                        members.push_back(waiting.back());
                        low[waiting.back()] = DONE;
                        waiting.pop_back();
                    } while (members.back() != frame.state);
                    starts.push_back(members.size());
                }
                stack.pop_back();
            }
        }
    }

    size_t count() const { return starts.size() - 1; }
    bool acyclic() const { return count() == members.size(); }
};
