#include <nanobind/nanobind.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "cut_set_queries.hpp"
#include "influence.hpp"
#include "rounding.hpp"

namespace nb = nanobind;

NB_MODULE(_kernel, module) {
    // What Python has not collected when it exits is no leak, and users must not be told so.
    nb::set_leak_warnings(false);
    nb::exception<OutOfNodes>(module, "OutOfNodes", PyExc_MemoryError);
    nb::exception<OutOfTime>(module, "OutOfTime");
    nb::class_<Build>(module, "Build")
        .def(nb::init<const std::vector<uint32_t>&, std::vector<Gate>, double>())
        .def("advance", &Build::advance)
        .def("round", [](Build& build, std::vector<double> chances, std::vector<Rounding::Rule> rules, size_t most) {
            build.rounding = Rounding(std::move(chances), std::move(rules), most);
        })
        .def("enclose", &enclose)
        .def_prop_ro("work", [](const Build& build) { return build.manager.deadline.work; })
        .def_prop_ro("size", [](const Build& build) { return build.manager.table.capacity(); })
        .def_prop_ro("steps", [](const Build& build) { return build.trail.size(); })
        .def("work_after", [](const Build& build, size_t step) { return build.trail.at(step); });
    nb::class_<Program>(module, "Program")
        .def(nb::init<uint32_t>())
        .def("append", &Program::append)
        .def_prop_ro("size", [](const Program& program) { return program.steps.size(); })
        .def("weigh", &Program::weigh)
        .def("influences", &influences);
    nb::class_<CutSets>(module, "CutSets")
        .def(nb::init<const Program&, const std::vector<bool>&, size_t, double>())
        .def("count_by_order", &count_by_order)
        .def("cheapest", &cheapest)
        .def_prop_ro("size", [](const CutSets& sets) { return sets.table.size(); })
        .def_prop_ro("root", [](const CutSets& sets) { return sets.roots.back(); })
        .def("variable", [](const CutSets& sets, Edge edge) {
            if (edge < 2 || edge >> 1 >= sets.table.size()) throw std::out_of_range("no such node");
            return static_cast<int64_t>(sets.leaves[sets.table[edge].level] / 2) - 1;
        })
        .def("node", [](const CutSets& sets, Edge edge) {
            if (edge < 2 || edge >> 1 >= sets.table.size()) throw std::out_of_range("no such node");
            const Node& node = sets.table[edge];
            const Edge inner = sets.inner[node.level];
            return nb::make_tuple(inner == NO_EDGE ? -1 : static_cast<int64_t>(inner), node.low, node.high);
        });
    nb::class_<Completions>(module, "Completions")
        .def(nb::init<const CutSets&, std::vector<double>, std::vector<double>, size_t, double>(), nb::keep_alive<1, 2>())
        .def("chance", &Completions::chance);
}
