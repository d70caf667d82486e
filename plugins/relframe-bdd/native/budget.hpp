// Limits on nodes and time, which also let Ctrl-C through.
#pragma once

#include <nanobind/nanobind.h>

#include <chrono>
#include <cstdint>
#include <stdexcept>

struct OutOfNodes : std::runtime_error {
    OutOfNodes() : std::runtime_error("node limit") {}
};

struct OutOfTime : std::runtime_error {
    OutOfTime() : std::runtime_error("time limit") {}
};

class Deadline {
public:
    explicit Deadline(double seconds) : seconds_(seconds) {}

    void tick() {
        if ((++ticks_ & 0xFFFF) != 0) return;
        if (PyErr_CheckSignals() != 0) throw nanobind::python_error();
        if (std::chrono::duration<double>(Clock::now() - start_).count() > seconds_) throw OutOfTime();
    }

private:
    using Clock = std::chrono::steady_clock;
    Clock::time_point start_ = Clock::now();
    double seconds_;
    uint32_t ticks_ = 0;
};
