// The minimal cut sets of every part of a program, as zero-suppressed decision diagrams.
// Edge 0 is no set at all, and edge 1 is the empty set alone. No other edge is odd.
#pragma once

#include "program.hpp"

class CutSets {
public:
    // `monotone` says for each part that no failure can mend it.
    CutSets(const Program& program, const std::vector<bool>& monotone, size_t node_limit, double seconds)
        : table(node_limit), leaves(program.leaves), inner(leaves.size(), NO_EDGE), deadline_(seconds) {
        const size_t first_slot = program.first_slot();
        // Marks first what the roots need, since most nodes are needed in one sign only.
        Array<Edge> sets(2 * program.slots(), NO_EDGE);
        for (const auto& part : program.parts) sets[part.root] = 0;
        for (size_t reference = sets.size(); reference-- > 2 * first_slot;) {
            const auto& step = program.steps[(reference >> 1) - first_slot];
            if (sets[reference] == 0) sets[step.low ^ (reference & 1)] = sets[step.high ^ (reference & 1)] = 0;
        }
        sets[0] = 0;
        sets[1] = 1;
        for (size_t index = 0; index < program.parts.size(); ++index) {
            const auto& part = program.parts[index];
            for (size_t at = 2 * (first_slot + part.first_step); at < 2 * (first_slot + part.end_step); ++at) {
                if (sets[at] == NO_EDGE) continue;
                deadline_.tick();
                const auto& step = program.steps[(at >> 1) - first_slot];
                const Edge low = sets[step.low ^ (at & 1)], high = sets[step.high ^ (at & 1)];
                sets[at] = make(step.level, low, without(high, low, monotone.at(index)));
            }
            roots.push_back(sets[part.root]);
        }
        for (size_t level = 0; level < leaves.size(); ++level)
            if (leaves[level] >= 2 * first_slot || leaves[level] < 2) inner[level] = sets[leaves[level]];
        std::vector<Edge*> kept;
        for (Edge& edge : roots) kept.push_back(&edge);
        for (Edge& edge : inner)
            if (edge != NO_EDGE) kept.push_back(&edge);
        table.keep_only(kept);
    }

    Table table;
    std::vector<uint32_t> leaves;
    std::vector<Edge> inner;  // for each level, the sets of the part that it stands for, if any
    std::vector<Edge> roots;  // of each part

private:
    struct Frame {
        Edge a, b, low;
        int stage;
    };
    Deadline deadline_;
    std::vector<Frame> frames_;

    Edge make(uint32_t level, Edge low, Edge high) { return high == 0 ? low : table.find_or_add(level, low, high); }

    // The sets of `a` that contain no set of `b`. Between the two branches of a monotone function,
    // containing a set means being equal to it, which is quicker to find.
    Edge without(Edge a, Edge b, bool only_equal) {
        frames_.clear();
        for (;;) {
            while (b > 1 && a > 1 && table[b].level < table[a].level) b = table[b].low;
            Edge result;
            if (a == 0 || a == b || (b == 1 && !only_equal)) {
                result = 0;
            } else if (b <= 1 || a == 1) {
                // No minimal set contains another, so only edge 1 itself holds the empty set.
                result = a;
            } else if (const Table::Memo& known = table.memo(a, b); known.a == a && known.b == b) {
                result = known.result;
            } else {
                deadline_.tick();
                frames_.push_back({a, b, 0, 0});
                if (table[b].level == table[a].level) b = table[b].low;
                a = table[a].low;
                continue;
            }
            for (;;) {
                if (frames_.empty()) return result;
                Frame& frame = frames_.back();
                const Node first = table[frame.a], second = table[frame.b];
                const bool shared = first.level == second.level;
                if (frame.stage++ == 0) {
                    frame.low = result;
                    a = first.high;
                    b = shared ? second.high : only_equal ? 0 : frame.b;
                    break;
                }
                if (frame.stage == 2 && shared && !only_equal) {
                    a = result;
                    b = second.low;
                    break;
                }
                result = make(first.level, frame.low, result);
                table.memo(frame.a, frame.b) = {frame.a, frame.b, result};
                frames_.pop_back();
            }
        }
    }
};
