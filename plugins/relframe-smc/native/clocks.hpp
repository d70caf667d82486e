// Clocks that age at a changing pace, and the queue of the times at which they ring.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "law.hpp"

class Clocks {
public:
    // A clock at this pace does not ring, even if it has reached its end.
    static constexpr double kHeld = -1;

    explicit Clocks(size_t count) : clocks_(count) {
        while (leaves_ < count) leaves_ *= 2;
        dues_.assign(2 * leaves_, kNever);
        winners_.resize(2 * leaves_);
        std::iota(winners_.begin() + leaves_, winners_.end(), 0);
    }

    // Sets a clock at time 0. When all are set, `start` must follow.
    void begin(int index, double end, double pace) {
        const Clock& clock = clocks_[index] = {end, 0, 0, pace};
        dues_[leaves_ + index] = due_time(clock, 0);
    }

    void start() {
        for (size_t place = leaves_ - 1; place > 0; --place) {
            const double left = dues_[2 * place], right = dues_[2 * place + 1];
            winners_[place] = winners_[2 * place + (right < left)];
            dues_[place] = std::min(left, right);
        }
    }

    void restart(int index, double end, double pace, double now) {
        clocks_[index] = {end, 0, now, pace};
        schedule(index, now);
    }

    void set_pace(int index, double pace, double now) {
        if (clocks_[index].pace == pace) return;
        advance(index, now);
        clocks_[index].pace = pace;
        schedule(index, now);
    }

    // Brings the age up to date, and returns it.
    double advance(int index, double now) {
        Clock& clock = clocks_[index];
        if (dues_[leaves_ + index] <= now) clock.age = clock.end;
        else if (clock.pace > 0) clock.age += (now - clock.since) * clock.pace;
        clock.since = now;
        return clock.age;
    }

    // The age must be up to date.
    void set_end(int index, double end, double now) {
        clocks_[index].end = end;
        schedule(index, now);
    }

    // The age at a time before the clock rings.
    double age_at(int index, double time) const {
        const Clock& clock = clocks_[index];
        return clock.age + (time - clock.since) * std::max(clock.pace, 0.0);
    }

    // The time at which it reaches an age, at its present pace.
    double time_at(int index, double age) const {
        const Clock& clock = clocks_[index];
        if (clock.age >= age) return 0;
        return clock.pace > 0 ? clock.since + (age - clock.age) / clock.pace : kNever;
    }

    double pace(int index) const { return clocks_[index].pace; }
    // How much older it must get to ring.
    double age_left(int index, double now) const { return clocks_[index].end - age_at(index, now); }
    double next_time() const { return dues_[1]; }
    int next() const { return winners_[1]; }
    bool is_running(int index) const { return dues_[leaves_ + index] != kNever; }

    // Whether another clock rings at the same instant as the next.
    bool tied() const {
        bool tied = false;
        for (size_t place = leaves_ + next(); place > 1; place /= 2) tied |= dues_[place ^ 1] == dues_[1];
        return tied;
    }

private:
    struct Clock {
        double end, age, since, pace;
    };

    static double due_time(const Clock& clock, double now) {
        if (clock.pace <= 0) return clock.pace != kHeld && clock.age >= clock.end ? now : kNever;
        return now + std::max(clock.end - clock.age, 0.0) / clock.pace;
    }

    void schedule(int index, double now) {
        size_t place = leaves_ + index;
        double due = dues_[place] = due_time(clocks_[index], now);
        for (; place > 1; place /= 2) {
            const double rival = dues_[place ^ 1];
            const int loses = (rival < due) | ((rival == due) & place);
            index ^= (index ^ winners_[place ^ 1]) & -loses;
            winners_[place / 2] = index;
            dues_[place / 2] = due = std::min(due, rival);
        }
    }

    std::vector<Clock> clocks_;
    // A tournament, in which the lower number wins a tie. Unlike a heap, it needs no branch that
    // the processor cannot predict.
    size_t leaves_ = 1;
    std::vector<double> dues_;
    std::vector<int> winners_;
};
