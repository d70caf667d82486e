// The importance function of splitting: how likely a branch still is to fail, erring upwards.
//
// It is the chance of the necessary condition, given the draws that have taken effect, if the rest
// must come within a window of time. It ignores order and dormancy.
#pragma once

#include <unordered_map>

#include "batch.hpp"
#include "plan.hpp"

// The draws that have taken effect on a branch.
struct Happened {
    std::vector<int> draws;
    uint64_t key = 0;  // Zobrist's hash of the set.

    bool has(int draw) const { return std::find(draws.begin(), draws.end(), draw) != draws.end(); }
    void add(int draw) {
        if (!has(draw)) draws.push_back(draw), key ^= Random::mix(draw + 1);
    }
    void remove_at(size_t index) {
        key ^= Random::mix(draws[index] + 1);
        draws.erase(draws.begin() + index);
    }
};

class Outlook {
public:
    using Values = std::vector<double>;

    Outlook(const Tree& tree, const Plan& plan, Watch& watch) : tree_(tree), plan_(plan), watch_(watch) {}

    double at_start() { return within({}, false, 0, 0, 0, plan_.end).back(); }

    // For a branch that begins between `from` and `to` and must fail within `window`: its outlook
    // if each draw takes effect next, and last as it is. The result holds until `trim`.
    const Values& within(const Happened& happened, bool started, size_t phase, double from, double to,
                         double window) {
        if (to + window < plan_.start) return hopeless_;
        size_t last = phase;
        while (last < plan_.last_phase && tree_.phases[last].end <= to + window) ++last;
        // Rounding the window up lets branches share the result.
        const double share = std::clamp(std::min(window, plan_.end - from) / plan_.end, 1e-30, 1.0);
        const int level = plan_.end > 0 ? static_cast<int>(-kLevelsPerOctave * std::log2(share)) : 0;
        const Window key{phase, last, level};
        Values& values = known_[Random::mix(key.number() * 2 + started) ^ Random::mix(happened.key + 1)];
        if (values.empty()) values = evaluate(happened, started, key);
        return values;
    }

    void trim() {
        if (known_.size() * plan_.draws.size() > kMostRemembered) known_.clear();
    }

private:
    static constexpr double kLevelsPerOctave = 2;
    static constexpr size_t kMostRemembered = 1 << 22;

    struct Window {
        size_t first, last;  // The phases that it touches.
        int level;

        uint64_t number() const { return (uint64_t{first} << 36) + (uint64_t{last} << 10) + level; }
    };
    // Each draw's chance to be in effect in the last phase of a window: at any time, at one instant,
    // and for good. Outages that must overlap get about so many `tries`.
    struct Chances {
        Values anyhow, overlapping, lasting;
        double tries = 1;
    };

    double length(const Window& window) const { return plan_.end * std::exp2(-window.level / kLevelsPerOctave); }

    Values evaluate(const Happened& happened, bool started, const Window& window) {
        Values values(plan_.draws.size() + 1);
        for (size_t phase = std::max(window.first, plan_.first_phase); phase <= window.last; ++phase) {
            const Chances& chances = chances_in({window.first, phase, window.level});
            const Condition& condition = plan_.conditions[plan_.condition_of[phase]];
            const auto given = [&](Values each) {
                watch_.tick((condition.rows.size() + values.size()) / 4);
                for (size_t draw = 0; started && draw < each.size(); ++draw)
                    if (!plan_.draws[draw].later) each[draw] = 0;
                for (int draw : happened.draws) each[draw] = 1;
                return condition.chances_given_each(each);
            };
            Values once = given(chances.overlapping);
            if (chances.tries > 1) {
                const Values anyhow = given(chances.anyhow), lasting = given(chances.lasting);
                for (size_t i = 0; i < once.size(); ++i)
                    once[i] = std::min(anyhow[i], once[i] + (chances.tries - 1) * std::max(0.0, once[i] - lasting[i]));
            }
            for (size_t i = 0; i < once.size(); ++i) values[i] = std::min(1.0, values[i] + once[i]);
        }
        return values;
    }

    const Chances& chances_in(const Window& window) {
        Chances& chances = chances_[window.number()];
        const double whole = length(window), here = std::min(whole, duration(window.last));
        for (size_t index = chances.anyhow.size(); index < plan_.draws.size(); ++index) {
            const Plan::Draw& draw = plan_.draws[index];
            double anyhow = draw.chance, overlapping = anyhow, outage = kNever;
            if (!draw.paces.empty()) {
                const double before = age_carried_over(draw, window), pace = draw.paces[window.last];
                outage = draw.outages[window.last];
                anyhow = concentration(index, before + pace * here);
                overlapping = concentration(index, before + pace * std::min(here, outage));
            }
            chances.anyhow.push_back(anyhow);
            chances.overlapping.push_back(overlapping);
            chances.lasting.push_back(outage < here ? 0 : anyhow);
            if (!plan_.at_instant) chances.tries = std::max(chances.tries, here / outage);
        }
        return chances;
    }

    double duration(size_t phase) const { return tree_.phases[phase].end - (phase ? tree_.phases[phase - 1].end : 0); }

    // The span of age in earlier phases from which a failure is likely to last into the last.
    double age_carried_over(const Plan::Draw& draw, const Window& window) const {
        double age = 0, surviving = 1, left = length(window);
        for (size_t phase = window.last; phase-- > window.first && left > 0;) {
            const double time = std::min(left, duration(phase));
            age += surviving * draw.paces[phase] * std::min(time, draw.outages[phase]);
            // A power law, since a repair may have a heavy tail.
            surviving /= std::pow(1 + time / (draw.outages[phase] * draw.persistence), 2);
            left -= time;
        }
        return age;
    }

    // The most that a life's distribution function rises over a span of age: Levy's concentration.
    double concentration(size_t draw, double span) {
        const Law& law = tree_.law_of(draw);
        const Values& ages = plan_.draws[draw].ages;
        watch_.tick(ages.size());
        double most = 0;
        for (double middle : ages) {
            const double age = std::max(0.0, std::min(middle - span / 2, ages.back() - span));
            const double surviving = std::exp(-law.hazard(age));
            if (surviving > 0) most = std::max(most, -surviving * std::expm1(-law.hazard_over(age, span)));
        }
        return most;
    }

    const Tree& tree_;
    const Plan& plan_;
    Watch& watch_;
    const Values hopeless_ = Values(plan_.draws.size() + 1);
    std::unordered_map<uint64_t, Values> known_;
    std::unordered_map<uint64_t, Chances> chances_;
};
