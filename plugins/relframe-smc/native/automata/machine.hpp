// Runs instructions. Clocks are lazy: each holds a value, a rate and the time of that value.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "../batch.hpp"
#include "functions.hpp"
#include "program.hpp"
#include "readers.hpp"

enum ClockCell { kValue, kRate, kSince, kClaims, kClaimedRate };

struct Emitted {
    int32_t series;
    double serial, value;
};

class Machine {
public:
    static constexpr uint64_t kMostIterations = 100'000'000;

    Machine(const Program& program, Watch& watch)
        : program_(program), watch_(watch), storage_(program.cells) {
        live.resize(program.automata.size());
    }

    double* cells = nullptr;
    Random random{0, 0, 0};
    Readers readers;

    // Code can be read at any time, or just before (-1) or after (1) it.
    double time = 0;
    int side = 0;
    // Set by clock comparisons: the next time at which one flips, and whether one flips now.
    double crossing = kNever;
    bool on_edge = false;
    bool saw_running_clock = false;
    // A running clock was read where its crossings cannot be solved for.
    bool saw_curve = false;
    // How often a delay was too short to be added to the time with some digits to spare.
    uint64_t blurred = 0;
    // Who is reading, if the readings are to be recorded.
    int32_t reader = -1;
    // Then such a reading stops the run.
    bool linear_only = false;
    // Where the rates that an invariant sets are listed. Without it, they are passed over.
    std::vector<int32_t>* claims = nullptr;

    // The addresses of the instances of each dynamic template.
    std::vector<std::vector<int32_t>> live;
    // For each pending spawn: the automaton, then its arguments.
    std::vector<double> spawned;
    bool exited = false;
    std::vector<Emitted> emitted;

    void restart() {
        storage_.resize(program_.cells.size());
        std::copy(program_.cells.begin() + program_.below, program_.cells.end(),
                  storage_.begin() + program_.below);
        cells = storage_.data() + program_.below;
        for (auto& addresses : live) addresses.clear();
        spawned.clear();
        readers.restart();
        look_at(0, 0);
    }

    size_t state_size() const { return storage_.size() - program_.below; }

    int32_t grow(size_t count) {
        const size_t address = state_size();
        storage_.resize(storage_.size() + count);
        cells = storage_.data() + program_.below;
        return static_cast<int32_t>(address);
    }

    void look_at(double when, int which_side) {
        time = when;
        side = which_side;
        crossing = kNever;
        on_edge = false;
    }

    double value(Formula formula) {
        if (formula.start >= 0) run(formula.start);
        return cells[formula.cell];
    }

    void write(int32_t address, double value) {
        if (cells[address] == value) return;
        cells[address] = value;
        if (address >= 0) readers.changed(address);
    }

    void set_rate(int32_t address, double rate) {
        double* clock = cells + address;
        if (clock[kRate] == rate) return;
        const double now = reading(clock), nearest = std::round(now);
        // A stopped clock keeps its rounding error, which would then miss a comparison with 0.
        const bool close = std::fabs(now - nearest) <= kTolerance * std::fabs(clock[kRate]) * time;
        clock[kValue] = close && clock[kSince] != time ? nearest : now;
        clock[kRate] = rate;
        clock[kSince] = time;
        readers.changed(address);
    }

private:
    double reading(const double* clock) const {
        return clock[kValue] + clock[kRate] * (time - clock[kSince]);
    }

    void note(int32_t address) {
        if (reader >= 0 && address >= 0) readers.note(reader, address);
    }

    [[noreturn]] void fail(const char* kind, const Instruction* at, double value = 0) const {
        throw Failure{kind, static_cast<int32_t>(at - program_.code.data()), value};
    }

    // The sign of left - right, which changes by `slope` in each unit of time.
    double sign(double left, double right, double slope) {
        const double gap = left - right, size = std::max(std::fabs(left), std::fabs(right));
        const bool just_set = std::exchange(just_set_, true);
        if (slope == 0) {
            const double slack = std::min(kTolerance * (time + size), 1e-6 * size);
            return std::fabs(gap) <= slack ? 0 : gap;
        }
        blurred += just_set && std::fabs(gap) > 1e-6 * size &&
                   std::fabs(gap) < 100 * kTolerance * std::fabs(slope) * time;
        if (std::fabs(gap) <= kTolerance * (std::fabs(slope) * time + size)) {
            on_edge = true;
            return side * slope;
        }
        if ((gap < 0) == (slope > 0)) crossing = std::min(crossing, time - gap / slope);
        return gap;
    }

    void curve(const Instruction* at) {
        if (linear_only) fail("nonlinear", at);
        saw_running_clock = saw_curve = true;
    }

    void claim(const Instruction* at, int32_t address, double rate) {
        double* clock = cells + address;
        if (clock[kClaims] > 0 && clock[kClaimedRate] != rate) fail("two rates", at, rate);
        ++clock[kClaims];
        clock[kClaimedRate] = rate;
        claims->push_back(address);
    }

    void spawn(int32_t automaton, int32_t arguments) {
        const Automaton& kind = program_.automata[automaton];
        spawned.push_back(automaton);
        spawned.insert(spawned.end(), cells + arguments, cells + arguments + kind.arguments);
        write(kind.address, cells[kind.address] + 1);
    }

    void run(int32_t start);

