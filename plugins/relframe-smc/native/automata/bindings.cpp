#include <nanobind/nanobind.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <map>
#include <optional>
#include <string>

#include "run.hpp"

namespace nb = nanobind;

namespace {

// The tables arrive as the named tuples of `_program.py`.
template <class Value>
Value get(nb::handle owner, const char* name) {
    return nb::cast<Value>(owner.attr(name));
}

Formula formula(nb::handle owner, const char* name) {
    const auto [start, cell] = get<std::pair<int32_t, int32_t>>(owner, name);
    return {start, cell};
}

Monitor monitor(nb::handle table) {
    return {formula(table, "formula"), get<std::vector<int32_t>>(table, "reads")};
}

std::vector<Move> moves(nb::handle tables) {
    std::vector<Move> all;
    for (nb::handle table : tables) {
        Move& move = all.emplace_back();
        move.target = get<int32_t>(table, "target");
        move.guard = formula(table, "guard");
        move.channel = formula(table, "channel");
        move.update = formula(table, "update");
        move.sends = get<bool>(table, "sends");
        move.weight = get<int32_t>(table, "weight");
        move.first_channel = get<int32_t>(table, "first_channel");
        using Selects = std::vector<std::tuple<int32_t, int32_t, int32_t>>;
        for (const auto& [cell, low, high] : get<Selects>(table, "selects")) {
            move.selects.push_back({cell, low, high - low + 1});
            move.choices *= high - low + 1;
        }
    }
    return all;
}

Place place(nb::handle table) {
    Place place{static_cast<Kind>(get<int>(table, "kind")),
                get<bool>(table, "has_invariant"),
                get<bool>(table, "has_rate"),
                get<bool>(table, "may_hurry"),
                formula(table, "invariant"),
                formula(table, "clock_rates"),
                formula(table, "rate"),
                formula(table, "weights"),
                get<std::vector<int32_t>>(table, "reads"),
                moves(table.attr("active")),
                moves(table.attr("receiving"))};
    place.always_open = get<bool>(table, "always_open");
    place.one_way = place.always_open && place.active.size() == 1 && place.active[0].choices == 1;
    return place;
}

Program program(nb::handle table) {
    Program program;
    const auto words = get<std::vector<int32_t>>(table, "code");
    for (const int32_t* word = words.data(); word < words.data() + words.size(); word += 5)
        program.code.push_back(
            {static_cast<Operation>(word[0]), word[1], word[2], word[3], word[4]});
    program.cells = get<std::vector<double>>(table, "cells");
    program.below = get<int32_t>(table, "below");
    program.self_cell = get<int32_t>(table, "self_cell");
    program.start = formula(table, "start");
    for (nb::handle each : table.attr("automata")) {
        Automaton& automaton = program.automata.emplace_back();
        automaton.address = get<int32_t>(each, "address");
        automaton.arguments = get<int32_t>(each, "arguments");
        automaton.start = formula(each, "start");
        automaton.instance = get<std::vector<double>>(each, "instance");
        for (nb::handle inner : each.attr("places")) {
            automaton.places.push_back(place(inner));
            program.sets_rates |= automaton.places.back().clock_rates.start >= 0;
        }
    }
    program.listeners = get<std::vector<std::vector<int32_t>>>(table, "listeners");
    program.listening_anywhere = get<std::vector<int32_t>>(table, "listening_anywhere");
    program.verdict = monitor(table.attr("verdict"));
    program.within = monitor(table.attr("within"));
    program.observe = monitor(table.attr("observe"));
    program.cost = formula(table, "cost");
    program.has_cost = get<bool>(table, "has_cost");
    return program;
}

// The fields of the Python classes `Stop` and `Tally`.
using Stop = std::tuple<std::string, int32_t, double, int32_t, int64_t, int32_t, double>;

struct Tally {
    uint64_t runs = 0, hits = 0, steps = 0;
    std::map<int32_t, uint64_t> bins;
    Moments moments;
    std::vector<double> values;
    std::vector<Traces::Run> traces;
    std::optional<Stop> stop;
};

Stop stop(const Failure& failure, const Run& run, const Program& program) {
    int32_t automaton = -1, place = -1;
    int64_t serial = 0;
    if (run.processes.current >= kFirstProcess) {
        const Process& process = run.processes.all[run.processes.current];
        automaton = process.automaton;
        place = static_cast<int32_t>(run.machine.cells[process.address]);
        if (!program.automata[automaton].instance.empty())
            serial = static_cast<int64_t>(run.machine.cells[process.address + 1]);
    }
    return {failure.kind, failure.instruction, failure.value, automaton, serial, place,
            run.race.now};
}

class Simulator {
public:
    Simulator(nb::handle tables, nb::handle settings)
        : program_(program(tables)),
          settings_{static_cast<Watching>(get<int>(settings, "watching")),
                    get<double>(settings, "time"),
                    get<double>(settings, "steps"),
                    get<std::vector<double>>(settings, "marks"),
                    get<size_t>(settings, "most_instances"),
                    get<size_t>(settings, "most_points")},
          values_kept_(get<uint64_t>(settings, "values_kept")),
          keeps_every_trace_(get<bool>(settings, "keeps_every_trace")) {}

