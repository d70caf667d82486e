// The values that a `simulate` query watches, as points between which straight lines are exact.
#pragma once

#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "machine.hpp"

class Traces {
public:
    // The series, and the serial number of a spawned instance or 0.
    using Key = std::pair<int32_t, int64_t>;
    using Points = std::vector<std::pair<double, double>>;
    using Run = std::vector<std::pair<Key, Points>>;

    size_t size() const { return size_; }

    // `gradually`: the values came about while time passed, and not in a step.
    void add(double time, const std::vector<Emitted>& emitted, bool gradually) {
        if (!gradually)
            for (Series* series : latest_) series->seen = time;
        latest_.clear();
        for (const Emitted& each : emitted) {
            Series& series = all_[{each.series, static_cast<int64_t>(each.serial)}];
            if (series.points.empty() || series.points.back().second != each.value) {
                hold(series);
                extend(series.points, time, each.value);
            }
            series.seen = time;
            latest_.push_back(&series);
        }
    }

    Run finish(double time) {
        for (Series* series : latest_) series->seen = time;
        Run run;
        for (auto& [key, series] : all_) {
            hold(series);
            run.emplace_back(key, std::move(series.points));
        }
        *this = Traces();
        return run;
    }

private:
    struct Series {
        Points points;
        // Until when its last value is known to have held.
        double seen = 0;
    };

    void hold(Series& series) {
        if (!series.points.empty() && series.points.back().first < series.seen)
            extend(series.points, series.seen, series.points.back().second);
    }

    void extend(Points& points, double time, double value) {
        if (points.size() >= 2) {
            const auto [start, from] = points[points.size() - 2];
            const auto [middle, through] = points.back();
            if (start < middle && middle < time) {
                const double on_line = from + (value - from) * (middle - start) / (time - start);
                if (std::fabs(on_line - through) <= kTolerance * std::fabs(through)) {
                    points.back() = {time, value};
                    return;
                }
            }
        }
        points.emplace_back(time, value);
        ++size_;
    }

    std::map<Key, Series> all_;
    std::vector<Series*> latest_;
    size_t size_ = 0;
};
