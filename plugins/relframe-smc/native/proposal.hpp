// Importance sampling without repair: draws the script of a run, and gives its likelihood ratio.
// `trees/_proposals.py` explains the method and the fields.
#pragma once

#include <numeric>

#include "diagram.hpp"
#include "simulator.hpp"

class Proposal {
public:
    using Values = std::vector<double>;
    using TiltFields = std::tuple<double, bool, Values, Values>;
    using StretchFields = std::tuple<size_t, size_t, std::vector<Row>, Values, double, std::vector<TiltFields>>;
    using Fields = std::tuple<std::vector<StretchFields>, bool, double>;
    // An early draw, and its position from 0 to 1.
    using Early = std::pair<int, double>;

    struct Sample {
        size_t stretch;
        std::vector<char> early;
        std::vector<Early> positions;
        Script script;
    };

    bool at_instant;

    explicit Proposal(const Fields& fields)
        : at_instant(std::get<1>(fields)), log_unit_(std::log(std::get<2>(fields))) {
        for (const auto& [first, last, rows, chances, share, tilts] : std::get<0>(fields)) {
            Stretch stretch{first, last, {rows}, chances, share, {}};
            for (const TiltFields& tilt : tilts) stretch.tilts.push_back(prepare(stretch, tilt));
            stretches_.push_back(std::move(stretch));
        }
    }

    bool counts(const Sample& sample, size_t phase) const {
        const Stretch& stretch = stretches_[sample.stretch];
        return stretch.first_phase <= phase && phase <= stretch.last_phase;
    }

    void draw(Random& random, Sample& sample) const {
        sample.stretch = pick(stretches_, random);
        const Stretch& stretch = stretches_[sample.stretch];
        const Tilt& tilt = stretch.tilts[pick(stretch.tilts, random)];
        constexpr char kOpen = 2;
        sample.early.assign(stretch.chances.size(), kOpen);
        for (size_t row = tilt.conditioned ? stretch.condition.rows.size() - 1 : 0; row > 1;) {
            const auto [index, low, high] = stretch.condition.rows[row];
            row = (sample.early[index] = random.chance(tilt.branches[row])) ? high : low;
        }
        sample.positions.clear();
        sample.script.resize(stretch.chances.size());
        for (size_t index = 0; index < stretch.chances.size(); ++index) {
            char& early = sample.early[index];
            if (early == kOpen) early = random.chance(tilt.chances[index]);
            const double chance = stretch.chances[index], uniform = random.uniform();
            const double position = early ? tilt.slopes[index].position(uniform) : 0;
            sample.script[index] = std::min(early ? chance * position : chance + (1 - chance) * uniform, 1 - 0x1p-53);
            if (early) sample.positions.emplace_back(index, position);
        }
    }

    // The natural density of the sample over that of the whole mixture, in units.
    double weight(const Sample& sample) const {
        const Stretch& stretch = stretches_[sample.stretch];
        const bool holds = stretch.condition.holds(sample.early);
        double density = 0;
        for (const Tilt& tilt : stretch.tilts) {
            if (tilt.conditioned && !holds) continue;
            double ratio = tilt.log_ratio + log_unit_;
            for (auto [index, position] : sample.positions)
                ratio += tilt.gains[index] + tilt.slopes[index].slope * position;
            density += tilt.share * std::exp(ratio);
        }
        return 1 / (stretch.share * density);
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
        Values chances;
        std::vector<Slope> slopes = {};
        Values branches = {};  // For each row of the condition, the chance to take its true side.
        double log_ratio = 0;  // Over the natural density, if no draw is early.
        Values gains = {};     // What each early draw adds to that.
    };
    struct Stretch {
        size_t first_phase, last_phase;
        Condition condition;
        Values chances;
        double share;
        std::vector<Tilt> tilts;
    };

    static Tilt prepare(const Stretch& stretch, const TiltFields& fields) {
        const auto& [share, conditioned, chances, slopes] = fields;
        Tilt tilt{share, conditioned, chances};
        for (size_t index = 0; index < chances.size(); ++index) {
            const double natural = stretch.chances[index], tilted = chances[index];
            double gain = tilt.slopes.emplace_back(slopes[index]).log_density_at_zero();
            if (0 < natural && natural < 1) {
                const double late = std::log1p(-tilted) - std::log1p(-natural);
                tilt.log_ratio += late;
                gain += std::log(tilted) - std::log(natural) - late;
            }
            tilt.gains.push_back(gain);
        }
        if (!conditioned) return tilt;
        const Values below = stretch.condition.chances_below(chances);
        if (!(below.back() > 0)) throw std::invalid_argument("the condition cannot hold");
        tilt.log_ratio -= std::log(below.back());
        tilt.branches.resize(below.size());
        for (size_t row = 2; row < below.size(); ++row) {
            const auto [index, low, high] = stretch.condition.rows[row];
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

    std::vector<Stretch> stretches_;
    double log_unit_;
};
