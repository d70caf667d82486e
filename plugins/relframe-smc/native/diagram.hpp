// A small decision diagram for monotone conditions, which a failure needs. An error in it could not
// move the expected value of an estimate, since the simulator alone says whether a run fails.
#pragma once

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

struct TooLarge : std::runtime_error {
    TooLarge() : std::runtime_error("too many nodes") {}
};

// A variable, and the rows for when it is false and true. Rows 0 and 1 are the constants, every
// row comes after those that it names, and the last is the root.
using Row = std::tuple<int, int, int>;

class Diagram {
public:
    explicit Diagram(size_t most_nodes) : most_nodes_(most_nodes) { rehash(1 << 10); }

    int variable(int index) { return make(index, 0, 1); }
    int both(int f, int g) { return apply(f, g, 0); }
    int either(int f, int g) { return apply(f, g, 1); }

    // The rows that a root needs, numbered afresh.
    std::vector<Row> extract(int root) const {
        std::vector<int> number(std::max(root, 1) + 1);
        number[root] = 1;
        for (int row = root; row > 1; --row)
            if (number[row]) number[std::get<1>(rows_[row])] = number[std::get<2>(rows_[row])] = 1;
        std::vector<Row> kept(rows_.begin(), rows_.begin() + std::min(root, 1) + 1);
        number[0] = 0, number[1] = 1;
        for (int row = 2; row <= root; ++row) {
            if (!number[row]) continue;
            const auto [index, low, high] = rows_[row];
            number[row] = static_cast<int>(kept.size());
            kept.emplace_back(index, number[low], number[high]);
        }
        return kept;
    }

private:
    struct Memo {
        int f = 0, g = 0, absorbing = 0, result = 0;
    };

    size_t slot(uint64_t a, uint64_t b, uint64_t c) const {
        const uint64_t mixed = (a * 0x9E3779B97F4A7C15 + b) * 0xBF58476D1CE4E5B9 + c;
        return (mixed * 0x94D049BB133111EB >> 32) & (table_.size() - 1);
    }

    int& place(const Row& row) {
        size_t at = slot(std::get<0>(row), std::get<1>(row), std::get<2>(row));
        while (table_[at] && rows_[table_[at]] != row) at = (at + 1) & (table_.size() - 1);
        return table_[at];
    }

    void rehash(size_t size) {
        table_.assign(size, 0);
        memos_.assign(size, {});
        for (size_t row = 2; row < rows_.size(); ++row) place(rows_[row]) = static_cast<int>(row);
    }

    int make(int index, int low, int high) {
        if (low == high) return low;
        if (2 * rows_.size() > table_.size()) rehash(2 * table_.size());
        int& found = place({index, low, high});
        if (!found) {
            if (rows_.size() >= most_nodes_) throw TooLarge();
            found = static_cast<int>(rows_.size());
            rows_.emplace_back(index, low, high);
        }
        return found;
    }

    int apply(int f, int g, int absorbing, int depth = 0) {
        if (f > g) std::swap(f, g);
        if (f <= 1 || f == g) return f == absorbing ? f : g;
        if (depth > kDeepest || ++calls_ > 20 * most_nodes_) throw TooLarge();
        const Memo memo = memos_[slot(f, g, absorbing)];
        if (memo.f == f && memo.g == g && memo.absorbing == absorbing) return memo.result;
        const auto [i, f0, f1] = rows_[f];
        const auto [j, g0, g1] = rows_[g];
        const int low = apply(i <= j ? f0 : f, j <= i ? g0 : g, absorbing, depth + 1);
        const int high = apply(i <= j ? f1 : f, j <= i ? g1 : g, absorbing, depth + 1);
        const int result = make(std::min(i, j), low, high);
        memos_[slot(f, g, absorbing)] = {f, g, absorbing, result};
        return result;
    }

    static constexpr int kDeepest = 20000;
    std::vector<Row> rows_ = {{0, 0, 0}, {0, 1, 1}};
    std::vector<int> table_;
    std::vector<Memo> memos_;
    size_t most_nodes_, calls_ = 0;
};

// One function out of a diagram, over independent variables.
struct Condition {
    std::vector<Row> rows;

    std::vector<double> chances_below(const std::vector<double>& chances) const {
        std::vector<double> below = {0, 1};
        below.resize(rows.size());
        for (size_t row = 2; row < rows.size(); ++row) {
            const auto [index, low, high] = rows[row];
            below[row] = chances[index] * below[high] + (1 - chances[index]) * below[low];
        }
        return below;
    }

    // The chance that it holds, and the chance of each variable given that it does.
    std::pair<double, std::vector<double>> weigh(const std::vector<double>& chances) const {
        const std::vector<double> below = chances_below(chances);
        std::vector<double> reached(rows.size()), given = chances;
        if (below.back() == 0) return {0, given};
        reached.back() = 1;
        for (size_t row = rows.size() - 1; row > 1; --row) {
            if (reached[row] == 0) continue;
            const auto [index, low, high] = rows[row];
            const double taken = chances[index] * below[high] / below[row];
            given[index] += reached[row] * (taken - chances[index]);
            reached[high] += reached[row] * taken;
            reached[low] += reached[row] * ((1 - chances[index]) * below[low] / below[row]);
        }
        return {below.back(), given};
    }

    // For each variable, the chance that it holds if that variable does. Last comes its own chance.
    std::vector<double> chances_given_each(const std::vector<double>& chances) const {
        const std::vector<double> below = chances_below(chances);
        const double whole = below[rows.size() - 1];
        std::vector<double> reached(rows.size()), given(chances.size() + 1, whole);
        reached.back() = 1;
        for (size_t row = rows.size() - 1; row > 1; --row) {
            const auto [index, low, high] = rows[row];
            given[index] += reached[row] * (1 - chances[index]) * std::max(0.0, below[high] - below[low]);
            reached[high] += reached[row] * chances[index];
            reached[low] += reached[row] * (1 - chances[index]);
        }
        return given;
    }

    bool holds(const std::vector<char>& values) const {
        int row = static_cast<int>(rows.size()) - 1;
        while (row > 1) row = values[std::get<0>(rows[row])] ? std::get<2>(rows[row]) : std::get<1>(rows[row]);
        return row == 1;
    }
};
