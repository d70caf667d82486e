// What Python can do with a chain: move probability through it, and read it off by label.
#pragma once

#include <map>
#include <memory>

#include "collocation.hpp"
#include "extremes.hpp"
#include "long_run.hpp"
#include "squaring.hpp"

// The probability of each state. It stays in C++, since a chain can have millions.
struct Masses {
    Vector values;
};

class Solver {
public:
    Budget budget;

    // Each regime has a table of rates, and the outputs that end the mission.
    Solver(const Chain& chain, std::vector<Vector> tables, std::vector<Label> fatal)
        : chain_(chain), tables_(std::move(tables)), fatal_(std::move(fatal)) {
        std::map<Label, uint32_t> numbers;
        for (Label label : chain.labels) {
            const auto [entry, is_new] = numbers.emplace(label, static_cast<uint32_t>(labels_.size()));
            if (is_new) labels_.push_back(label);
            classes_.push_back(entry->second);
        }
    }

    Solver(const Solver&) = delete;

    const std::vector<Label>& labels() const { return labels_; }
    bool has_choices() const { return !chain_.choices.empty(); }
    double fastest(size_t regime) { return in(regime).matrix.fastest; }

    Masses start() const {
        if (has_choices()) throw Unsolvable("the order of dependent failures matters within a module");
        Masses masses{Vector(chain_.size(), 0)};
        for (const auto& [state, chance] : chain_.initial) masses.values[state] += std::max(chance, POSSIBLE);
        return masses;
    }

    Masses advance(const Masses& from, size_t regime, double time) {
        Regime& own = in(regime);
        Vector vector = entered(from, regime);
        if (std::isinf(time)) return {LongRun(own.matrix, std::move(vector), budget).limit};
        if (time == 0) return {std::move(vector)};
        const Vector floors = within_reach(own.matrix, vector);
        vector = own.powers.pays(time, 1) ? own.powers.advance(std::move(vector), time, budget)
                                          : uniformize(own.matrix, std::move(vector), time, budget);
        raise_to(floors, vector);
        return {std::move(vector)};
    }

    // The mass of each label after each of the finite `times`, all from one pass.
    std::vector<Vector> curve(const Masses& from, size_t regime, const Vector& times) {
        const Vector vector = entered(from, regime), floors = by_label(within_reach(in(regime).matrix, vector));
        std::vector<Vector> rows = curve_in(in(regime), vector, times);
        for (size_t i = 0; i < times.size(); ++i)
            if (times[i] > 0) raise_to(floors, rows[i]);
            else rows[i] = by_label(vector);
        return rows;
    }

    // The external event with this position in the table of rates fails now.
    Masses jump(const Masses& from, uint32_t external) const {
        Masses to{Vector(chain_.size(), 0)};
        for (size_t state = 0; state < chain_.size(); ++state) {
            bool moves = false;
            for (size_t i = chain_.rows[state].first; i < chain_.rows[state].second; ++i) {
                const Transition& each = chain_.transitions[i];
                if (each.rate != external) continue;
                to.values[each.target] += each.weight * from.values[state];
                moves = true;
            }
            if (!moves) to.values[state] += from.values[state];
        }
        return to;
    }

    Vector totals(const Masses& masses) const { return by_label(masses.values); }

    // The masses of each label apart, where there are any.
    std::map<Label, Masses> split(const Masses& masses) const {
        std::map<Label, Masses> parts;
        for (size_t state = 0; state < chain_.size(); ++state) {
            if (masses.values[state] == 0) continue;
            Vector& part = parts[chain_.labels[state]].values;
            part.resize(chain_.size());
            part[state] = masses.values[state];
        }
        return parts;
    }

    void follow_hazards(Masses& masses, double span, const Vector& nodes, const std::vector<Vector>& integrals,
                        const std::vector<Hazard>& hazards) {
        if (order_.empty()) {
            const Matrix all(chain_, Vector(tables_[0].size(), 1), 0);
            order_ = Components(all.starts, all.targets).members;
        }
        collocate(chain_, order_, tables_[0], masses.values, span, nodes, integrals, hazards, budget);
    }

    // The least or greatest mean time to reach the sink.
    double mean_time(bool greatest) {
        const Matrix& matrix = in(0).matrix;
        if (has_choices()) {
            Extremes extremes(chain_, greatest, budget);
            Vector values(chain_.size(), NEVER);
            values[SINK] = 0;
            extremes.in_the_end(matrix, values, 1);
            return extremes.at_start(values);
        }
        return time_to_sink(start());
    }

