// What the gates do within one step. Nothing here knows of time or chance.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "tree.hpp"

class Gates {
public:
    struct State {
        uint64_t since = 0;  // The step in which it last went down.
        int inputs_down = 0;
        int uses = kNone;  // For a spare gate, the position of the input in use.
        int user = kNone;  // The spare gate that uses it.
        bool down = false, masked = false, forced = false;
        bool first_came_first = false;
    };

    // What the latest step did, for the simulator to act on and clear.
    std::vector<int> changed_triggers, touched_modules, claimers;

    explicit Gates(const Tree& tree)
        : tree_(tree), states_(tree.nodes.size()), dirty_(tree.nodes.size() / 64 + 1) {
        for (int gate = tree.event_count(); gate < static_cast<int>(states_.size()); ++gate) {
            if (tree.nodes[gate].kind == Tree::kSpare) {
                states_[gate].uses = 0;
                states_[tree.nodes[gate].inputs[0]].user = gate;
            }
            mark(gate);
        }
        finish_step();
        start_ = states_;
    }

    const State& operator[](int node) const { return states_[node]; }

    void reset() {
        if (step_ != kFirstStep) states_ = start_;
        step_ = kFirstStep;
    }

    void resume(const Gates& other) { states_ = other.states_, step_ = other.step_; }

    void fail(int node) {
        if (node < tree_.event_count()) return set(node, true);
        change(node).forced = true;
        mark(node);
    }

    void restore(int node) {
        if (node < tree_.event_count()) return set(node, false);
        change(node).forced = false;
        mark(node);
    }

    void mask(int gate) {
        change(gate).masked = true;
        mark(gate);
    }

    [[gnu::noinline, gnu::flatten]] void finish_step() {
        while (lowest_ < dirty_.size()) {
            uint64_t& word = dirty_[lowest_];
            if (word == 0) {
                ++lowest_;
                continue;
            }
            const int gate = static_cast<int>(lowest_ * 64) + __builtin_ctzll(word);
            word &= word - 1;
            update(gate);
        }
        ++step_;
    }

    // Whether a restriction forbids the step in which the node fails. It tries, and undoes it.
    [[gnu::noinline]] bool forbids(int node) {
        trying_ = true;
        violated_ = false;
        fail(node);
        finish_step();
        --step_;
        for (; !journal_.empty(); journal_.pop_back())
            states_[journal_.back().first] = journal_.back().second;
        trying_ = false;
        return violated_;
    }

private:
    static constexpr uint64_t kFirstStep = 2;

    [[gnu::noinline]] void remember(int node) { journal_.emplace_back(node, states_[node]); }

    State& change(int node) {
        if (trying_) remember(node);
        return states_[node];
    }

    void mark(int gate) {
        const size_t word = gate / 64;
        lowest_ = std::min(lowest_, word);
        dirty_[word] |= uint64_t{1} << gate % 64;
    }

    void set(int node, bool down) {
        if (states_[node].down == down) return;
        State& state = change(node);
        state.down = down;
        if (down) state.since = step_;
        const Tree::Node& shape = tree_.nodes[node];
        for (int parent : shape.parents) {
            const int count = change(parent).inputs_down += down ? 1 : -1;
            const Tree::Node& gate = tree_.nodes[parent];
            if (gate.kind != Tree::kAtLeast || count + !down == gate.needed) mark(parent);
        }
        if (trying_) return;
        if (!shape.triggers.empty()) changed_triggers.push_back(node);
        if (!down && !shape.users.empty()) touch(node);
    }

    void touch(int root) {
        const int module = tree_.nodes[root].module;
        if (!trying_ && module != kNone) touched_modules.push_back(module);
    }

    void update(int gate) {
        const bool holds = output(gate);
        const State& state = states_[gate];
        set(gate, (holds || state.forced) && !state.masked);
    }

    bool output(int index) {
        const Tree::Node& gate = tree_.nodes[index];
        const int count = states_[index].inputs_down;
        switch (gate.kind) {
            case Tree::kAtLeast: return count >= gate.needed;
            case Tree::kNot: return count == 0;
            case Tree::kXor: return count == 1;
            case Tree::kPand: return count == static_cast<int>(gate.inputs.size()) && in_order(gate);
            case Tree::kPor: return first_came_first(index);
            case Tree::kSpare: return !choose_input(index);
            case Tree::kSeq:
                for (size_t i = 1; i < gate.inputs.size(); ++i)
                    violated_ |= just_failed(gate.inputs[i]) && !states_[gate.inputs[i - 1]].down;
                return false;
            default: violated_ |= count > 1; return false;
        }
    }

    bool just_failed(int node) const { return states_[node].down && states_[node].since == step_; }

    bool in_order(const Tree::Node& gate) const {
        for (size_t i = 1; i < gate.inputs.size(); ++i)
            if (states_[gate.inputs[i - 1]].since + gate.exclusive > states_[gate.inputs[i]].since)
                return false;
        return true;
    }

    bool first_came_first(int index) {
        const Tree::Node& gate = tree_.nodes[index];
        if (just_failed(gate.inputs[0])) {
            bool first = true;
            for (size_t i = 1; i < gate.inputs.size(); ++i)
                if (states_[gate.inputs[i]].down && (gate.exclusive || !just_failed(gate.inputs[i])))
                    first = false;
            change(index).first_came_first = first;
        }
        return states_[gate.inputs[0]].down && states_[index].first_came_first;
    }

    // Moves a spare gate to its leftmost available input, and tells whether there is one.
    bool choose_input(int gate) {
        const Tree::Numbers& inputs = tree_.nodes[gate].inputs;
        const int before = states_[gate].uses;
        int chosen = kNone;
        for (int position = 0; position < static_cast<int>(inputs.size()); ++position) {
            const State& input = states_[inputs[position]];
            if (input.down) continue;
            if (input.user == gate || (input.user == kNone && !gives_way(gate, inputs[position]))) {
                chosen = position;
                break;
            }
        }
        if (chosen == before) return chosen != kNone;
        change(gate).uses = chosen;
        if (before != kNone) {
            change(inputs[before]).user = kNone;
            if (tree_.renews) touch(inputs[before]);
        }
        if (chosen != kNone) {
            change(inputs[chosen]).user = gate;
            touch(inputs[chosen]);
            if (!trying_ && !tree_.nodes[gate].demands.empty()) claimers.push_back(gate);
        }
        if (tree_.renews)
            for (int input : inputs)
                for (int rival : tree_.nodes[input].users)
                    if (rival != gate) mark(rival);
        return chosen != kNone;
    }

    // Of the gates that want an input that has come back, one with no input goes first.
    bool gives_way(int gate, int input) const {
        if (!tree_.renews) return false;
        const auto turn = [&](int each) {
            return std::pair(states_[each].uses != kNone, tree_.nodes[each].rank);
        };
        for (int rival : tree_.nodes[input].users) {
            if (turn(rival) >= turn(gate)) continue;
            const Tree::Numbers& inputs = tree_.nodes[rival].inputs;
            const auto position = std::find(inputs.begin(), inputs.end(), input) - inputs.begin();
            if (states_[rival].uses == kNone || position < states_[rival].uses) return true;
        }
        return false;
    }

    const Tree& tree_;
    std::vector<State> states_, start_;
    std::vector<uint64_t> dirty_;  // A bit for each gate to update, so that the lowest goes first.
    size_t lowest_ = dirty_.size();
    uint64_t step_ = kFirstStep - 1;
    std::vector<std::pair<int, State>> journal_;
    bool trying_ = false, violated_ = false;
};
