// One step of an acyclic chain in which some rates vary with time. State by state, the inflow is
// integrated at the Gauss nodes of the step against the exact chance of staying.
#pragma once

#include "uniformization.hpp"

// An event's cumulative hazard since the step began, at each node and then at the end, and its
// hazard at each node times the length of the step.
using Hazard = std::pair<Vector, Vector>;

// `integrals` has a row for each node and one for the end. `hazards` are the first entries of the
// table of rates, and `table` has the constant ones.
inline void collocate(const Chain& chain, const std::vector<uint32_t>& order, const Vector& table, Vector& masses,
                      double span, const Vector& nodes, const std::vector<Vector>& integrals,
                      const std::vector<Hazard>& hazards, Budget& budget) {
    const size_t count = nodes.size();
    Vector inflow(chain.size() * count, 0), staying(count + 1), present(count + 1);
    for (auto state = order.rbegin(); state != order.rend(); ++state) {
        const auto [begin, end] = chain.rows[*state];
        budget.spend(count * (count + 2 * (end - begin)));
        std::fill(staying.begin(), staying.end(), 0.0);
        for (size_t i = begin; i < end; ++i) {
            const Transition& each = chain.transitions[i];
            for (size_t j = 0; j <= count; ++j)
                staying[j] += each.weight * (each.rate < hazards.size() ? hazards[each.rate].first[j]
                                             : table[each.rate] * span * (j < count ? nodes[j] : 1));
        }
        for (double& each : staying) each = std::exp(-each);
        double* own = &inflow[*state * count];
        for (size_t k = 0; k < count; ++k) own[k] /= staying[k];
        for (size_t j = 0; j <= count; ++j) {
            double total = masses[*state];
            for (size_t k = 0; k < count; ++k) total += integrals[j][k] * own[k];
            present[j] = total * staying[j];
        }
        masses[*state] = std::abs(present[count]) < NEGLIGIBLE ? 0 : present[count];
        for (size_t i = begin; i < end; ++i) {
            const Transition& each = chain.transitions[i];
            for (size_t j = 0; j < count; ++j)
                inflow[each.target * count + j] += present[j] * each.weight *
                    (each.rate < hazards.size() ? hazards[each.rate].second[j] : table[each.rate] * span);
        }
    }
}
