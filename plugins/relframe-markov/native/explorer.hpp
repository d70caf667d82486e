// Generates the chain of a tree, the likeliest states first, and can stop and go on.
#pragma once

#include <cmath>
#include <map>
#include <queue>

#include "budget.hpp"
#include "chain.hpp"
#include "reduction.hpp"
#include "state_table.hpp"

class Explorer {
public:
    Chain chain;

    // `hazards` has each rate's integral over the horizon. It only decides what is explored first.
    // If `absorbing`, a state in which the one output is down is the sink.
    Explorer(Structure tree, std::vector<Symmetry> symmetries, std::vector<double> hazards, bool absorbing)
        : tree_(indexed(std::move(tree))), stepper_(tree_), reducer_(tree_, std::move(symmetries)),
          table_(tree_), hazards_(std::move(hazards)), absorbing_(absorbing) {}

    // True once every state is explored. Stops earlier at any of the limits.
    bool explore(size_t states, size_t bytes, double seconds) {
        budget_.allow(seconds);
        byte_limit_ = bytes;
        if (chain.initial.empty()) {
            State state = stepper_.initial();
            chain.initial = resolve(state);
            raise_priorities(chain.initial, 1);
        }
        while (!queue_.empty()) {
            const uint32_t next = queue_.top().second;
            if (chain.labels[next] & UNEXPLORED) {
                if (chain.size() > states || used_bytes() > bytes || out_of_time_) {
                    out_of_time_ = false;
                    return false;
                }
                // It stays in the queue until it is done, in case the time runs out midway.
                try {
                    expand(next);
                } catch (const TimeUp&) {
                    return false;
                }
            } else {
                queue_.pop();
            }
        }
        return true;
    }

    // The states that can follow if this event fails next, or none if it cannot.
    // From the sink, they are the states in which the tree can start.
    std::vector<uint32_t> after(uint32_t position, int event, size_t bytes, double seconds) {
        budget_.allow(seconds);
        byte_limit_ = bytes;
        resolved_.clear();
        resolved_bytes_ = 0;
        if (position == SINK) {
            next_ = stepper_.initial();
        } else {
            table_.read(position, current_);
            if (status(current_.at(event)) != UP || rate_now(event) == NONE ||
                !stepper_.fail(current_, next_ = current_, event))
                return {};
        }
        std::vector<uint32_t> found;
        collect(resolve(next_), found);
        return found;
    }

    State cells(uint32_t position) {
        table_.read(position, current_);
        return current_;
    }

    size_t used_bytes() const {
        return table_.bytes() + sizeof(Transition) * chain.transitions.capacity() + 72 * chain.size() +
               choice_bytes_;
    }

private:
    // A step in zero time. `toss` is the toss or spare gate that decides it, if chance takes part.
    struct Pending {
        int event, toss;
    };

    Structure tree_;
    Stepper stepper_;
    Reducer reducer_;
    StateTable table_;
    std::vector<double> hazards_;
    bool absorbing_, out_of_time_ = false;
    Budget budget_;
    size_t byte_limit_ = 0, choice_bytes_ = 0, resolved_bytes_ = 0;
    std::priority_queue<std::pair<double, uint32_t>> queue_;
    std::vector<double> priorities_{0}, queued_{0};
    std::map<State, Distribution> resolved_;
    std::vector<int> counts_;
    State current_, next_;

    static Structure indexed(Structure tree) {
        tree.index();
        return tree;
    }

    void expand(uint32_t position) {
        table_.read(position, current_);
        reducer_.multiplicities(current_, counts_);
        resolved_.clear();
        resolved_bytes_ = 0;
        const size_t begin = chain.transitions.size();
        for (int id : tree_.events) {
            if (counts_[id] == 0) continue;
            if (status(current_[id]) == UP) age(id);
            else if (is_down(current_[id]) && tree_.elements[id].repair_rate != NONE) repair(id);
        }
        for (int id : tree_.inspections)
            if (counts_[id] != 0) inspect(id);
        chain.rows[position] = {begin, chain.transitions.size()};
        chain.labels[position] &= ~UNEXPLORED;
        double total = 1;
        for (size_t i = begin; i < chain.transitions.size(); ++i)
            total += chain.transitions[i].weight * hazards_[chain.transitions[i].rate];
        for (size_t i = begin; i < chain.transitions.size(); ++i) {
            const Transition& each = chain.transitions[i];
            raise_priority(each.target, priorities_[position] * each.weight * hazards_[each.rate] / total);
        }
        out_of_time_ |= budget_.spent(4 * current_.size() * (1 + chain.transitions.size() - begin));
    }

