// Runs of the fault propagation DTMC, as `docs/propagation.md` defines them.
#pragma once

#include "measures.hpp"

class Propagation {
public:
    enum Kind { kEvent, kAtLeast, kNot, kXor, kPand };
    // The kind, the inputs, how many must hold, the chance that an event holds or that a gate does
    // not mask, and whether an event can start a fault. Events come first.
    using Fields = std::vector<std::tuple<int, std::vector<int>, int, double, bool>>;

    // Every start is equally likely, and each run raises small chances to one of the `floors`.
    // The weights make up for both.
    Propagation(const Fields& fields, int top, const std::vector<double>& floors, Watch& watch)
        : top_(top), floors_(floors), ratios_(floors.size()), watch_(watch) {
        for (const auto& [kind, inputs, needed, chance, starts] : fields)
            nodes_.push_back({Kind(kind), inputs, needed, chance, starts});
        for (int index = 0; index < static_cast<int>(nodes_.size()); ++index) {
            Node& node = nodes_[index];
            events_ += node.kind == kEvent;
            if (node.starts && node.chance > 0) starters_.push_back(index);
            for (int input : node.inputs) {
                std::vector<int>& parents = nodes_[input].parents;
                if (parents.empty() || parents.back() != index) parents.push_back(index);
                if (nodes_[input].kind != kEvent || nodes_[input].starts) node.ordered.push_back(input);
            }
        }
    }

    // The weights of the faults that leave the top: for each event, and then for all.
    Outcome tally(bool involvement, const Batch& batch) {
        std::vector<Moments> weights(events_ + 1);
        const auto [seed, stream, first, size] = batch;
        for (uint64_t number = first; number < first + size && !starters_.empty(); ++number) {
            Random random(seed, stream, number);
            random_ = &random;
            const double weight = run();
            if (weight == 0) continue;
            weights[starter_].add(weight);
            forget_repeats();
            for (int event : held_)
                if (involvement && event != starter_) weights[event].add(weight);
            weights.back().add(weight);
        }
        Outcome outcome;
        outcome.work = watch_.work() + size;
        for (const Moments& each : weights) outcome.moments.push_back(each.padded(size));
        return outcome;
    }

private:
    struct Node {
        Kind kind;
        std::vector<int> inputs;
        int needed;
        double chance;
        bool starts;
        std::vector<int> parents = {}, ordered = {};
    };

    double run() {
        watch_.tick();
        floor_ = floors_[random_->below(floors_.size())];
        std::fill(ratios_.begin(), ratios_.end(), 1.0);
        int node = starter_ = starters_[random_->below(starters_.size())];
        held_.clear();
        const double weight = nodes_[node].chance * starters_.size();
        while (node != top_) {
            const std::vector<int>& parents = nodes_[node].parents;
            const int gate = parents[random_->below(parents.size())];
            if (!passes(nodes_[gate], node) || !toss(nodes_[gate].chance)) return 0;
            node = gate;
        }
        return weight * floors_.size() / std::accumulate(ratios_.begin(), ratios_.end(), 0.0);
    }

    bool toss(double chance) {
        if (chance == 0 || chance == 1) return chance == 1;
        const bool success = random_->chance(std::max(chance, floor_));
        for (size_t i = 0; i < floors_.size(); ++i) {
            const double raised = std::max(chance, floors_[i]);
            ratios_[i] *= success ? raised / chance : (1 - raised) / (1 - chance);
        }
        return success;
    }

    bool fall_in_order(size_t count) {
        for (; count > 1; --count)
            if (!toss(1.0 / count)) return false;
        return true;
    }

    // How many inputs hold, leaving out the first listing of `source`.
    int ask_inputs(const Node& gate, int source = kNone) {
        int holding = 0;
        for (int input : gate.inputs) {
            if (input == source) source = kNone;
            else holding += holds(input);
        }
        return holding;
    }

    bool passes(const Node& gate, int source) {
        watch_.tick();
        if (gate.kind == kNot) return false;
        if (gate.kind == kAtLeast && gate.needed == 1) return true;
        const int others = ask_inputs(gate, source);
        if (gate.kind == kXor) return others == 0;
        if (others + 1 < gate.needed) return false;
        return gate.kind == kAtLeast || (gate.ordered[0] == source && fall_in_order(gate.ordered.size() - 1));
    }

    bool holds(int index) {
        watch_.tick();
        const Node& node = nodes_[index];
        if (node.kind == kEvent) {
            const bool held = toss(node.chance);
            if (held) held_.push_back(index);
            if (held_.size() > 4 * nodes_.size()) forget_repeats();
            return held;
        }
        const int holding = ask_inputs(node);
        const bool raw = node.kind == kNot ? holding == 0 : node.kind == kXor ? holding == 1 : holding >= node.needed;
        return raw && (node.kind != kPand || fall_in_order(node.ordered.size())) && toss(node.chance);
    }

    void forget_repeats() {
        std::sort(held_.begin(), held_.end());
        held_.erase(std::unique(held_.begin(), held_.end()), held_.end());
    }

    std::vector<Node> nodes_;
    std::vector<int> starters_, held_;
    int top_, events_ = 0, starter_ = 0;
    std::vector<double> floors_, ratios_;
    double floor_ = 0;
    Watch& watch_;
    Random* random_ = nullptr;
};
