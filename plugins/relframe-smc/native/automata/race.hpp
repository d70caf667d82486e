// The race between the processes. A draw is kept until something that it rests on changes, which
// gives the same distribution as drawing afresh after every step: what is left of a uniform or an
// exponential delay is again one, and a draw that lands in a gap of the guards is made anew.
#pragma once

#include <vector>

#include "agenda.hpp"
#include "processes.hpp"

// The first moment from `from` up to `until` at which `holds` is true, if only time passes.
template <class Test>
Moment first_moment(Machine& machine, Moment from, double until, Test holds) {
    for (Moment at = from;;) {
        machine.look_at(at.time, at.side);
        if (holds()) return at;
        if (at.side == 0 && machine.on_edge) at.side = 1;
        else if (machine.crossing == kNever || earlier(until, machine.crossing)) return {};
        else at = {std::max(machine.crossing, std::nextafter(at.time, kNever)), 0};
    }
}

class Race {
public:
    Race(Machine& machine, Processes& processes) : machine_(machine), processes_(processes) {}

    double now = 0;
    uint64_t evaluations = 0;
    // The latest winner that found its guards closed again.
    int32_t missed_automaton = -1;

    void restart() {
        now = 0;
        committed_ = committed_listeners_ = 0;
        waiting_.clear();
        for (Pool* pool : {&ready_, &ready_committed_, &stuck_}) pool->clear();
    }

    // Settles the rates of the clocks. That can disturb more readers, whose rates count too.
    void settle_rates() {
        std::vector<int32_t>& disturbed = machine_.readers.disturbed;
        for (size_t done = 0, end; done < (end = disturbed.size()); done = end) {
            for (size_t at = done; at < end; ++at) release(processes_.all[disturbed[at]]);
            for (size_t at = done; at < end; ++at) {
                const Place* place = processes_.all[disturbed[at]].place;
                if (place && place->clock_rates.start >= 0) claim(disturbed[at]);
            }
            for (int32_t address : reclaimed_) {
                const double* clock = machine_.cells + address;
                machine_.set_rate(address, clock[kClaims] > 0 ? clock[kClaimedRate] : 1);
            }
            reclaimed_.clear();
        }
    }

    void draw(int32_t id) {
        ++evaluations;
        Process& process = processes_.enter(id);
        withdraw(id, process);
        if (!process.place) return processes_.vacate(id);
        const Place& place = *process.place;
        machine_.reader = id;
        for (int32_t cell : place.reads) machine_.readers.note(id, cell);
        machine_.look_at(now, 0);
        // For the record of what the rates were read from.
        machine_.value(place.clock_rates);
        if (place.always_open && place.has_rate && !place.has_invariant && !place.may_hurry &&
            place.kind == Kind::normal) {
            // The commonest case, a plain exponential delay, needs no search for its window.
            process.obstacle = nullptr;
            process.drew = true;
            return enlist(id, process, now + exponential_delay(place));
        }
        Moment expiry = place.has_invariant ? expiry_of(place) : Moment{};
        if (place.kind != Kind::normal) expiry = {now, 1};
        if (place.kind == Kind::committed) {
            process.committed = true;
            ++committed_;
            committed_listeners_ += process.listens = !place.receiving.empty();
        }
        enlist(id, process, due(process, expiry));
    }

    bool has_ready() const { return committed_ ? !ready_committed_.empty() : !ready_.empty(); }
    bool is_stuck() const { return !stuck_.empty(); }
    double next_time() const { return waiting_.next_time(); }

    // Lets time pass until the next process is due.
    void advance() {
        now = waiting_.next_time();
        for (;;) {
            const int32_t id = waiting_.next_id();
            waiting_.remove(id);
            enlist(id, processes_.all[id], now);
            if (processes_.all[id].drew || earlier(now, waiting_.next_time())) return;
            if (processes_.all[waiting_.next_id()].drew) return;
        }
    }

    [[noreturn]] void report_stuck() {
        int32_t culprit = stuck_.members()[0];
        for (int32_t id : stuck_.members())
            if (processes_.all[id].committed) culprit = id;
        throw Failure{processes_.enter(culprit).obstacle};
    }

    enum class Outcome { none, missed, moved };

    // Makes one step now, if any process is due.
    Outcome step() {
        machine_.look_at(now, 0);
        int32_t winner;
        if (committed_listeners_) {
            if ((winner = winner_among_committed()) < 0) return Outcome::none;
        } else {
            if (!has_ready()) return Outcome::none;
            winner = pick((committed_ ? ready_committed_ : ready_).members());
        }
        const Place& place = *processes_.all[winner].place;
        if (!place.one_way) return choose_and_step(winner);
        processes_.step({winner, &place.active[0], 0});
        return Outcome::moved;
    }

private:
    Outcome choose_and_step(int32_t winner) {
        find_options(winner);
        if (options_.empty() && processes_.all[winner].may_linger) {
            machine_.look_at(now, 1);
            find_options(winner);
        }
        if (options_.empty()) {
            missed_automaton = processes_.all[winner].automaton;
            machine_.readers.disturb(winner);
            return Outcome::missed;
        }
        processes_.step(pick(options_));
        return Outcome::moved;
    }

    template <class Item>
    const Item& pick(const std::vector<Item>& items) {
        return items[items.size() == 1 ? 0 : machine_.random.below(items.size())];
    }