    void collect(const Distribution& targets, std::vector<uint32_t>& states) const {
        for (const auto& entry : targets) {
            if (!(entry.first & CHOICE)) states.push_back(entry.first);
            else for (const Distribution& each : chain.choices[entry.first & ~CHOICE]) collect(each, states);
        }
    }

    int rate_now(int id) const {
        const Element& event = tree_.elements[id];
        if (event.enabler != NONE && !is_down(current_[event.enabler])) return NONE;
        return stepper_.is_awake(current_, event) ? event.active_rate : event.dormant_rate;
    }

    void age(int id) {
        const Element& event = tree_.elements[id];
        const int rate = rate_now(id);
        if (rate == NONE) return;
        const bool is_last = stage(current_[id]) + 1 == event.count;
        if ((is_last || !tree_.restrainers[id].empty()) && !stepper_.fail(current_, next_ = current_, id)) return;
        if (!is_last) set((next_ = current_)[id], UP, stage(current_[id]) + 1);
        add(rate, counts_[id]);
    }

    void repair(int id) {
        const Element& event = tree_.elements[id];
        const int reached = stage(current_[id]) + 1;
        if (reached < event.repair_stages) set((next_ = current_)[id], DOWN, reached);
        else set((next_ = current_)[id], UP);
        stepper_.update(current_, next_);
        add(event.repair_rate, counts_[id]);
    }

    void inspect(int id) {
        const Element& inspection = tree_.elements[id];
        if (inspection.active_rate == NONE) return;
        const int reached = (stage(current_[id]) + 1) % inspection.count;
        set((next_ = current_)[id], UP, reached);
        const auto is_worn = [&](int target) {
            const int detectable = tree_.elements[target].detectable_stage;
            return detectable > 0 && (is_down(current_[target]) || stage(current_[target]) >= detectable);
        };
        if (reached == 0 && std::any_of(inspection.inputs.begin(), inspection.inputs.end(), is_worn)) {
            for (int target : inspection.inputs) set(next_[target], UP);
            stepper_.update(current_, next_);
        }
        add(inspection.active_rate, counts_[id]);
    }

    void add(int rate, int count) {
        for (const auto& [target, chance] : resolve(next_))
            chain.transitions.push_back({target, static_cast<uint32_t>(rate), count * chance});
    }

    // Where the steps that wait in `state` lead, over every order that could matter.
    Distribution resolve(State& state) {
        std::vector<Pending> steps;
        for (;;) {
            reducer_.simplify(state);
            if (release_follower(state)) continue;
            steps = pending(state);
            if (steps.empty()) return {{stable(state), 1.0}};
            if (steps.size() > 1 || steps[0].toss != NONE) break;
            stepper_.fail(State(state), state, steps[0].event);
        }
        if (const auto known = resolved_.find(state); known != resolved_.end()) return known->second;
        budget_.spend(20 * state.size());
        std::vector<Distribution> alternatives;
        for (const Pending& step : steps) {
            Distribution outcome = take(state, step);
            const auto same = [&](const Distribution& other) { return is_same(other, outcome); };
            if (std::none_of(alternatives.begin(), alternatives.end(), same))
                alternatives.push_back(std::move(outcome));
        }
        Distribution result = alternatives[0];
        if (alternatives.size() > 1) {
            result = {{CHOICE | static_cast<uint32_t>(chain.choices.size()), 1.0}};
            for (const Distribution& each : alternatives) choice_bytes_ += 64 + 16 * each.size();
            chain.choices.push_back(std::move(alternatives));
        }
        resolved_bytes_ += 128 + 2 * state.size() + 16 * result.size();
        if (resolved_bytes_ + used_bytes() / 2 > byte_limit_) throw std::bad_alloc();
        return resolved_[state] = result;
    }

