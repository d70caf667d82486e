// Reduced ordered binary decision diagrams with complement edges. Nothing is collected.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "budget.hpp"

// Twice a node's position, plus 1 if negated. A low edge is never negated.
using Edge = uint32_t;
constexpr Edge FALSE_EDGE = 0, TRUE_EDGE = 1;

struct Node {
    uint32_t level;
    Edge low, high;
    uint32_t next;  // in the same bucket of the unique table
};

class Manager {
public:
    Manager(uint32_t node_limit, double seconds) : node_limit(node_limit), deadline_(seconds) {
        nodes_.push_back({UINT32_MAX, 0, 0, 0});
        rehash(64);
    }

    uint32_t node_limit;

    const std::vector<Node>& nodes() const { return nodes_; }

    Edge variable(uint32_t level) { return make(level, FALSE_EDGE, TRUE_EDGE); }

    Edge at_least(uint32_t k, std::vector<Edge> inputs) {
        // From the bottom of the order upwards, each input is put on top of what is built.
        std::stable_sort(inputs.begin(), inputs.end(),
                         [&](Edge a, Edge b) { return level(a) > level(b); });
        // counts[j]: at least j of the inputs so far. Only those that can still lead to k are kept.
        std::vector<Edge> counts(k + 1, FALSE_EDGE);
        counts[0] = TRUE_EDGE;
        for (size_t done = 1; done <= inputs.size(); ++done) {
            const size_t left = inputs.size() - done, least = k > left ? k - left : 1;
            for (size_t j = std::min<size_t>(k, done); j >= least; --j)
                counts[j] = choose(inputs[done - 1], counts[j - 1], counts[j]);
        }
        return counts[k];
    }

private:
    struct Memo {
        Edge a, b, result;
    };
    struct Frame {
        Edge a, b, next_a, next_b, low;
        uint32_t level;
        bool has_low;
    };

    std::vector<Node> nodes_;
    std::vector<uint32_t> buckets_;
    std::vector<Memo> memos_;
    std::vector<Frame> frames_;
    Deadline deadline_;

    uint32_t level(Edge edge) const { return nodes_[edge >> 1].level; }

    static uint64_t mix(uint64_t a, uint64_t b, uint64_t c) {
        return (a * 0x9E3779B97F4A7C15ull + b * 0xC2B2AE3D27D4EB4Full + c * 0x165667B19E3779F9ull) >> 32;
    }

    // `condition ? more : less`, where `less` implies `more`.
    Edge choose(Edge condition, Edge more, Edge less) {
        deadline_.tick();
        const Node node = nodes_[condition >> 1];
        const bool is_variable = node.low == FALSE_EDGE && node.high == TRUE_EDGE;
        if (is_variable && node.level < level(more) && node.level < level(less))
            return condition & 1 ? make(node.level, more, less) : make(node.level, less, more);
        return both(both(condition, more) ^ 1, less ^ 1) ^ 1;
    }

    void rehash(size_t size) {
        buckets_.assign(size, 0);
        for (uint32_t index = 1; index < nodes_.size(); ++index) {
            Node& node = nodes_[index];
            uint32_t& head = buckets_[mix(node.level, node.low, node.high) & (size - 1)];
            node.next = head;
            head = index;
        }
        std::vector<Memo> old(size / 2, Memo{0, 0, 0});
        old.swap(memos_);
        for (const Memo& each : old)
            if (each.a != 0) memo(each.a, each.b) = each;
    }

    Memo& memo(Edge a, Edge b) { return memos_[mix(a, b, 0) & (memos_.size() - 1)]; }

    Edge make(uint32_t level, Edge low, Edge high) {
        if (low == high) return low;
        const Edge negated = low & 1;
        low ^= negated;
        high ^= negated;
        uint32_t& head = buckets_[mix(level, low, high) & (buckets_.size() - 1)];
        for (uint32_t index = head; index != 0; index = nodes_[index].next) {
            const Node& node = nodes_[index];
            if (node.level == level && node.low == low && node.high == high) return 2 * index + negated;
        }
        if (nodes_.size() >= node_limit) throw OutOfNodes();
        const auto index = static_cast<uint32_t>(nodes_.size());
        nodes_.push_back({level, low, high, head});
        head = index;
        if (nodes_.size() > buckets_.size()) rehash(2 * buckets_.size());
        return 2 * index + negated;
    }

    // AND. It keeps its own stack, since a diagram can be 100,000 levels deep.
    Edge both(Edge a, Edge b) {
        frames_.clear();
        for (;;) {
            if (a > b) std::swap(a, b);
            Edge result;
            if (a == FALSE_EDGE || (a ^ b) == 1) {
                result = FALSE_EDGE;
            } else if (a == TRUE_EDGE || a == b) {
                result = b;
            } else if (const Memo& known = memo(a, b); known.a == a && known.b == b) {
                result = known.result;
            } else {
                deadline_.tick();
                const Node &first = nodes_[a >> 1], &second = nodes_[b >> 1];
                const uint32_t top = std::min(first.level, second.level);
                const bool splits_a = first.level == top, splits_b = second.level == top;
                frames_.push_back({a, b, splits_a ? first.high ^ (a & 1) : a,
                                   splits_b ? second.high ^ (b & 1) : b, 0, top, false});
                if (splits_a) a = first.low ^ (a & 1);
                if (splits_b) b = second.low ^ (b & 1);
                continue;
            }
            while (!frames_.empty() && frames_.back().has_low) {
                const Frame frame = frames_.back();
                frames_.pop_back();
                result = make(frame.level, frame.low, result);
                memo(frame.a, frame.b) = {frame.a, frame.b, result};
            }
            if (frames_.empty()) return result;
            Frame& frame = frames_.back();
            frame.low = result;
            frame.has_low = true;
            a = frame.next_a;
            b = frame.next_b;
        }
    }
};
