// What every kernel needs to run a batch without the interpreter's lock.
#pragma once

#include <nanobind/nanobind.h>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <tuple>

// Counts work, and now and then calls `check`, which raises once the batch is no longer wanted.
class Watch {
public:
    explicit Watch(nanobind::handle check) : check_(check) {}

    void tick(uint64_t amount = 1) {
        if ((work_ += amount) < next_) return;
        next_ = work_ + (1 << 19);
        nanobind::gil_scoped_acquire lock;
        check_();
    }

    uint64_t work() const { return work_; }

private:
    nanobind::handle check_;
    uint64_t work_ = 0, next_ = 1 << 19;
};

// The fields of the Python class of this name, gathered by Welford's method.
struct Moments {
    using Fields = std::tuple<uint64_t, double, double, double, double>;

    uint64_t count = 0;
    double mean = 0, squares = 0;
    double least = std::numeric_limits<double>::infinity(), greatest = -least;

    void add(double value) {
        const double gap = value - mean;
        mean += gap / ++count;
        squares += gap * (value - mean);
        least = std::min(least, value);
        greatest = std::max(greatest, value);
    }

    // The fields after zeros are added until there are `total` values.
    Fields padded(uint64_t total) const {
        if (total == count) return {count, mean, squares, least, greatest};
        const double share = static_cast<double>(count) / total;
        return {total, mean * share, squares + mean * mean * share * (total - count),
                std::min(least, 0.0), std::max(greatest, 0.0)};
    }
};
