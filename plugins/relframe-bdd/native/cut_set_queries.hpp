// What is asked of the cut sets, without visiting them one by one.
#pragma once

#include <cmath>
#include <array>
#include <optional>

#include "cut_sets.hpp"

// How many sets there are of each order, from the order `first` upwards.
using Orders = std::pair<size_t, std::vector<uint64_t>>;

// The counts for the last part, or nothing if one does not fit in 64 bits.
inline std::optional<Orders> count_by_order(const CutSets& sets, size_t most_counts, double seconds) {
    Deadline deadline(seconds);
    const Table& table = sets.table;
    const Orders one_event{1, {1}};
    const auto reads = [&](const Node& node) {
        const Edge inner = sets.inner[node.level];
        return std::array<Edge, 3>{node.low, node.high, inner == NO_EDGE ? 0 : inner};
    };
    std::vector<uint32_t> last_reader(table.size(), 0);
    for (uint32_t index = 1; index < table.size(); ++index)
        for (const Edge edge : reads(table[2 * index])) last_reader[edge >> 1] = index;
    // Edges 0 and 1 come first, and then the nodes.
    std::vector<Orders> counts(table.size() + 1);
    counts[1] = {0, {1}};
    const auto of = [&](Edge edge) -> Orders& { return counts[edge < 2 ? edge : 1 + (edge >> 1)]; };
    size_t held = 0;
    for (uint32_t index = 1; index < table.size(); ++index) {
        const Node& node = table[2 * index];
        const Orders &low = of(node.low), &high = of(node.high);
        const Orders& leaf = sets.inner[node.level] == NO_EDGE ? one_event : of(sets.inner[node.level]);
        auto& [first, own] = of(2 * index) = {low.first, {}};
        size_t end = first + low.second.size();
        const size_t shift = leaf.first + high.first;
        if (!leaf.second.empty() && !high.second.empty()) {
            const size_t reach = shift + leaf.second.size() + high.second.size() - 1;
            end = low.second.empty() ? reach : std::max(end, reach);
            first = low.second.empty() ? shift : std::min(first, shift);
        }
        if ((held += end - first) > most_counts) throw OutOfNodes();
        own.assign(end - first, 0);
        if (!low.second.empty()) std::copy(low.second.begin(), low.second.end(), own.begin() + (low.first - first));
        for (size_t i = 0; i < leaf.second.size(); ++i) {
            deadline.tick();
            for (size_t j = 0; j < high.second.size(); ++j) {
                uint64_t product, &total = own[shift + i + j - first];
                if (__builtin_mul_overflow(leaf.second[i], high.second[j], &product)) return std::nullopt;
                if (__builtin_add_overflow(total, product, &total)) return std::nullopt;
            }
        }
        for (const Edge edge : reads(node)) {
            if (edge > 1 && last_reader[edge >> 1] == index && edge != sets.roots.back()) {
                held -= of(edge).second.size();
                of(edge) = {};
            }
        }
    }
    return of(sets.roots.back());
}

// Up to `limit` sets of the last part, as variables, the cheapest first and none dearer than `most`.
// The cheapest way to finish is known at every node, so the search never enters a dead end.
inline std::vector<std::vector<uint32_t>> cheapest(const CutSets& sets, const std::vector<double>& costs,
                                                   size_t limit, double most, size_t most_links, double seconds) {
    Deadline deadline(seconds);
    const Table& table = sets.table;
    std::vector<double> best(table.size());
    const auto rest = [&](Edge edge) { return edge > 1 ? best[edge >> 1] : edge ? 0.0 : INFINITY; };
    const auto taking = [&](const Node& node) {
        const Edge inner = sets.inner[node.level];
        return rest(node.high) + (inner == NO_EDGE ? costs.at((sets.leaves[node.level] >> 1) - 1) : rest(inner));
    };
    for (uint32_t index = 1; index < table.size(); ++index)
        best[index] = std::min(rest(table[2 * index].low), taking(table[2 * index]));

    // Lists that share their ends: the variables chosen, and the edges that wait for a part to end.
    struct Link {
        uint32_t item, next;
    };
    std::vector<Link> links(1);
    const auto push = [&](uint32_t item, uint32_t next) {
        if (links.size() > most_links) throw OutOfNodes();
        links.push_back({item, next});
        return static_cast<uint32_t>(links.size() - 1);
    };
    struct Branch {
        double cost;
        Edge edge;
        bool takes;  // it must take the leaf at `edge`
        uint32_t chosen, waiting;
    };
    const auto dearer = [](const Branch& a, const Branch& b) { return a.cost > b.cost; };
    std::vector<Branch> heap;
    const auto offer = [&](const Branch& branch) {
        if (branch.cost > most || branch.cost == INFINITY) return;
        heap.push_back(branch);
        std::push_heap(heap.begin(), heap.end(), dearer);
        if (heap.size() > 2 * limit + 1000) {
            // Each branch holds a set at its cost, so only the first `limit` can matter.
            std::sort(heap.rbegin(), heap.rend(), dearer);
            heap.resize(limit);
            most = heap.back().cost;
            std::make_heap(heap.begin(), heap.end(), dearer);
        }
    };
    offer({rest(sets.roots.back()), sets.roots.back(), false, 0, 0});
    std::vector<std::vector<uint32_t>> found;
    size_t listed = 0;
    while (!heap.empty() && found.size() < limit) {
        std::pop_heap(heap.begin(), heap.end(), dearer);
        auto [cost, edge, takes, chosen, waiting] = heap.back();
        heap.pop_back();
        while (edge != 1 || waiting) {
            deadline.tick();
            if (edge == 1) {
                edge = links[waiting].item;
                waiting = links[waiting].next;
                continue;
            }
            const Node& node = table[edge];
            if (!std::exchange(takes, false)) {
                const double extra = taking(node) - rest(node.low);
                offer({cost + std::abs(extra), extra > 0 ? edge : node.low, extra > 0, chosen, waiting});
                if (extra > 0) {
                    edge = node.low;
                    continue;
                }
            }
            if (sets.inner[node.level] == NO_EDGE) {
                chosen = push((sets.leaves[node.level] >> 1) - 1, chosen);
                edge = node.high;
            } else {
                waiting = push(node.high, waiting);
                edge = sets.inner[node.level];
            }
        }
        auto& set = found.emplace_back();
        for (; chosen; chosen = links[chosen].next) set.push_back(links[chosen].item);
        if ((listed += set.size()) > most_links) throw OutOfNodes();
    }
    return found;
}