    Distribution take(const State& state, Pending step) {
        State next = state;
        if (step.toss == NONE) {
            stepper_.fail(state, next, step.event);
            return resolve(next);
        }
        const Element& decider = tree_.elements[step.toss];
        std::map<uint32_t, double> merged;
        for (const bool hit : {true, false}) {
            const double chance = hit ? decider.chance : decider.complement;
            if (chance == 0) continue;
            next = state;
            if (decider.kind == Kind::Spare) next[step.toss] &= ~DEMANDED;
            else set(next[step.toss], hit && !decider.once ? DOWN : SAFE);
            if (hit && step.event != NONE) stepper_.fail(state, next, step.event);
            for (const auto& [target, share] : resolve(next)) merged[target] += chance * share;
        }
        return {merged.begin(), merged.end()};
    }

    // The steps that may come next. One whose place in the order cannot matter goes first, alone.
    std::vector<Pending> pending(const State& state) const {
        std::vector<Pending> steps;
        const auto goes_first = [&](int event, int toss) {
            if (event == NONE || !tree_.elements[event].order_matters) {
                steps = {{event, toss}};
                return true;
            }
            if (!tree_.restrainers[event].empty()) {
                State trial = state;
                if (!stepper_.fail(state, trial, event)) return false;
            }
            steps.push_back({event, toss});
            return false;
        };
        for (int id : tree_.tosses) {
            const Element& toss = tree_.elements[id];
            const bool has_work = toss.target == NONE || status(state[toss.target]) == UP;
            if (status(state[id]) == UP && is_down(state[toss.inputs[0]]) && has_work && goes_first(toss.target, id))
                return steps;
        }
        for (int id : tree_.dependents)
            if (status(state[id]) == UP && is_forced(id, state) && goes_first(id, NONE)) return steps;
        for (int id : tree_.spares) {
            if (!(state[id] & DEMANDED)) continue;
            const int loss = tree_.elements[id].losses[stage(state[id])];
            if (status(state[loss]) == UP && goes_first(loss, id)) return steps;
        }
        for (const Pending& step : steps) {
            const auto is_rival = [&](const Pending& other) {
                return tree_.elements[other.event].contest == tree_.elements[step.event].contest;
            };
            if (std::count_if(steps.begin(), steps.end(), is_rival) == 1) return {step};
        }
        return steps;
    }

    bool is_forced(int id, const State& state) const {
        const auto& causes = tree_.elements[id].causes;
        return std::any_of(causes.begin(), causes.end(), [&](int cause) { return is_down(state[cause]); });
    }

    bool release_follower(State& state) const {
        if (!tree_.repairable) return false;
        for (int id : tree_.dependents) {
            if (!tree_.elements[id].follows || !is_down(state[id]) || is_forced(id, state)) continue;
            const State before = state;
            set(state[id], UP);
            stepper_.update(before, state);
            return true;
        }
        return false;
    }

    // Sorting any earlier could make two orders with one result look different.
    uint32_t stable(State& state) {
        reducer_.sort(state);
        Label label = 0;
        for (size_t i = 0; i < tree_.outputs.size(); ++i) label |= Label{is_down(state[tree_.outputs[i]])} << i;
        if (absorbing_ && label != 0) return SINK;
        const uint32_t position = table_.insert(state);
        if (position == chain.size()) {
            chain.labels.push_back(label | UNEXPLORED);
            chain.rows.emplace_back(0, 0);
            priorities_.push_back(0);
            queued_.push_back(0);
            queue_.emplace(0.0, position);
        }
        return position;
    }

    void raise_priorities(const Distribution& targets, double amount) {
        for (const auto& [target, chance] : targets) raise_priority(target, amount * chance);
    }

    void raise_priority(uint32_t target, double amount) {
        if (target & CHOICE) return raise_priorities(chain.choices[target & ~CHOICE][0], amount);
        if (!(chain.labels[target] & UNEXPLORED)) return;
        priorities_[target] += amount;
        if (priorities_[target] > 4 * queued_[target]) queue_.emplace(queued_[target] = priorities_[target], target);
    }

    // Different orders multiply the same chances, and so differ by rounding.
    static bool is_same(const Distribution& a, const Distribution& b) {
        return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](const auto& x, const auto& y) {
            return x.first == y.first && std::abs(x.second - y.second) <= 1e-14 * x.second;
        });
    }
};
