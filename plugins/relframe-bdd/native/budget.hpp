// Limits on nodes, work and time, which also let Ctrl-C through.
#pragma once

#include <nanobind/nanobind.h>

#include <chrono>
#include <cstdint>
#include <stdexcept>

struct OutOfNodes : std::runtime_error {
    OutOfNodes() : std::runtime_error("node limit") {}
};

struct OutOfWork : std::runtime_error {
    OutOfWork() : std::runtime_error("work limit") {}
};

struct OutOfTime : std::runtime_error {
    OutOfTime() : std::runtime_error("time limit") {}
};

class Deadline {
public:
    explicit Deadline(double seconds) : seconds_(seconds) {}

    // Steps taken so far, and the most that may be. Unlike seconds, they are the same in every run.
    uint64_t work = 0, work_limit = UINT64_MAX;

    void tick() {
        if ((++work & 0xFFF) != 0) return;
        if (work >= work_limit) throw OutOfWork();
        if (PyErr_CheckSignals() != 0) throw nanobind::python_error();
        if (std::chrono::duration<double>(Clock::now() - start_).count() > seconds_) throw OutOfTime();
    }

private:
    using Clock = std::chrono::steady_clock;
    Clock::time_point start_ = Clock::now();
    double seconds_;
};
