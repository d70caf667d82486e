// Batches of runs, and what is counted in them. `trees/_jobs.py` describes the results.
#pragma once

#include "proposal.hpp"
#include "splitting.hpp"

// The seed, the stream, the first run and the number of runs.
using Batch = std::tuple<uint64_t, uint64_t, uint64_t, uint64_t>;
using Times = std::vector<double>;
using Counts = std::vector<uint64_t>;
using Hit = std::tuple<double, size_t, std::vector<Proposal::Early>>;

struct Outcome {
    uint64_t work = 0, choices = 0, undecided = 0;
    Counts counts;
    std::vector<Moments::Fields> moments;
    std::vector<Hit> hits;
};

template <class Run>
[[gnu::flatten]] void run_batch(const Tree& tree, double longest, const Batch& batch, Watch& watch, Outcome& outcome, Run&& run) {
    Simulator simulator(tree, longest, watch);
    const auto [seed, stream, first, size] = batch;
    for (uint64_t number = first; number < first + size; ++number) {
        Random random(seed, stream, number);
        outcome.undecided += run(simulator, random) == Simulator::kUndecided;
        outcome.choices += simulator.chose;
    }
    outcome.work = watch.work();
}

inline size_t position_of(const Times& times, double time) {
    return std::lower_bound(times.begin(), times.end(), time) - times.begin();
}

// Counts the first failures by each time, or within each phase.
inline Outcome first_failures(const Tree& tree, const Times& times, bool by_phase,
                              uint64_t most_instants, const Batch& batch, Watch& watch) {
    Outcome outcome;
    outcome.counts.resize(by_phase ? tree.phases.size() : times.size());
    run_batch(tree, times.back(), batch, watch, outcome, [&](Simulator& simulator, Random& random) {
        simulator.most_instants = most_instants;
        return simulator.run(random, times.back(), nullptr, [&](double time, size_t phase, bool down) {
            if (down) ++outcome.counts[by_phase ? phase : position_of(times, time)];
            return down;
        });
    });
    if (!by_phase) std::partial_sum(outcome.counts.begin(), outcome.counts.end(), outcome.counts.begin());
    return outcome;
}

// Counts the runs that are down at each time.
inline Outcome down_at(const Tree& tree, const Times& times, uint64_t most_instants,
                       const Batch& batch, Watch& watch) {
    Outcome outcome;
    outcome.counts.resize(times.size());
    run_batch(tree, times.back(), batch, watch, outcome, [&](Simulator& simulator, Random& random) {
        bool was_down = false;
        simulator.most_instants = most_instants;
        return simulator.run(random, times.back(), nullptr, [&](double time, size_t, bool down) {
            // Differences wrap around, and the sum below undoes that.
            if (down != was_down) outcome.counts[position_of(times, time)] += down ? 1 : -1;
            was_down = down;
            return false;
        });
    });
    std::partial_sum(outcome.counts.begin(), outcome.counts.end(), outcome.counts.begin());
    return outcome;
}

// The share of the time from `start` to `end` that each run spends down.
inline Outcome downtime(const Tree& tree, double start, double end, const Batch& batch, Watch& watch) {
    Outcome outcome;
    Moments shares;
    run_batch(tree, end, batch, watch, outcome, [&](Simulator& simulator, Random& random) {
        double total = 0, since = start;
        bool was_down = false;
        const auto judge = [&](double time, size_t, bool down) {
            if (time > since && down != was_down) {
                if (was_down) total += time - since;
                since = time;
            }
            was_down = down;
            return false;
        };
        const auto ending = simulator.run(random, end, nullptr, judge);
        judge(end, 0, false);
        shares.add(std::min(1.0, total / (end - start)));
        return ending;
    });
    outcome.moments = {shares.padded(shares.count)};
    return outcome;
}

// The times to failure. It counts the runs that never fail, and those of them that made no choice.
inline Outcome lifetimes(const Tree& tree, uint64_t most_instants, const Batch& batch, Watch& watch) {
    Outcome outcome;
    outcome.counts.resize(2);
    Moments lives;
    run_batch(tree, kNever, batch, watch, outcome, [&](Simulator& simulator, Random& random) {
        simulator.most_instants = most_instants;
        const auto ending = simulator.run(random, kNever, nullptr, [&](double time, size_t, bool down) {
            if (down) lives.add(time);
            return down;
        });
        if (ending == Simulator::kAtRest) ++outcome.counts[0], outcome.counts[1] += !simulator.chose;
        return ending;
    });
    outcome.moments = {lives.padded(lives.count)};
    return outcome;
}

// The weights of the runs that meet the proposal's target by each time.
inline Outcome weighted(const Tree& tree, const Proposal& proposal, const Times& times,
                        bool keep_hits, const Batch& batch, Watch& watch) {
    Outcome outcome;
    std::vector<Moments> weights(times.size());
    Proposal::Sample sample;
    run_batch(tree, times.back(), batch, watch, outcome, [&](Simulator& simulator, Random& random) {
        watch.tick(tree.draws.size() / 2);
        proposal.draw(random, sample);
        bool hit = false;
        double when = 0;
        const auto ending = simulator.run(random, times.back(), &sample.script, [&](double time, size_t phase, bool down) {
            if (proposal.at_instant) return hit = down, false;
            if (down) when = time, hit = proposal.counts(sample, phase);
            return down;
        });
        if (hit) {
            const double weight = proposal.weight(sample);
            for (size_t i = position_of(times, when); i < times.size(); ++i) weights[i].add(weight);
            if (keep_hits) outcome.hits.emplace_back(weight, sample.stretch, sample.positions);
        }
        return ending;
    });
    for (const Moments& each : weights) outcome.moments.push_back(each.padded(std::get<3>(batch)));
    return outcome;
}

// The total weight of each run's branches that meet the target by each time, in thresholds.
inline Outcome split(const Tree& tree, const Plan& plan, double threshold, uint64_t most_work,
                     const Times& times, const Batch& batch, Watch& watch) {
    Outcome outcome;
    std::vector<Moments> totals(times.size());
    Splitting splitting(tree, plan, threshold, most_work, watch);
    const auto [seed, stream, first, size] = batch;
    for (uint64_t number = first; number < first + size; ++number) {
        Random random(seed, stream, number);
        if (!splitting.run(random)) {
            ++outcome.undecided;
            break;
        }
        outcome.choices += splitting.chose;
        if (splitting.scores.empty()) continue;
        Times scored(times.size());
        for (auto [time, weight] : splitting.scores) scored[position_of(times, time)] += weight;
        std::partial_sum(scored.begin(), scored.end(), scored.begin());
        for (size_t i = 0; i < times.size(); ++i) totals[i].add(scored[i] / threshold);
    }
    outcome.work = watch.work();
    for (const Moments& each : totals) outcome.moments.push_back(each.padded(size));
    return outcome;
}
