// The least or greatest value over all ways to make a chain's choices. It works backwards in time,
// keeps one way for as long as it stays the best, and halves the step where it does not.
#pragma once

#include "uniformization.hpp"

class Extremes {
public:
    Extremes(const Chain& chain, bool greatest, Budget& budget)
        : chain_(chain), greatest_(greatest), budget_(budget), policy_(chain.choices.size(), 0),
          chosen_(chain.choices.size(), 0) {}

    double at_start(const Vector& values) {
        improve(values);
        return mean(chain_.initial, values);
    }

    // Turns each state's value at some time into its value `time` earlier.
    void rewind(const Matrix& matrix, Vector& values, double time) {
        const double rate = uniform_rate(matrix);
        if (rate * time > MOST_STEPS / 100) throw Unsolvable("the rates are too stiff to find a range");
        double step = rate > 0 ? LONGEST_STEP / rate : 0;
        while (time > 0 && rate > 0) {
            step = std::min(step, time);
            Vector end;
            for (int round = 0; round < 6; ++round) {
                end = follow(matrix, values, step);
                if (!improve(end)) break;
                end.clear();
            }
            if (!end.empty() && rate * step * std::exp(rate * step) * regret(end) <= TOLERANCE) {
                values = std::move(end);
                time -= step;
                step = std::min(2 * step, LONGEST_STEP / rate);
            } else if ((step /= 2) * rate < 1e-30) {
                throw Unsolvable("the best order of dependent failures does not settle");
            }
        }
    }

    // Each state's value after unlimited time: `reward` for each unit of time on the way, and in
    // the end the value given for a state that is never left.
    void in_the_end(const Matrix& matrix, Vector& values, double reward) {
        const auto size = static_cast<uint32_t>(matrix.size());
        const auto node = [&](uint32_t target) { return target & CHOICE ? size + (target & ~CHOICE) : target; };
        std::vector<size_t> starts = matrix.starts;
        std::vector<uint32_t> targets;
        for (uint32_t target : matrix.targets) targets.push_back(node(target));
        for (const auto& alternatives : chain_.choices) {
            for (const Distribution& each : alternatives)
                for (const auto& entry : each) targets.push_back(node(entry.first));
            starts.push_back(targets.size());
        }
        const Components order(starts, targets);
        if (!order.acyclic()) throw Unsolvable("the order of dependent failures matters, in a model with repair");
        for (uint32_t id : order.members) {
            if (id >= size) {
                choose(id - size, values);
            } else if (matrix.exits[id] > 0) {
                double total = reward;
                for (size_t i = matrix.starts[id]; i < matrix.starts[id + 1]; ++i)
                    total += matrix.rates[i] * value(matrix.targets[i], values);
                values[id] = total / matrix.exits[id];
            }
        }
    }

private:
    static constexpr double TOLERANCE = 1e-13, LONGEST_STEP = 2;
    const Chain& chain_;
    bool greatest_;
    Budget& budget_;
    std::vector<size_t> policy_;
    Vector chosen_, gains_;

    double value(uint32_t target, const Vector& values) const {
        return target & CHOICE ? chosen_[target & ~CHOICE] : values[target];
    }

    double mean(const Distribution& targets, const Vector& values) const {
        double total = 0;
        for (const auto& [target, chance] : targets) total += chance * value(target, values);
        return total;
    }

    // Takes the best alternative. True if that is another one, by more than rounding.
    bool choose(size_t choice, const Vector& values) {
        const auto& alternatives = chain_.choices[choice];
        const size_t before = policy_[choice];
        double best = mean(alternatives[before], values);
        for (size_t i = 0; i < alternatives.size(); ++i) {
            const double other = mean(alternatives[i], values);
            if (greatest_ ? other > best * (1 + 1e-14) : other < best * (1 - 1e-14)) {
                best = other;
                policy_[choice] = i;
            }
        }
        chosen_[choice] = best;
        return policy_[choice] != before;
    }

    bool improve(const Vector& values) {
        bool changed = false;
        for (size_t choice = 0; choice < policy_.size(); ++choice) changed |= choose(choice, values);
        return changed;
    }

    void apply_policy(const Vector& values) {
        for (size_t choice = 0; choice < policy_.size(); ++choice)
            chosen_[choice] = mean(chain_.choices[choice][policy_[choice]], values);
    }

    // Notes how much better than the policy another alternative is, for a partial sum of the series.
    // By Abel's inequality the greatest such gain, times exp(jumps), bounds that at any time of the step.
    void note_gains(const Vector& sum) {
        apply_policy(sum);
        for (size_t choice = 0; choice < policy_.size(); ++choice)
            for (const Distribution& each : chain_.choices[choice])
                gains_[choice] = std::max(gains_[choice], (mean(each, sum) - chosen_[choice]) * (greatest_ ? 1 : -1));
    }

    // The greatest gain in the step, relative to the value at its end.
    double regret(const Vector& end) {
        apply_policy(end);
        double worst = 0;
        for (size_t choice = 0; choice < policy_.size(); ++choice)
            worst = std::max(worst, gains_[choice] / std::max(chosen_[choice], 1e-280));
        return worst;
    }

    // Uniformization backwards, under the present policy.
    Vector follow(const Matrix& matrix, Vector current, double time) {
        const double rate = uniform_rate(matrix);
        const Poisson poisson(rate * time);
        Vector sum(current.size(), 0), next(current.size());
        gains_.assign(policy_.size(), 0);
        for (size_t step = 0; step < poisson.end(); ++step) {
            budget_.spend(3 * matrix.size() + matrix.rates.size());
            bool has_spread = true;
            for (size_t state = 0; state < sum.size(); ++state) {
                has_spread &= sum[state] > 0 || current[state] == 0;
                sum[state] += poisson.weight(step) * current[state];
            }
            note_gains(sum);
            if (has_spread && poisson.beyond(step) <= 1e-17 * std::min(1.0, smallest_positive(sum))) break;
            apply_policy(current);
            for (size_t state = 0; state < sum.size(); ++state) {
                double total = (rate - matrix.exits[state]) * current[state];
                for (size_t i = matrix.starts[state]; i < matrix.starts[state + 1]; ++i)
                    total += matrix.rates[i] * value(matrix.targets[i], current);
                next[state] = total / rate;
            }
            current.swap(next);
        }
        return sum;
    }
};