    void release(Process& process) {
        for (int32_t address : process.claims) {
            --machine_.cells[address + kClaims];
            reclaimed_.push_back(address);
        }
        process.claims.clear();
    }

    void claim(int32_t id) {
        Process& process = processes_.enter(id);
        machine_.look_at(now, 0);
        machine_.claims = &process.claims;
        machine_.value(process.place->clock_rates);
        machine_.claims = nullptr;
        reclaimed_.insert(reclaimed_.end(), process.claims.begin(), process.claims.end());
    }

    Moment expiry_of(const Place& place) {
        auto broken = [&] { return machine_.value(place.invariant) == 0; };
        const Moment expiry = first_moment(machine_, {now, 0}, kNever, broken);
        if (expiry.time > now || expiry.side > 0) return expiry;
        // A strict bound that is met exactly now holds on one side of this instant.
        machine_.look_at(now, 1);
        if (!broken()) return first_moment(machine_, {now, 1}, kNever, broken);
        machine_.look_at(now, -1);
        if (broken()) throw Failure{"invariant"};
        return expiry;
    }

    bool any_enabled(const Place& place, bool only_urgent) {
        for (const Move& move : place.active) {
            if (only_urgent && !may_hurry(move)) continue;
            for (int64_t choice = 0; choice < move.choices; ++choice)
                if (processes_.enabled(move, choice) &&
                    (!only_urgent || machine_.cells[processes_.channel(move)] != 0))
                    return true;
        }
        return false;
    }

    // A channel's cell says whether it is urgent.
    bool may_hurry(const Move& move) {
        return move.sends &&
               (move.channel.start >= 0 || machine_.cells[processes_.channel(move)] != 0);
    }

    double exponential_delay(const Place& place) {
        // Drawn first, so that the logarithm is under way while the rate is computed.
        const double unit = machine_.random.exponential(), rate = machine_.value(place.rate);
        if (!(rate >= 0)) throw Failure{"rate", -1, rate};
        machine_.blurred += rate * now * kTolerance > 10;
        return rate > 0 ? unit / rate : kNever;
    }

    // When the process moves, or can wait no longer.
    [[gnu::noinline]] double due(Process& process, Moment expiry) {
        const Place& place = *process.place;
        auto open = [&] { return place.always_open || any_enabled(place, false); };
        const Moment opening = first_moment(machine_, {now, 0}, expiry.time, open);
        process.obstacle = earlier(opening, expiry) ? nullptr : "timelock";
        process.may_linger = earlier(opening.time, expiry.time);
        if (process.obstacle || !process.may_linger) return expiry.time;
        auto urgent = [&] { return any_enabled(place, true); };
        Moment hurried;
        if (place.may_hurry) hurried = first_moment(machine_, opening, expiry.time, urgent);
        if (hurried.time == opening.time) return opening.time;
        double time = kNever;
        if (expiry.time < kNever) {
            time = machine_.random.uniform(opening.time, expiry.time);
        } else if (!place.has_rate) {
            process.obstacle = "no rate";
            return opening.time;
        } else {
            machine_.look_at(now, 0);
            time = opening.time + exponential_delay(place);
        }
        process.drew = time < hurried.time;
        return std::min(time, hurried.time);
    }

    void enlist(int32_t id, Process& process, double time) {
        if (time == kNever) {
            process.status = Status::idle;
        } else if (time > now) {
            process.status = Status::waiting;
            waiting_.add(id, time);
        } else {
            process.status = process.obstacle    ? Status::stuck
                             : process.committed ? Status::ready_committed
                                                 : Status::ready;
            pool_of(process.status).add(id);
        }
    }

    Pool& pool_of(Status status) {
        if (status == Status::stuck) return stuck_;
        return status == Status::ready ? ready_ : ready_committed_;
    }

    void withdraw(int32_t id, Process& process) {
        if (process.status == Status::waiting) waiting_.remove(id);
        else if (process.status != Status::idle) pool_of(process.status).remove(id);
        committed_ -= process.committed;
        committed_listeners_ -= process.listens;
        process.status = Status::idle;
        process.committed = process.listens = process.drew = false;
    }

    // While a process is committed, any other may only send to one that is.
    void find_options(int32_t id) {
        processes_.find_options(id, options_);
        if (!committed_ || processes_.all[id].committed) return;
        auto barred = [&](const Option& option) { return !processes_.reaches_committed(option); };
        options_.erase(std::remove_if(options_.begin(), options_.end(), barred), options_.end());
    }

    [[gnu::noinline]] int32_t winner_among_committed() {
        candidates_ = ready_committed_.members();
        auto consider = [&](int32_t id) {
            if (find_options(id), !options_.empty()) candidates_.push_back(id);
        };
        for (int32_t id : ready_.members()) consider(id);
        // One that would rather wait must send now, if that is the only way on.
        if (candidates_.empty())
            for (size_t id = kFirstProcess; id < processes_.all.size(); ++id)
                if (processes_.all[id].place && !processes_.all[id].committed) consider(id);
        return candidates_.empty() ? -1 : pick(candidates_);
    }

    Machine& machine_;
    Processes& processes_;
    Heap waiting_;
    Pool ready_, ready_committed_, stuck_;
    int32_t committed_ = 0, committed_listeners_ = 0;
    std::vector<Option> options_;
    std::vector<int32_t> reclaimed_, candidates_;
};