    const Program& program_;
    Watch& watch_;
    std::vector<double> storage_;
    std::vector<const Instruction*> returns_;
    // The clocks of the comparison in hand were set at this very time.
    bool just_set_ = true;
};

// Each instruction jumps straight to the next one's code, which the processor predicts far better
// than the single jump of a switch.
inline void Machine::run(int32_t start) {
#define X(name) &&do_##name,
    static const void* const targets[] = {OPERATIONS(X)};
#undef X
#define GO(where) goto* targets[static_cast<int32_t>((at = (where))->operation)]
#define NEXT GO(at + 1)
#define A m[at->a]
#define B m[at->b]
#define C m[at->c]
#define WHOLE(value) static_cast<int32_t>(value)
    double* const m = cells;
    const Instruction* const code = program_.code.data();
    const Instruction* at;
    uint64_t iterations = 0;
    GO(code + start);

do_end: return;
do_move: A = B; NEXT;
do_add: A = B + C; NEXT;
do_subtract: A = B - C; NEXT;
do_multiply: A = B * C; NEXT;
do_whole_multiply:
    if (std::fabs((A = B * C) + 0.5) > 2147483647.5) fail("overflow", at, A);
    NEXT;
do_divide:
    if (C == 0) fail("division", at);
    A = B / C; NEXT;
do_whole_divide:
    if (C == 0) fail("division", at);
    A = static_cast<double>(bits(B / C)); NEXT;
do_remainder:
    if (C == 0) fail("division", at);
    A = B - C * static_cast<double>(bits(B / C)); NEXT;
do_less: A = B < C; NEXT;
do_at_most: A = B <= C; NEXT;
do_equal: A = B == C; NEXT;
do_unequal: A = B != C; NEXT;
do_function: {
    const double result = kFunctions[at->d].apply(B, C);
    if (std::isnan(result)) fail("domain", at, B);
    A = result; NEXT;
}
do_draw:
    if (std::isnan(A = kDistributions[at->d].draw(random, &B))) fail("law", at);
    NEXT;
do_jump: GO(code + at->a);
do_jump_less: if (B < C) GO(code + at->a); NEXT;
do_jump_at_most: if (B <= C) GO(code + at->a); NEXT;
do_jump_equal: if (B == C) GO(code + at->a); NEXT;
do_jump_unequal: if (B != C) GO(code + at->a); NEXT;
do_repeat:
    if (++iterations > kMostIterations) fail("endless", at, kMostIterations);
    watch_.tick();
    GO(code + at->a);
do_call:
    // Functions that each call the one before twice are as endless as a loop.
    if (++iterations > kMostIterations) fail("endless", at, kMostIterations);
    watch_.tick();
    returns_.push_back(at + 1);
    GO(code + at->a);
do_back: {
    const Instruction* caller = returns_.back();
    returns_.pop_back();
    GO(caller);
}
do_require: if (A == 0) fail("assertion", at); NEXT;
do_check: if (!(A >= at->b && A <= at->c)) fail("range", at, A); NEXT;
do_index: {
    const double* shape = m + at->d;
    const double position = C - shape[0];
    if (!(position >= 0 && position < shape[1])) fail("index", at, C);
    A = B + position * shape[2]; NEXT;
}
do_load: note(WHOLE(B)); A = m[WHOLE(B)]; NEXT;
do_store: write(at->a, B); NEXT;
do_store_within:
    if (!(B >= at->c && B <= at->d)) fail("range", at, B);
    write(at->a, B); NEXT;
do_store_at: write(WHOLE(A), B); NEXT;
do_copy:
    for (int32_t i = 0, to = WHOLE(A), from = WHOLE(B); i < at->c; ++i) {
        note(from + i);
        write(to + i, m[from + i]);
    }
    NEXT;
do_clock: {
    const double* clock = m + WHOLE(B);
    note(WHOLE(B));
    if (clock[kRate] != 0) curve(at);
    A = reading(clock); NEXT;
}
do_linear_clock: {
    const double* clock = m + WHOLE(B);
    note(WHOLE(B));
    saw_running_clock |= clock[kRate] != 0;
    just_set_ &= clock[kSince] == time;
    A = reading(clock);
    C = clock[kRate]; NEXT;
}
do_still: if (A != 0 && B != 0) curve(at); NEXT;
do_sign: A = sign(B, C, m[at->d]); NEXT;
do_set_clock: {
    double* clock = m + WHOLE(A);
    if (!std::isfinite(B)) fail("clock value", at, B);
    clock[kValue] = B;
    clock[kSince] = time;
    readers.changed(WHOLE(A)); NEXT;
}
do_claim:
    if (!std::isfinite(B)) fail("clock value", at, B);
    if (claims) claim(at, WHOLE(A), B);
    NEXT;
do_spawn: spawn(at->a, at->b); NEXT;
do_exit:
    if (!exited) write(at->a, A - 1);
    exited = true; NEXT;
do_instance: {
    const std::vector<int32_t>& addresses = live[at->c];
    note(program_.automata[at->c].address + 1);
    A = B < addresses.size() ? addresses[WHOLE(B)] : -1; NEXT;
}
do_emit:
    if (!std::isfinite(B)) fail("observed", at, B);
    emitted.push_back({at->a, C, B}); NEXT;
#undef WHOLE
#undef C
#undef B
#undef A
#undef NEXT
#undef GO
}
