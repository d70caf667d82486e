// Importance sampling: draws the script of a run, and gives its likelihood ratio.
// `trees/_proposals.py` explains the method and the fields.
#pragma once

#include <numeric>
#include <optional>

#include "diagram.hpp"
#include "simulator.hpp"

class Proposal {
public:
    using Values = std::vector<double>;
    using TiltFields = std::tuple<double, bool, Values, Values, Values>;
    using ShockFields = std::tuple<Values, Law::Fields, double>;
    using SpanFields = std::tuple<double, double, double, size_t, size_t, std::vector<Row>, Values,
                                  std::vector<Row>, bool, double, std::vector<TiltFields>>;
    using Fields = std::tuple<std::vector<SpanFields>, Values, bool, double, std::vector<ShockFields>, Values>;
    // A draw, its position from 0 to 1, and if the repair after it lasts into the window, one
    // over the chance of that. The last is 0 if it does not, and 1 if no repair is steered.
    using Early = std::tuple<int, double, double>;

    struct Sample {
        size_t span;
        double start, end;  // The window in which a failure counts.
        bool includes_start;
        std::vector<char> early;
        std::vector<Early> positions;
        Script script;
    };

    bool at_instant;

    explicit Proposal(const Fields& fields)
        : at_instant(std::get<2>(fields)), memories_(std::get<1>(fields)),
          log_unit_(std::log(std::get<3>(fields))), phase_starts_(std::get<5>(fields)) {
        for (const auto& [rates, repair, pace] : std::get<4>(fields))
            shocks_.push_back({rates, repair.empty() ? std::optional<Law>() : Law(repair), pace});
        for (const auto& [start, end, windows, first, last, rows, chances, lasting, takes, share, tilts] :
             std::get<0>(fields)) {
            Span span{start, end, windows, first, last, {rows}, chances, {lasting}, takes, share, {}};
            for (const TiltFields& tilt : tilts) span.tilts.push_back(prepare(span, tilt));
            spans_.push_back(std::move(span));
        }
    }

    double longest() const { return spans_.back().end; }

    bool counts(const Sample& sample, double time, size_t phase, int last_life) const {
        const Span& span = spans_[sample.span];
        if (phase < span.first_phase || phase > span.last_phase) return false;
        if (time < sample.start || (time == sample.start && !sample.includes_start)) return false;
        const bool lasting = (last_life == kNone || memories_[last_life] == kNever) &&
                             span.lasting.holds(sample.early);
        return lasting == span.takes_lasting;
    }

    void draw(Random& random, Sample& sample) const {
        sample.span = pick(spans_, random);
        const Span& span = spans_[sample.span];
        choose_window(span, random, sample);
        const Tilt& tilt = span.tilts[pick(span.tilts, random)];
        constexpr char kOpen = 2;
        sample.early.assign(memories_.size(), kOpen);
        for (size_t row = tilt.conditioned ? span.condition.rows.size() - 1 : 0; row > 1;) {
            const auto [index, low, high] = span.condition.rows[row];
            row = (sample.early[index] = random.chance(tilt.branches[row])) ? high : low;
        }
        Script& script = sample.script;
        sample.positions.clear();
        script.cues.clear();
        script.last_shocks.resize(memories_.size());
        script.numbers.resize(memories_.size());
        script.repairs.assign(memories_.size(), 0);
        for (size_t index = 0; index < memories_.size(); ++index) {
            char& early = sample.early[index];
            if (early == kOpen) early = random.chance(tilt.chances[index]);
            const Shocks& shocks = shocks_[index];
            const bool last = script.last_shocks[index] = !shocks.rates.empty();
            const double chance = span.chances[index], uniform = random.uniform();
            const double position = early ? tilt.slopes[index].position(uniform) : 0;
            // For a last shock the smallest numbers are the latest.
            const double number = early ? chance * (last ? 1 - position : position) : chance + (1 - chance) * uniform;
            script.numbers[index] = std::min(number, 1 - 0x1p-53);
            const double cue = last ? last_shock(shocks.rates, script.numbers[index], sample.end)
                                    : sample.start - memories_[index];
            if (cue > 0) script.cues.emplace_back(cue, index);
            if (!early) continue;
            double lingers = 1;
            if (shocks.repair && cue > 0 && cue < sample.start)
                lingers = draw_repair(shocks, sample.start - cue, tilt.delays[index], random, script.repairs[index]);
            sample.positions.emplace_back(index, position, lingers);
        }
        std::sort(script.cues.begin(), script.cues.end());
    }

