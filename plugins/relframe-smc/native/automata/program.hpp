// A compiled network: instructions over numbered cells, and the tables that point into them.
#pragma once

#include <cstdint>
#include <limits>
#include <vector>

constexpr double kNever = std::numeric_limits<double>::infinity();
// Times this close, relatively, are one instant: x <= c and x >= c must meet despite rounding.
constexpr double kTolerance = 1e-12;

// `_assembler.py` says what the operands of each are.
#define OPERATIONS(X)                                                                             \
    X(end) X(move) X(add) X(subtract) X(multiply) X(whole_multiply) X(divide) X(whole_divide)     \
    X(remainder) X(less) X(at_most) X(equal) X(unequal) X(function) X(draw) X(jump) X(jump_less)  \
    X(jump_at_most) X(jump_equal) X(jump_unequal) X(repeat) X(call) X(back) X(require) X(check)   \
    X(index) X(load) X(store) X(store_at) X(copy) X(clock) X(linear_clock) X(still) X(sign)       \
    X(set_clock) X(claim) X(spawn) X(exit) X(instance) X(emit) X(store_within)

enum class Operation : int32_t {
#define X(name) name,
    OPERATIONS(X)
#undef X
};

struct Instruction {
    Operation operation;
    int32_t a, b, c, d;
};

// Code to run, unless `start` is negative, and the cell that then holds the value.
struct Formula {
    int32_t start = -1, cell = 0;
};

struct Select {
    int32_t cell, low, count;
};

struct Move {
    int32_t target;
    Formula guard, channel, update;
    bool sends;
    int32_t weight;
    std::vector<Select> selects;
    int64_t choices = 1;
    // The only selected name is the channel's index, and this is the channel of its first value.
    int32_t first_channel = -1;
};

enum class Kind { normal, urgent, committed, branchpoint };

struct Place {
    Kind kind;
    // `may_hurry`: one of its edges may send on an urgent channel.
    bool has_invariant, has_rate, may_hurry;
    Formula invariant, clock_rates, rate, weights;
    // The cells that its labels read without `load`, which keeps its own record.
    std::vector<int32_t> reads;
    std::vector<Move> active, receiving;
    // Some edge has no guard; and that edge is the only choice.
    bool always_open = false, one_way = false;
};

struct Automaton {
    int32_t address, arguments;
    Formula start;
    // Empty for a static process.
    std::vector<double> instance;
    std::vector<Place> places;
};

// Something that the query watches, and the cells that it reads.
struct Monitor {
    Formula formula;
    std::vector<int32_t> reads;
};

struct Program {
    std::vector<Instruction> code;
    // The cells below 0, then the initial state.
    std::vector<double> cells;
    int32_t below = 0, self_cell = 0;
    Formula start;
    std::vector<Automaton> automata;
    // For each channel, the automata that may receive on it, and those that may on any.
    std::vector<std::vector<int32_t>> listeners;
    std::vector<int32_t> listening_anywhere;
    Monitor verdict, within, observe;
    Formula cost;
    bool has_cost = false, sets_rates = false;
};

// Why a run cannot go on. `_failures.py` words each kind.
struct Failure {
    const char* kind;
    int32_t instruction = -1;
    double value = 0;
};
