// Builds the diagram of some gates under one variable order. It can pause, and go on later.
#pragma once

#include <functional>
#include <utility>

#include "manager.hpp"

// True when at least `first` of the literals are. With L leaves, literal 2 * i is leaf i if i < L,
// and otherwise gate i - L. The last gate is the root.
using Gate = std::pair<uint32_t, std::vector<uint32_t>>;

// For each leaf and gate, the last gate that reads it.
inline std::vector<size_t> last_readers(size_t leaves, const std::vector<Gate>& gates) {
    std::vector<size_t> last(leaves + gates.size(), 0);
    for (size_t index = 0; index < gates.size(); ++index) {
        const auto& [k, literals] = gates[index];
        if (k < 1 || k > literals.size()) throw std::invalid_argument("k is out of range");
        for (const uint32_t literal : literals) {
            if (literal >> 1 >= leaves + index) throw std::invalid_argument("inputs must come first");
            last[literal >> 1] = index;
        }
    }
    return last;
}

class Build {
public:
    // `levels` has the level of each leaf.
    Build(const std::vector<uint32_t>& levels, std::vector<Gate> gates, double seconds)
        : manager(SIZE_MAX, seconds), gates_(std::move(gates)), last_(last_readers(levels.size(), gates_)) {
        for (const uint32_t level : levels) edges_.push_back(manager.make(level, FALSE_EDGE, TRUE_EDGE));
    }

    Manager manager;
    // The work done by the end of each step. Every order takes the same steps.
    std::vector<uint64_t> trail;
    // If set, it may change what each step of a gate has made.
    std::function<Edge(Manager&, Edge, size_t)> rounding;

    Edge root() const { return edges_.back(); }

    // False if it has to pause because its work has reached the limit.
    bool advance(uint64_t work_limit, size_t node_limit) {
        manager.deadline.work_limit = work_limit;
        manager.table.node_limit = node_limit;
        while (gate_ < gates_.size()) {
            const size_t size = manager.table.size(), capacity = manager.table.capacity();
            // Collecting before the table has to grow keeps it small, and so fast.
            if (size > SMALL && size > 2 * kept_ && size > capacity / 4 * 3) collect();
            try {
                step();
            } catch (const OutOfWork&) {
                return false;
            } catch (const OutOfNodes&) {
                if (trail.size() == collected_at_) throw;
                collect();
                if (kept_ > node_limit / 4 * 3) throw;
            }
        }
        // What is read from the diagram afterwards takes memory for every node in the table.
        if (manager.table.size() > SMALL) manager.table.keep_only({&edges_.back()});
        return true;
    }

private:
    static constexpr size_t SMALL = 1 << 20;
    std::vector<Gate> gates_;
    std::vector<size_t> last_;
    std::vector<Edge> edges_, inputs_, counts_, fresh_;
    size_t gate_ = 0, kept_ = 0, collected_at_ = SIZE_MAX;

    // Takes in one input. counts_[j] is "at least j of the inputs so far", for each j that can
    // still lead to k. Nothing changes if it throws.
    void step() {
        const auto& [k, literals] = gates_[gate_];
        if (inputs_.empty()) {
            for (const uint32_t literal : literals) inputs_.push_back(edges_[literal >> 1] ^ (literal & 1));
            // From the bottom of the order upwards, each input is put on top of what is built.
            std::stable_sort(inputs_.begin(), inputs_.end(),
                             [&](Edge a, Edge b) { return manager.level(a) < manager.level(b); });
            counts_.assign(k + 1, FALSE_EDGE);
            counts_[0] = TRUE_EDGE;
        }
        const size_t left = inputs_.size() - 1, least = k > left ? k - left : 1;
        const size_t most = std::min<size_t>(k, literals.size() - left);
        fresh_.clear();
        for (size_t j = least; j <= most; ++j)
            fresh_.push_back(manager.choose(inputs_.back(), counts_[j - 1], counts_[j]));
        if (rounding)
            for (Edge& edge : fresh_) edge = rounding(manager, edge, gate_);
        std::copy(fresh_.begin(), fresh_.end(), counts_.begin() + least);
        if (least > 1) counts_[least - 1] = FALSE_EDGE;
        inputs_.pop_back();
        trail.push_back(manager.deadline.work);
        if (inputs_.empty()) {
            edges_.push_back(counts_[k]);
            counts_.clear();
            ++gate_;
        }
    }

    void collect() {
        std::vector<Edge*> roots;
        for (size_t index = 0; index < edges_.size(); ++index)
            if (last_[index] > gate_ || (last_[index] == gate_ && inputs_.empty())) roots.push_back(&edges_[index]);
        for (Edge& edge : inputs_) roots.push_back(&edge);
        for (Edge& edge : counts_) roots.push_back(&edge);
        manager.table.keep_only(roots);
        kept_ = manager.table.size();
        collected_at_ = trail.size();
    }
};