// For a leaf: the chance that the rest of some cut set of its part that holds it has failed.
class Completions {
public:
    // `yes` and `no` are the chances of each level.
    Completions(const CutSets& sets, std::vector<double> yes, std::vector<double> no, size_t node_limit, double seconds)
        : sets_(sets), yes_(std::move(yes)), no_(std::move(no)), manager_(node_limit, seconds),
          any_(sets.table.size(), NO_EDGE), holding_(sets.table.size(), NO_EDGE) {}

    double chance(size_t part, uint32_t level) {
        if (manager_.table.size() > std::max<size_t>(4 * kept_, 1 << 18)) collect();
        for (const uint32_t index : touched_) holding_[index] = NO_EDGE;
        touched_.clear();
        try {
            return weigh(convert(sets_.roots.at(part), level));
        } catch (const OutOfNodes&) {
            std::fill(any_.begin(), any_.end(), NO_EDGE);
            collect();
            throw;
        }
    }

private:
    static constexpr uint32_t ANY = UINT32_MAX;
    const CutSets& sets_;
    std::vector<double> yes_, no_;
    Manager manager_;
    // For each node: some set has failed; the rest of some set that holds the leaf has failed.
    std::vector<Edge> any_, holding_;
    std::vector<uint32_t> touched_;
    Array<std::array<double, 2>> chances_{{0.0, 1.0}};
    size_t kept_ = 0;

    Edge known(Edge edge, uint32_t level) const {
        if (level == ANY) return edge < 2 ? edge : any_[edge >> 1];
        return sets_.table[edge].level > level ? FALSE_EDGE : holding_[edge >> 1];
    }

    Edge convert(Edge root, uint32_t level) {
        std::vector<Edge> stack{root};
        while (!stack.empty()) {
            manager_.deadline.tick();
            const Edge edge = stack.back();
            if (known(edge, level) != NO_EDGE) {
                stack.pop_back();
                continue;
            }
            const Node& node = sets_.table[edge];
            Edge result;
            if (node.level == level) {
                result = convert(node.high, ANY);
            } else {
                const Edge low = known(node.low, level), high = known(node.high, level);
                if (low == NO_EDGE || high == NO_EDGE) {
                    stack.push_back(low == NO_EDGE ? node.low : node.high);
                    continue;
                }
                result = manager_.make(node.level, low, manager_.either(low, high));
            }
            if (level != ANY) touched_.push_back(edge >> 1);
            (level == ANY ? any_ : holding_)[edge >> 1] = result;
        }
        return known(root, level);
    }

    double weigh(Edge root) {
        const auto of = [&](Edge edge) { return chances_[edge >> 1][edge & 1]; };
        while (chances_.size() <= root >> 1) {
            const Node& node = manager_.table[static_cast<Edge>(2 * chances_.size())];
            const double yes = yes_.at(node.level), no = no_.at(node.level);
            chances_.push_back({times(yes, of(node.high)) + times(no, of(node.low)),
                                times(yes, of(node.high ^ 1)) + times(no, of(node.low ^ 1))});
        }
        return of(root);
    }

    void collect() {
        std::vector<Edge*> roots;
        for (Edge& edge : any_)
            if (edge != NO_EDGE) roots.push_back(&edge);
        manager_.table.keep_only(roots);
        chances_.resize(1);
        kept_ = manager_.table.size();
    }
};
