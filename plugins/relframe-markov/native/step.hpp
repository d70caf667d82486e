// What the gates do in one step. docs/semantics.md gives the rules.
#pragma once

#include "structure.hpp"

class Stepper {
public:
    explicit Stepper(const Structure& tree) : tree_(tree) {}

    State initial() const {
        State before(tree_.elements.size(), UP);
        before[0] = DOWN;
        for (int id : tree_.spares) before[tree_.elements[id].inputs[0]] |= TAKEN;
        State state = before;
        update(before, state);
        return state;
    }

    // Fails an event of `state`, a copy of `before`. False if a restriction forbids that.
    bool fail(const State& before, State& state, int event) const {
        set(state[event], DOWN);
        update(before, state);
        for (int id : tree_.restrainers[event])
            if (status(state[id]) == UP && is_broken(tree_.elements[id], before, state)) return false;
        return true;
    }

    // Brings the gates and modules up to date after events have changed.
    void update(const State& before, State& state) const {
        // A spare that is handed back may suit a gate that has already had its turn.
        while (!update_gates(before, state)) {}
        if (tree_.repairable)
            for (int id : tree_.tosses)
                if (!is_down(state[tree_.elements[id].inputs[0]])) set(state[id], UP);
        update_modules(state);
    }

    bool is_awake(const State& state, const Element& element) const {
        return element.module == NONE || is_down(state[element.module]);
    }

private:
    const Structure& tree_;

    bool update_gates(const State& before, State& state) const {
        for (int id : tree_.gates) {
            const Element& gate = tree_.elements[id];
            const bool lasting = !tree_.repairable && !gate.recovers;
            if (status(state[id]) == OFF || (lasting && status(state[id]) != UP)) continue;
            if (gate.kind == Kind::Spare) {
                if (!claim(gate, state[id], state)) return false;
                continue;
            }
            const Cell result = evaluate(gate, is_down(before[id]), before, state);
            set(state[id], result == SAFE && !lasting ? UP : result);
        }
        return true;
    }

    static Cell evaluate(const Element& gate, bool was_down, const State& before, const State& state) {
        const int first = gate.inputs[0], last = gate.inputs.back();
        if (gate.kind == Kind::Not) return is_down(state[first]) ? UP : DOWN;
        if (gate.kind == Kind::Pand) {
            if (!is_down(state[last])) return status(state[first]) == SAFE ? SAFE : status(state[last]);
            const bool in_order = !is_down(before[last]) && (!gate.exclusive || is_down(before[first]));
            return is_down(state[first]) && (was_down || in_order) ? DOWN : SAFE;
        }
        if (gate.kind == Kind::Por) {
            if (is_down(before[first])) return was_down && is_down(state[first]) ? DOWN : SAFE;
            for (size_t i = 1; i < gate.inputs.size(); ++i) {
                const int other = gate.inputs[i];
                const bool tied = is_down(state[first]) && !is_down(before[other]) && !gate.exclusive;
                if (is_down(state[other]) && !tied) return SAFE;
            }
            return status(state[first]);
        }
        int down = 0, possible = 0;
        for (int input : gate.inputs) {
            down += is_down(state[input]);
            possible += status(state[input]) != SAFE;
        }
        return down >= gate.count ? DOWN : possible < gate.count ? SAFE : UP;
    }

    // Moves a spare gate to the input that it should use. False if it handed a working one back.
    bool claim(const Element& gate, Cell& cell, State& state) const {
        const int size = static_cast<int>(gate.inputs.size());
        const int held = is_down(cell) ? size : stage(cell);
        const bool works = held < size && !is_down(state[gate.inputs[held]]);
        if (works && !tree_.repairable) return true;
        int next = 0;
        for (; next < size && !(works && next == held); ++next) {
            const Cell input = state[gate.inputs[next]];
            if ((status(input) == UP || status(input) == SAFE) && !(input & TAKEN)) break;
        }
        if (next == held) return true;
        if (held < size) state[gate.inputs[held]] &= ~TAKEN;
        set(cell, next < size ? UP : DOWN, next < size ? next : 0);
        if (next < size) state[gate.inputs[next]] |= TAKEN;
        if (next < size && next > 0 && gate.chance > 0) cell |= DEMANDED;
        return !works;
    }

    void update_modules(State& state) const {
        if (tree_.repairable) {
            for (int id : tree_.modules) {
                bool intact = true;
                for (int root : tree_.elements[id].inputs) intact = intact && !is_down(state[root]);
                if (intact) set(state[id], UP);
            }
        }
        for (bool woke = true; woke;) {
            woke = false;
            for (auto id = tree_.spares.rbegin(); id != tree_.spares.rend(); ++id) {
                const Element& gate = tree_.elements[*id];
                if (status(state[*id]) != UP || !is_awake(state, gate)) continue;
                const int module = tree_.elements[gate.inputs[stage(state[*id])]].module;
                if (module == NONE || status(state[module]) != UP) continue;
                set(state[module], DOWN);
                woke = true;
            }
        }
    }

    static bool is_broken(const Element& restriction, const State& before, const State& state) {
        int down = 0;
        for (size_t i = 0; i < restriction.inputs.size(); ++i) {
            const int input = restriction.inputs[i];
            down += is_down(state[input]);
            if (restriction.kind == Kind::Seq && i > 0 && is_down(state[input]) &&
                !is_down(before[input]) && !is_down(state[restriction.inputs[i - 1]]))
                return true;
        }
        return restriction.kind == Kind::Mutex && down > 1;
    }
};
