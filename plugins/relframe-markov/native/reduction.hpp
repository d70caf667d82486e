// Maps states that have the same future onto one: forgets what no longer matters, and sorts
// what is interchangeable.
#pragma once

#include <algorithm>
#include <numeric>

#include "step.hpp"

class Reducer {
public:
    Reducer(const Structure& tree, std::vector<Symmetry> symmetries)
        : tree_(tree), stepper_(tree), symmetries_(std::move(symmetries)) {}

    void simplify(State& state) {
        // With repair nothing is ever settled.
        if (tree_.repairable) return;
        settle(state);
        forget(state);
    }

    void sort(State& state) const {
        // Sorting one set of blocks can unsort another that crosses it. Any result is sound.
        for (int pass = 0; pass < 3; ++pass) {
            bool moved = false;
            for (const Symmetry& blocks : symmetries_) moved |= sort(blocks, state);
            if (!moved || symmetries_.size() == 1) break;
        }
    }

    // For each element, how many it stands for in this state: 0 if an equal twin stands for it.
    void multiplicities(const State& state, std::vector<int>& counts) {
        std::vector<int>& twin = stack_;
        twin.resize(state.size());
        std::iota(twin.begin(), twin.end(), 0);
        const auto first = [&](int id) {
            while (twin[id] != id) id = twin[id];
            return id;
        };
        for (const Symmetry& blocks : symmetries_)
            for (size_t b = 1; b < blocks.size(); ++b)
                if (compare(blocks[b - 1], blocks[b], state) == 0)
                    for (size_t i = 0; i < blocks[b].size(); ++i) {
                        const int leader = first(blocks[b - 1][i]);
                        twin[first(blocks[b][i])] = leader;
                    }
        counts.assign(state.size(), 0);
        for (size_t id = 0; id < state.size(); ++id) ++counts[first(static_cast<int>(id))];
    }

private:
    const Structure& tree_;
    Stepper stepper_;
    std::vector<Symmetry> symmetries_;
    std::vector<uint8_t> needed_;
    std::vector<int> stack_;
    State scratch_;

    // Marks the events that can no longer fail.
    void settle(State& state) {
        bool changed = false;
        for (int id : tree_.events) {
            const Element& event = tree_.elements[id];
            if (event.active_rate != NONE && (event.enabler == NONE || status(state[event.enabler]) != SAFE))
                continue;
            if (status(state[id]) != UP || !tree_.demanders[id].empty()) continue;
            const auto is_safe = [&](int cause) { return status(state[cause]) == SAFE; };
            if (!std::all_of(event.causes.begin(), event.causes.end(), is_safe)) continue;
            set(state[id], SAFE);
            changed = true;
        }
        if (changed) stepper_.update(scratch_ = state, state);
    }

    void forget(State& state) {
        needed_.assign(state.size(), 0);
        stack_.clear();
        needed_[0] = 1;
        for (int output : tree_.outputs) need(output, state);
        while (!stack_.empty()) {
            const int id = stack_.back();
            stack_.pop_back();
            follow(id, state);
        }
        for (size_t id = 1; id < state.size(); ++id)
            if (!needed_[id]) state[id] = OFF;
            else if (is_down(state[id])) state[id] = DOWN;
    }

    void need(int id, const State& state) {
        if (id == NONE || needed_[id] || status(state[id]) == OFF) return;
        needed_[id] = 1;
        // What is settled is remembered, but its own causes no longer count.
        const bool is_claimable = status(state[id]) == SAFE && !tree_.users[id].empty();
        if (status(state[id]) == UP || is_claimable || tree_.elements[id].recovers) stack_.push_back(id);
    }

    void need_if_working(int gate, const State& state) {
        if (status(state[gate]) == UP) need(gate, state);
    }

    // Marks all that can still change what this element does.
    void follow(int id, const State& state) {
        const Element& element = tree_.elements[id];
        if (!(state[id] & TAKEN))
            for (int gate : tree_.users[id]) need_if_working(gate, state);
        if (status(state[id]) == SAFE) return;
        switch (element.kind) {
            case Kind::Event:
                need(element.module, state);
                need(element.enabler, state);
                for (int cause : element.causes) need(cause, state);
                for (int restriction : tree_.restrainers[id]) need(restriction, state);
                for (int gate : tree_.demanders[id]) need_if_working(gate, state);
                break;
            case Kind::Spare:
                need(element.module, state);
                for (size_t i = 0; i < element.inputs.size(); ++i) {
                    const Cell input = state[element.inputs[i]];
                    const bool in_use = static_cast<int>(i) == stage(state[id]);
                    if (in_use || !(is_down(input) || (input & TAKEN))) need(element.inputs[i], state);
                }
                break;
            case Kind::Module:
                for (int root : element.inputs)
                    for (int gate : tree_.users[root]) need_if_working(gate, state);
                break;
            default:
                for (int input : element.inputs) need(input, state);
        }
    }

    static int compare(const std::vector<int>& a, const std::vector<int>& b, const State& state) {
        for (size_t i = 0; i < a.size(); ++i)
            if (state[a[i]] != state[b[i]]) return state[a[i]] < state[b[i]] ? -1 : 1;
        return 0;
    }

    // By insertion, since a step leaves the blocks nearly sorted.
    static bool sort(const Symmetry& blocks, State& state) {
        bool moved = false;
        for (size_t b = 1; b < blocks.size(); ++b)
            for (size_t at = b; at > 0 && compare(blocks[at - 1], blocks[at], state) > 0; --at) {
                for (size_t i = 0; i < blocks[at].size(); ++i)
                    std::swap(state[blocks[at - 1][i]], state[blocks[at][i]]);
                moved = true;
            }
        return moved;
    }
};