    nb::tuple run(uint64_t seed, uint64_t stream, uint64_t first, uint64_t size,
                  nb::handle check) const {
        Watch watch(check);
        Run run(program_, settings_, watch);
        Tally tally;
        {
            nb::gil_scoped_release unlocked;
            std::vector<uint64_t> bins(settings_.marks.size() + 1);
            try {
                for (uint64_t number = first; number < first + size; ++number)
                    count(run, run.play(Random(seed, stream, number)) == 1, number, tally, bins);
            } catch (const Failure& failure) {
                tally.stop = stop(failure, run, program_);
            }
            for (size_t bin = 0; bin < bins.size(); ++bin)
                if (bins[bin]) tally.bins[static_cast<int32_t>(bin)] = bins[bin];
        }
        return nb::make_tuple(tally.runs, tally.hits, tally.steps, run.race.evaluations,
                              watch.work(), tally.bins, tally.moments.padded(tally.moments.count),
                              tally.values, tally.traces, run.race.missed_automaton,
                              run.processes.ambiguous_automaton, run.machine.blurred,
                              run.observed_a_curve, tally.stop);
    }

private:
    void count(Run& run, bool hit, uint64_t number, Tally& tally,
               std::vector<uint64_t>& bins) const {
        ++tally.runs;
        tally.hits += hit;
        tally.steps += run.steps;
        const std::vector<double>& marks = settings_.marks;
        switch (settings_.watching) {
        case Watching::verdict:
            if (hit) {
                const double cost = run.cost();
                auto before = [](double mark, double value) { return earlier(mark, value); };
                ++bins[std::lower_bound(marks.begin(), marks.end(), cost, before) - marks.begin()];
                tally.moments.add(cost);
            }
            if (number < values_kept_) tally.values.push_back(hit);
            break;
        case Watching::least:
        case Watching::greatest:
            if (std::isinf(run.extreme)) throw Failure{"beyond the bound"};
            tally.moments.add(run.extreme);
            if (number < values_kept_) tally.values.push_back(run.extreme);
            break;
        case Watching::marks:
            for (int32_t mark : run.marked) ++bins[mark];
            break;
        case Watching::traces:
            Traces::Run traced = run.traces.finish(run.race.now);
            if (hit || keeps_every_trace_) tally.traces.push_back(std::move(traced));
        }
    }

    const Program program_;
    const Settings settings_;
    const uint64_t values_kept_;
    const bool keeps_every_trace_;
};

template <class Table>
std::vector<std::string> names(const Table& table) {
    std::vector<std::string> all;
    for (const auto& entry : table) all.push_back(entry.name);
    return all;
}

}  // namespace

NB_MODULE(_automata, module) {
    // What Python has not collected when it exits is no leak, and users must not be told so.
    nb::set_leak_warnings(false);
#define X(name) #name,
    module.attr("OPERATIONS") = std::vector<std::string>{OPERATIONS(X)};
#undef X
    module.attr("FUNCTIONS") = names(kFunctions);
    module.attr("DISTRIBUTIONS") = names(kDistributions);
    nb::class_<Simulator>(module, "Simulator")
        .def(nb::init<nb::handle, nb::handle>())
        .def("run", &Simulator::run);
}
