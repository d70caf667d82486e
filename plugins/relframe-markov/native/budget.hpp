// A limit on time, which also lets Ctrl-C through.
#pragma once

#include <nanobind/nanobind.h>

#include <chrono>
#include <stdexcept>

struct TimeUp : std::runtime_error {
    TimeUp() : std::runtime_error("time limit") {}
};

// The chain is one that no method here solves to full accuracy.
struct Unsolvable : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class Budget {
public:
    void allow(double seconds) { end_ = now() + seconds; }

    // Whether the time is up, after about this many more operations.
    bool spent(size_t work) {
        if ((work_ += work + 16) < 1000000) return false;
        work_ = 0;
        if (PyErr_CheckSignals() != 0) throw nanobind::python_error();
        return now() > end_;
    }

    void spend(size_t work) {
        if (spent(work)) throw TimeUp();
    }

private:
    static double now() {
        return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    }
    double end_ = 0;
    size_t work_ = 0;
};