    // The natural density of the sample over that of the whole mixture, in units.
    double weight(const Sample& sample) const {
        const Span& span = spans_[sample.span];
        const bool holds = span.condition.holds(sample.early);
        double density = 0;
        for (const Tilt& tilt : span.tilts) {
            if (tilt.conditioned && !holds) continue;
            double ratio = tilt.log_ratio + log_unit_, delayed = 1;
            for (auto [index, position, lingers] : sample.positions) {
                ratio += tilt.gains[index] + tilt.slopes[index].slope * position;
                delayed *= 1 + tilt.delays[index] * (lingers - 1);
                if (delayed > 1e100 || delayed < 1e-100) ratio += std::log(std::exchange(delayed, 1));
            }
            density += tilt.share * delayed * std::exp(ratio);
        }
        return span.windows / (span.share * density);
    }

private:
    // A density from 0 to 1 that is proportional to exp(slope * position).
    struct Slope {
        double slope, fall;

        explicit Slope(double value) : slope(value), fall(std::expm1(-std::abs(value))) {}

        double position(double number) const {
            return slope == 0 ? number : (slope > 0) + std::log1p(number * fall) / slope;
        }
        double log_density_at_zero() const {
            return slope == 0 ? 0 : std::log(std::abs(slope) / -fall) - std::max(slope, 0.0);
        }
    };
    struct Tilt {
        double share;
        bool conditioned;
        Values chances, delays;
        std::vector<Slope> slopes = {};
        Values branches = {};  // For each row of the condition, the chance to take its true side.
        double log_ratio = 0;  // Over the natural density, if no draw is early.
        Values gains = {};     // What each early draw adds to that.
    };
    struct Shocks {
        Values rates;  // In each phase. Empty for a draw that is no last shock.
        std::optional<Law> repair;
        double repair_pace;
    };
    struct Span {
        double start, end, windows;
        size_t first_phase, last_phase;
        Condition condition;
        Values chances;
        Condition lasting;
        bool takes_lasting;
        double share;
        std::vector<Tilt> tilts;
    };

    static Tilt prepare(const Span& span, const TiltFields& fields) {
        const auto& [share, conditioned, chances, slopes, delays] = fields;
        Tilt tilt{share, conditioned, chances, delays};
        for (size_t index = 0; index < chances.size(); ++index) {
            const double natural = span.chances[index], tilted = chances[index];
            double gain = tilt.slopes.emplace_back(slopes[index]).log_density_at_zero();
            if (0 < natural && natural < 1) {
                const double late = std::log1p(-tilted) - std::log1p(-natural);
                tilt.log_ratio += late;
                gain += std::log(tilted) - std::log(natural) - late;
            }
            tilt.gains.push_back(gain);
        }
        if (!conditioned) return tilt;
        const Values below = span.condition.chances_below(chances);
        if (!(below.back() > 0)) throw std::invalid_argument("the condition cannot hold");
        tilt.log_ratio -= std::log(below.back());
        tilt.branches.resize(below.size());
        for (size_t row = 2; row < below.size(); ++row) {
            const auto [index, low, high] = span.condition.rows[row];
            tilt.branches[row] = chances[index] * below[high] / below[row];
        }
        return tilt;
    }

    template <class Item>
    static size_t pick(const std::vector<Item>& items, Random& random) {
        double left = random.uniform();
        size_t index = 0;
        while (index + 1 < items.size() && (left -= items[index].share) >= 0) ++index;
        return index;
    }

    // With the chance `delay`, the repair is made to take longer than `wanted`.
    static double draw_repair(const Shocks& shocks, double wanted, double delay, Random& random, double& time) {
        const double age = wanted * shocks.repair_pace, lasts = std::exp(-shocks.repair->hazard(age));
        if (lasts < 1e-12) return 1;
        time = random.chance(delay) ? shocks.repair->quantile(random.uniform(), age) : shocks.repair->draw(random);
        return time > age ? 1 / lasts : 0;
    }

    double last_shock(const Values& rates, double number, double end) const {
        double left = -std::log1p(-number);
        for (size_t phase = rates.size(); phase-- > 0;) {
            if (phase_starts_[phase] >= end) continue;
            const double expected = rates[phase] * (end - phase_starts_[phase]);
            if (left < expected) return end - left / rates[phase];
            left -= expected;
            end = phase_starts_[phase];
        }
        return -1;
    }

    void choose_window(const Span& span, Random& random, Sample& sample) const {
        if (at_instant) {
            sample.start = span.start < span.end ? random.uniform(span.start, span.end) : span.end;
            sample.end = sample.start;
            return;
        }
        const double window = std::floor(random.uniform() * span.windows);
        const auto edge = [&](double count) {
            if (count == 0) return span.start;
            if (count == span.windows) return span.end;
            return span.start + (span.end - span.start) * (count / span.windows);
        };
        sample.start = edge(window);
        sample.end = edge(window + 1);
        // A span that starts within a phase leaves that instant to what came before.
        sample.includes_start = window == 0 && (span.start == 0 || span.first_phase > 0);
    }

    std::vector<Span> spans_;
    Values memories_;
    double log_unit_;
    std::vector<Shocks> shocks_;
    Values phase_starts_;
};
