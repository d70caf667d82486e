#include <nanobind/nanobind.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "propagation.hpp"

namespace nb = nanobind;

namespace {

template <class Measure>
auto unlocked(nb::handle check, Measure&& measure) {
    nb::gil_scoped_release release;
    Watch watch(check);
    Outcome outcome = measure(watch);
    return std::tuple(outcome.work, outcome.choices, outcome.undecided, std::move(outcome.counts),
                      std::move(outcome.moments), std::move(outcome.hits));
}

}  // namespace

NB_MODULE(_kernel, module) {
    // What Python has not collected when it exits is no leak, and users must not be told so.
    nb::set_leak_warnings(false);
    nb::exception<TooLarge>(module, "TooLarge");
    nb::class_<Law>(module, "Law")
        .def(nb::init<const Law::Fields&>())
        .def("hazard", &Law::hazard)
        .def("quantile", [](const Law& law, double share) { return law.quantile(share); });
    nb::class_<Diagram>(module, "Diagram")
        .def(nb::init<size_t>())
        .def("variable", &Diagram::variable)
        .def("both", &Diagram::both)
        .def("either", &Diagram::either)
        .def("extract", &Diagram::extract);
    nb::class_<Condition>(module, "Condition")
        .def(nb::init<std::vector<Row>>())
        .def("weigh", &Condition::weigh);
    nb::class_<Tree>(module, "Tree").def(nb::init<const Tree::Fields&>());
    nb::class_<Plan>(module, "Plan")
        .def(nb::init<const Plan::Fields&>())
        .def("outlook", [](const Plan& plan, const Tree& tree, nb::handle check) {
            Watch watch(check);
            return Outlook(tree, plan, watch).at_start();
        });
    nb::class_<Proposal>(module, "Proposal").def(nb::init<const Proposal::Fields&>());

    module.def("first_failures", [](const Tree& tree, const Times& times, bool by_phase,
                                    uint64_t most_instants, Batch batch, nb::handle check) {
        return unlocked(check, [&](Watch& watch) {
            return first_failures(tree, times, by_phase, most_instants, batch, watch);
        });
    });
    module.def("down_at", [](const Tree& tree, const Times& times, uint64_t most_instants,
                             Batch batch, nb::handle check) {
        return unlocked(check, [&](Watch& watch) { return down_at(tree, times, most_instants, batch, watch); });
    });
    module.def("downtime", [](const Tree& tree, double start, double end, Batch batch, nb::handle check) {
        return unlocked(check, [&](Watch& watch) { return downtime(tree, start, end, batch, watch); });
    });
    module.def("lifetimes", [](const Tree& tree, uint64_t most_instants, Batch batch, nb::handle check) {
        return unlocked(check, [&](Watch& watch) { return lifetimes(tree, most_instants, batch, watch); });
    });
    module.def("weighted", [](const Tree& tree, const Proposal& proposal, const Times& times,
                              bool keep_hits, Batch batch, nb::handle check) {
        return unlocked(check, [&](Watch& watch) {
            return weighted(tree, proposal, times, keep_hits, batch, watch);
        });
    });
    module.def("split", [](const Tree& tree, const Plan& plan, double threshold, uint64_t most_work,
                           const Times& times, Batch batch, nb::handle check) {
        return unlocked(check, [&](Watch& watch) {
            return split(tree, plan, threshold, most_work, times, batch, watch);
        });
    });
    module.def("propagate", [](const Propagation::Fields& nodes, int top, const Times& floors,
                               bool involvement, Batch batch, nb::handle check) {
        return unlocked(check, [&](Watch& watch) {
            return Propagation(nodes, top, floors, watch).tally(involvement, batch);
        });
    });
}
