#include <nanobind/nanobind.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "explorer.hpp"
#include "solver.hpp"

namespace nb = nanobind;

namespace {

// Reads a `Node` of relframe_markov/_nodes.py.
Element element_from(nb::handle node) {
    Element element;
    const auto read = [&](const char* name, auto& field) {
        field = nb::cast<std::decay_t<decltype(field)>>(node.attr(name));
    };
    element.kind = static_cast<Kind>(nb::cast<int>(node.attr("kind")));
    read("inputs", element.inputs);
    read("count", element.count);
    read("exclusive", element.exclusive);
    read("recovers", element.recovers);
    read("module", element.module);
    read("active_rate", element.active_rate);
    read("dormant_rate", element.dormant_rate);
    read("repair_rate", element.repair_rate);
    read("repair_stages", element.repair_stages);
    read("detectable_stage", element.detectable_stage);
    read("enabler", element.enabler);
    read("causes", element.causes);
    read("follows", element.follows);
    read("order_matters", element.order_matters);
    read("contest", element.contest);
    read("chance", element.chance);
    read("complement", element.complement);
    read("target", element.target);
    read("once", element.once);
    read("losses", element.losses);
    return element;
}

// A chain with one rate table of {1}, from rows of (target, rate). Row 0 is the sink's.
Chain chain_from(const std::vector<Distribution>& rows, const std::vector<Label>& labels, Distribution initial) {
    Chain chain;
    for (size_t state = 1; state < rows.size(); ++state) {
        const size_t begin = chain.transitions.size();
        for (const auto& [target, rate] : rows[state]) {
            if (target >= rows.size()) throw std::out_of_range("a transition leads to no state");
            chain.transitions.push_back({target, 0, rate});
        }
        chain.rows.emplace_back(begin, chain.transitions.size());
        chain.labels.push_back(labels.at(state));
    }
    for (const auto& entry : initial)
        if (entry.first >= rows.size()) throw std::out_of_range("an initial state does not exist");
    chain.initial = std::move(initial);
    return chain;
}

}  // namespace

NB_MODULE(_kernel, module) {
    // What Python has not collected when it exits is no leak, and users must not be told so.
    nb::set_leak_warnings(false);
    nb::exception<TimeUp>(module, "TimeUp");
    nb::exception<Unsolvable>(module, "Unsolvable");
    module.attr("UNEXPLORED") = UNEXPLORED;
    module.attr("LOST") = LOST;
    module.def("chain_from", &chain_from);
    nb::class_<Chain>(module, "Chain").def("size", &Chain::size);
    nb::class_<Masses>(module, "Masses");
    nb::class_<Explorer>(module, "Explorer")
        .def("__init__", [](Explorer* self, nb::list nodes, std::vector<int> outputs, bool repairable,
                            std::vector<Symmetry> symmetries, Vector hazards, bool absorbing) {
            Structure tree;
            for (nb::handle node : nodes) tree.elements.push_back(element_from(node));
            tree.outputs = std::move(outputs);
            tree.repairable = repairable;
            new (self) Explorer(std::move(tree), std::move(symmetries), std::move(hazards), absorbing);
        })
        .def_ro("chain", &Explorer::chain)
        .def("after", &Explorer::after)
        .def("cells", &Explorer::cells)
        .def("explore", &Explorer::explore);
    nb::class_<Solver>(module, "Solver")
        .def(nb::init<const Chain&, std::vector<Vector>, std::vector<Label>>(), nb::keep_alive<1, 2>())
        .def("allow", [](Solver& self, double seconds) { self.budget.allow(seconds); })
        .def("labels", &Solver::labels)
        .def("has_choices", &Solver::has_choices)
        .def("fastest", &Solver::fastest)
        .def("start", &Solver::start)
        .def("advance", &Solver::advance)
        .def("curve", &Solver::curve)
        .def("jump", &Solver::jump)
        .def("totals", &Solver::totals)
        .def("split", &Solver::split)
        .def("follow_hazards", &Solver::follow_hazards)
        .def("mean_time", &Solver::mean_time)
        .def("sum_of_mean_times", &Solver::sum_of_mean_times)
        .def("extreme", &Solver::extreme);
}
