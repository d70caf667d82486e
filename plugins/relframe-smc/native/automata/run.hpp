// One run, from the initial state to the query's verdict or bound.
#pragma once

#include <vector>

#include "race.hpp"
#include "traces.hpp"

enum class Watching { verdict, least, greatest, traces, marks };

struct Settings {
    Watching watching;
    double time, steps;
    // Ascending times at which the observed value is read, or ends of bins for the verdict's.
    std::vector<double> marks;
    size_t most_instances, most_points;
};

class Run {
public:
    static constexpr uint64_t kMostInstantSteps = 1'000'000;

    Run(const Program& program, const Settings& settings, Watch& watch)
        : machine(program, watch), processes(program, machine, settings.most_instances),
          race(machine, processes), program_(program), settings_(settings), watch_(watch) {}

    Machine machine;
    Processes processes;
    Race race;
    Traces traces;
    uint64_t steps = 0;
    double extreme = 0;
    bool observed_a_curve = false;
    // The marks at which the observed value was not 0.
    std::vector<int32_t> marked;

    // Returns the verdict, or 0 if the run ended without one.
    int play(Random random) {
        machine.random = random;
        machine.restart();
        race.restart();
        processes.restart();
        steps = next_mark_ = 0;
        marked.clear();
        extreme = settings_.watching == Watching::least ? kNever : -kNever;
        uint64_t instant_steps = 0;
        for (;;) {
            refresh();
            const Moment now{race.now, 0};
            if (!earlier(now, horizon_)) return 0;
            if (!earlier(now, verdict_at_)) return verdict_;
            if (steps >= settings_.steps) return 0;
            Race::Outcome outcome = race.step();
            while (outcome == Race::Outcome::none) {
                if (race.is_stuck() && earlier({race.now, 1}, horizon_)) race.report_stuck();
                const Moment next{race.is_stuck() ? kNever : race.next_time(), 0};
                if (earlier(verdict_at_, horizon_) && !earlier(next, verdict_at_))
                    return end_at(verdict_at_), verdict_;
                if (!earlier(next, horizon_)) return end_at(horizon_), 0;
                if (earlier(race.now, next.time)) instant_steps = 0;
                if (flowing_ || next_mark_ < marks_to_read()) pass_time(next.time);
                race.advance();
                outcome = race.step();
            }
            steps += outcome == Race::Outcome::moved;
            const bool counted = outcome == Race::Outcome::moved && settings_.steps < kNever;
            if (!counted && ++instant_steps > kMostInstantSteps + 8 * processes.all.size())
                throw Failure{"zeno", -1, kMostInstantSteps};
        }
    }

    // How much of the bound the run used.
    double cost() {
        machine.look_at(race.now, 0);
        if (settings_.steps < kNever) return static_cast<double>(steps);
        return program_.has_cost ? machine.value(program_.cost) : race.now;
    }

private:
    // Brings up to date whatever the last step disturbed.
    void refresh() {
        std::vector<int32_t>& disturbed = machine.readers.disturbed;
        machine.look_at(race.now, 0);
        machine.linear_only = true;
        if (program_.sets_rates) race.settle_rates();
        bool observe = false;
        for (int32_t id : disturbed) {
            machine.readers.renew(id);
            if (id >= kFirstProcess) race.draw(id);
            else if (id == kVerdict) watch_verdict();
            else if (id == kWithin) watch_bound();
            else observe = settings_.watching != Watching::verdict;
        }
        watch_.tick(8 * disturbed.size() + 1);
        disturbed.clear();
        machine.linear_only = false;
        if (observe && earlier({race.now, 0}, horizon_)) {
            begin(kObserver, program_.observe);
            machine.saw_running_clock = false;
            sample(race.now, 0, false);
            flowing_ = machine.saw_running_clock;
        }
        machine.reader = -1;
    }

    void begin(int32_t id, const Monitor& monitor) {
        processes.current = -1;
        machine.reader = id;
        for (int32_t cell : monitor.reads) machine.readers.note(id, cell);
    }

    void watch_verdict() {
        begin(kVerdict, program_.verdict);
        verdict_at_ = first_moment(machine, {race.now, 0}, settings_.time, [&] {
            return (verdict_ = static_cast<int>(machine.value(program_.verdict.formula))) != 0;
        });
    }

    void watch_bound() {
        begin(kWithin, program_.within);
        auto beyond = [&] { return machine.value(program_.within.formula) == 0; };
        horizon_ = first_moment(machine, {race.now, 0}, kNever, beyond);
        if (settings_.time < kNever) horizon_ = {settings_.time, 1};
    }

    void sample(double time, int side, bool gradually) {
        machine.look_at(time, side);
        machine.emitted.clear();
        machine.saw_curve = false;
        machine.value(program_.observe.formula);
        observed_a_curve |= machine.saw_curve;
        if (settings_.watching == Watching::traces) {
            traces.add(time, machine.emitted, gradually);
            if (traces.size() > settings_.most_points)
                throw Failure{"points", -1, static_cast<double>(settings_.most_points)};
            return;
        }
        observed_ = machine.emitted[0].value;
        const bool least = settings_.watching == Watching::least;
        extreme = least ? std::min(extreme, observed_) : std::max(extreme, observed_);
    }

    size_t marks_to_read() const {
        return settings_.watching == Watching::marks ? settings_.marks.size() : 0;
    }

    void read_marks(Moment until) {
        for (; next_mark_ < marks_to_read(); ++next_mark_) {
            if (!earlier({settings_.marks[next_mark_], 0}, until)) return;
            if (observed_ != 0) marked.push_back(static_cast<int32_t>(next_mark_));
        }
    }

    // Follows the observed values through a delay. They are linear between the crossings.
    void pass_time(double until) {
        read_marks({until, 0});
        if (!flowing_ || until <= race.now) return;
        processes.current = -1;
        machine.reader = kObserver;
        for (double time = race.now; time < until;) {
            sample(time, 1, false);
            const bool crosses = earlier(machine.crossing, until);
            time = crosses ? std::max(machine.crossing, std::nextafter(time, kNever)) : until;
            sample(time, -1, true);
            sample(time, 0, false);
        }
        machine.reader = -1;
    }

    // With no bound on time, a network in which nothing can move ends where it stands.
    void end_at(Moment end) {
        if (end.time == kNever) return;
        pass_time(end.time);
        read_marks(end);
        race.now = std::max(race.now, end.time);
    }

    const Program& program_;
    const Settings& settings_;
    Watch& watch_;
    // The first moment beyond the bound, and the first with a verdict, if no step comes before.
    Moment horizon_, verdict_at_;
    int verdict_ = 0;
    // The observed values change with time alone.
    bool flowing_ = false;
    double observed_ = 0;
    size_t next_mark_ = 0;
};
