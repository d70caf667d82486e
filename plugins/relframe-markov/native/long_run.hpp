// Where a chain ends up, and how long it takes to get there. Nothing is ever subtracted, so stiff
// rates cost no accuracy.
#pragma once

#include <numeric>

#include "uniformization.hpp"

class LongRun {
public:
    Vector limit;
    // The mean time spent in states that are left for good.
    double transient_time = 0;

    LongRun(const Matrix& matrix, Vector inflow, Budget& budget)
        : limit(matrix.size(), 0), matrix_(matrix), budget_(budget), local_(matrix.size(), OUTSIDE) {
        const Components components(matrix.starts, matrix.targets);
        for (size_t index = components.count(); index-- > 0;) {
            members_.assign(components.members.begin() + components.starts[index],
                            components.members.begin() + components.starts[index + 1]);
            pass_through(inflow);
        }
    }

private:
    static constexpr uint32_t OUTSIDE = UINT32_MAX;
    static constexpr size_t MOST_ELIMINATED = 1200;
    const Matrix& matrix_;
    Budget& budget_;
    std::vector<uint32_t> local_, members_;

    template <class Visit>
    void for_transitions(size_t member, Visit visit) const {
        const uint32_t state = members_[member];
        for (size_t i = matrix_.starts[state]; i < matrix_.starts[state + 1]; ++i)
            visit(matrix_.targets[i], matrix_.rates[i]);
    }

    // Takes what flows into one component, and passes it on or keeps it.
    void pass_through(Vector& inflow) {
        // The state found first is the likeliest, and so the best one to cut cycles at.
        std::sort(members_.begin(), members_.end());
        const size_t size = members_.size();
        Vector entering(size), leaks(size, 0);
        for (size_t i = 0; i < size; ++i) {
            local_[members_[i]] = static_cast<uint32_t>(i);
            entering[i] = inflow[members_[i]];
        }
        for (size_t i = 0; i < size; ++i)
            for_transitions(i, [&](uint32_t target, double rate) { leaks[i] += local_[target] == OUTSIDE ? rate : 0; });
        const double mass = sum(entering);
        const bool is_closed = sum(leaks) == 0;
        if (mass > 0) {
            const Vector times = size <= MOST_ELIMINATED ? eliminate(entering, leaks, is_closed)
                                                         : by_cycles(entering, leaks, is_closed);
            const double total = sum(times);
            if (!std::isfinite(total)) throw Unsolvable("a mean time is beyond the range of floating-point numbers");
            transient_time += is_closed ? 0 : total;
            for (size_t i = 0; i < size; ++i) {
                if (is_closed) limit[members_[i]] = std::max(mass * (times[i] / total), POSSIBLE);
                for_transitions(i, [&](uint32_t target, double rate) {
                    // What is possible must not round to impossible, or an infinite mean would be missed.
                    if (local_[target] == OUTSIDE) inflow[target] += std::max(times[i] * rate, NEGLIGIBLE);
                });
            }
        }
        for (uint32_t state : members_) local_[state] = OUTSIDE;
    }

    static double sum(const Vector& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

    // The time spent in each state, up to a factor if closed, by Grassmann-Taksar-Heyman elimination.
    Vector eliminate(Vector entering, Vector leaks, bool is_closed) const {
        const size_t size = members_.size();
        Vector rates(size * size, 0), exits(size), times(size);
        for (size_t i = 0; i < size; ++i)
            for_transitions(i, [&](uint32_t target, double rate) {
                if (local_[target] != OUTSIDE) rates[i * size + local_[target]] += rate;
            });
        for (size_t k = size; k-- > 0;) {
            budget_.spend(k * k / 2);
            const double* row = &rates[k * size];
            exits[k] = std::accumulate(row, row + k, leaks[k]);
            for (size_t i = 0; i < k; ++i) {
                entering[i] += entering[k] * (row[i] / exits[k]);
                const double share = rates[i * size + k] / exits[k];
                if (share == 0) continue;
                for (size_t j = 0; j < k; ++j) rates[i * size + j] += share * row[j];
                leaks[i] += share * leaks[k];
            }
        }
        for (size_t k = 0; k < size; ++k) {
            double arriving = is_closed ? 0 : entering[k];
            for (size_t i = 0; i < k; ++i) arriving += times[i] * rates[i * size + k];
            times[k] = is_closed && k == 0 ? 1 : arriving / exits[k];
        }
        return times;
    }

    // The same for a large component, as a number of cycles from its first state back to it.
    Vector by_cycles(Vector entering, const Vector& leaks, bool is_closed) const {
        Vector leaving(members_.size(), 0);
        for_transitions(0, [&](uint32_t target, double rate) {
            if (local_[target] != OUTSIDE) leaving[local_[target]] += rate;
        });
        Vector cycle = until_return(leaving);
        cycle[0] = 1;
        if (is_closed) return cycle;
        Vector times = until_return(entering);
        const double cycles = entering[0] / std::inner_product(cycle.begin(), cycle.end(), leaks.begin(), 0.0);
        for (size_t i = 0; i < times.size(); ++i) times[i] += cycles * cycle[i];
        return times;
    }

    // If each state holds under this share of its visits so far, then the visits to come are under
    // that share times the number of sweeps.
    static bool is_settled(const Vector& mass, const Vector& visits) {
        for (size_t i = 1; i < mass.size(); ++i)
            if (mass[i] >= NEGLIGIBLE && mass[i] > 1e-17 * visits[i]) return false;
        return true;
    }

    // Pushes `mass` on until next to none is under way. What reaches the first state stays there.
    Vector until_return(Vector& mass) const {
        const size_t size = members_.size();
        Vector visits(size, 0);
        for (size_t sweep = 0; !is_settled(mass, visits); ++sweep) {
            if (sweep > 100000) throw Unsolvable("the chain mixes too slowly for its size");
            budget_.spend(10 * size);
            for (size_t turn = 1; turn < size; ++turn) {
                // Failures lead to later states and repairs to earlier ones, so the sweeps alternate.
                const size_t i = sweep % 2 ? size - turn : turn;
                const double moving = std::exchange(mass[i], 0.0);
                if (moving < NEGLIGIBLE) continue;
                visits[i] += moving;
                const double time = moving / matrix_.exits[members_[i]];
                for_transitions(i, [&](uint32_t target, double rate) {
                    if (local_[target] != OUTSIDE) mass[local_[target]] += time * rate;
                });
            }
        }
        for (size_t i = 0; i < size; ++i) visits[i] /= matrix_.exits[members_[i]];
        return visits;
    }
};