    // From every state in turn, which bounds the mean time from any one.
    double sum_of_mean_times() {
        Masses everywhere = start();
        std::fill(everywhere.values.begin(), everywhere.values.end(), 1.0);
        return time_to_sink(everywhere);
    }

    // The least or greatest chance of a label that meets `wanted`, after these regimes and spans.
    // If `negated`, it is the chance of any other label.
    double extreme(const std::vector<std::pair<size_t, double>>& spans, Label wanted, bool greatest, bool negated) {
        Extremes extremes(chain_, greatest, budget);
        Vector values(chain_.size());
        for (size_t state = 0; state < values.size(); ++state)
            values[state] = ((chain_.labels[state] & wanted) != 0) != negated;
        for (auto span = spans.rbegin(); span != spans.rend(); ++span) {
            for (size_t state = 0; state < values.size(); ++state)
                if (chain_.labels[state] & fatal_[span->first]) values[state] = !negated;
            if (std::isinf(span->second)) extremes.in_the_end(in(span->first).matrix, values, 0);
            else extremes.rewind(in(span->first).matrix, values, span->second);
        }
        return extremes.at_start(values);
    }

private:
    static constexpr double NEVER = std::numeric_limits<double>::infinity();

    struct Regime {
        Matrix matrix;
        Powers powers;
        Regime(const Chain& chain, const Vector& table, Label fatal) : matrix(chain, table, fatal), powers(matrix) {}
    };

    const Chain& chain_;
    std::vector<Vector> tables_;
    std::vector<Label> fatal_, labels_;
    std::vector<uint32_t> classes_, order_;
    std::map<size_t, std::unique_ptr<Regime>> regimes_;

    Regime& in(size_t regime) {
        // Only a small chain keeps the matrices of all its regimes.
        if (!regimes_.count(regime) && chain_.size() > 200) regimes_.clear();
        auto& kept = regimes_[regime];
        if (!kept) kept = std::make_unique<Regime>(chain_, tables_.at(regime), fatal_.at(regime));
        return *kept;
    }

    std::vector<Vector> curve_in(Regime& own, const Vector& vector, const Vector& times) {
        const double longest = *std::max_element(times.begin(), times.end());
        std::vector<Vector> rows;
        if (longest == 0 || own.matrix.fastest == 0) return std::vector<Vector>(times.size(), by_label(vector));
        if (own.powers.pays(longest, times.size())) {
            for (double time : times) rows.push_back(by_label(own.powers.advance(vector, time, budget)));
            return rows;
        }
        // The cut that suits the longest time leaves an even smaller share of any shorter one.
        Vector terms;
        poisson_sum(own.matrix, vector, longest, budget, [&](const Vector& each) { return by_label(each); },
                    [&](const Vector& term) { terms.insert(terms.end(), term.begin(), term.end()); });
        const size_t width = labels_.size();
        for (double time : times) {
            const Poisson poisson(uniform_rate(own.matrix) * time);
            budget.spend((poisson.end() - poisson.begin()) * (4 + width));
            Vector& row = rows.emplace_back(width, 0);
            for (size_t step = poisson.begin(); step < std::min(poisson.end(), terms.size() / width); ++step)
                for (size_t i = 0; i < width; ++i) row[i] += poisson.weight(step) * terms[step * width + i];
        }
        return rows;
    }

    double time_to_sink(const Masses& from) {
        const LongRun run(in(0).matrix, entered(from, 0), budget);
        const bool survives = std::any_of(run.limit.begin() + 1, run.limit.end(), [](double each) { return each > 0; });
        return survives ? NEVER : run.transient_time;
    }

    // Latent failures bite as a phase begins.
    Vector entered(const Masses& masses, size_t regime) const {
        Vector vector = masses.values;
        for (size_t state = 1; fatal_[regime] != 0 && state < vector.size(); ++state)
            if (chain_.labels[state] & fatal_[regime]) vector[SINK] += std::exchange(vector[state], 0.0);
        return vector;
    }

    Vector by_label(const Vector& vector) const {
        Vector totals(labels_.size(), 0);
        for (size_t state = 0; state < vector.size(); ++state) totals[classes_[state]] += vector[state];
        return totals;
    }
};
