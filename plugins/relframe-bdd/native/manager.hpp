// Reduced ordered binary decision diagrams with complement edges. A low edge is never negated.
#pragma once

#include "table.hpp"

class Manager {
public:
    Manager(size_t node_limit, double seconds) : table(node_limit), deadline(seconds) {}

    Table table;
    Deadline deadline;

    uint32_t level(Edge edge) const { return table[edge].level; }

    Edge make(uint32_t level, Edge low, Edge high) {
        if (low == high) return low;
        const Edge negated = low & 1;
        return table.find_or_add(level, low ^ negated, high ^ negated) + negated;
    }

    // `condition ? more : less`, where `less` implies `more`.
    Edge choose(Edge condition, Edge more, Edge less) {
        deadline.tick();
        const Node node = table[condition];
        const bool is_variable = node.low == FALSE_EDGE && node.high == TRUE_EDGE;
        if (is_variable && node.level < level(more) && node.level < level(less))
            return condition & 1 ? make(node.level, more, less) : make(node.level, less, more);
        return either(both(condition, more), less);
    }

    Edge either(Edge a, Edge b) { return both(a ^ 1, b ^ 1) ^ 1; }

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
            } else {
                // Both are fetched while the memo is.
                const Node first = table[a], second = table[b];
                if (const Table::Memo& known = table.memo(a, b); known.a == a && known.b == b) {
                    result = known.result;
                } else {
                    deadline.tick();
                    const uint32_t top = std::min(first.level, second.level);
                    const bool splits_a = first.level == top, splits_b = second.level == top;
                    const Edge high_a = splits_a ? first.high ^ (a & 1) : a;
                    const Edge high_b = splits_b ? second.high ^ (b & 1) : b;
                    __builtin_prefetch(&table.memo(std::min(high_a, high_b), std::max(high_a, high_b)));
                    __builtin_prefetch(&table[high_a]);
                    __builtin_prefetch(&table[high_b]);
                    frames_.push_back({a, b, high_a, high_b, NO_EDGE, top});
                    if (splits_a) a = first.low ^ (a & 1);
                    if (splits_b) b = second.low ^ (b & 1);
                    continue;
                }
            }
            while (!frames_.empty() && frames_.back().low != NO_EDGE) {
                const Frame frame = frames_.back();
                frames_.pop_back();
                result = make(frame.level, frame.low, result);
                table.memo(frame.a, frame.b) = {frame.a, frame.b, result};
            }
            if (frames_.empty()) return result;
            Frame& frame = frames_.back();
            frame.low = result;
            a = frame.next_a;
            b = frame.next_b;
        }
    }

private:
    struct Frame {
        Edge a, b, next_a, next_b, low;
        uint32_t level;
    };
    std::vector<Frame> frames_;
};
