// A fault tree as flat tables. `trees/_tables.py` describes the fields.
#pragma once

#include <tuple>
#include <vector>

#include "law.hpp"

constexpr int kNone = -1;

template <class Row, class Tuple>
void fill(std::vector<Row>& rows, const std::vector<Tuple>& tuples) {
    for (const Tuple& tuple : tuples)
        rows.push_back(std::apply([](const auto&... each) { return Row{each...}; }, tuple));
}

// Nodes are the events, then the gates with inputs first, then the restrictions.
struct Tree {
    enum Kind { kEvent, kAtLeast, kNot, kXor, kPand, kPor, kSpare, kSeq, kMutex };
    using Numbers = std::vector<int>;
    using Paces = std::vector<double>;

    using NodeFields = std::tuple<int, Numbers, int, bool, int, Numbers, int, int, bool>;
    using EventFields = std::tuple<int, int, int, int, int, bool, bool, Paces, Paces, Paces>;
    using Fields = std::tuple<std::vector<Law::Fields>,                     // laws
                              std::vector<std::tuple<int, double>>,         // draws
                              std::vector<NodeFields>,                      // nodes
                              std::vector<EventFields>,                     // events
                              std::vector<std::tuple<int, Numbers, int>>,   // dependencies
                              std::vector<std::tuple<Numbers, int, Paces>>, // inspections
                              std::vector<std::tuple<double, int>>,         // phases
                              int>;                                         // modules

    struct Draw {
        int law;
        double probability;
    };
    struct Node {
        Kind kind;
        Numbers inputs;
        int needed;
        bool exclusive;
        int unmasked;
        Numbers demands;
        int module, rank;
        bool sensitive;
        Numbers parents = {}, users = {}, triggers = {}, causes = {};
    };
    struct Event {
        int onset, life, worn_life, uncovered, repair;
        bool detectable, restricted;
        Paces active, dormant, repairing;
        bool inspected = false;
    };
    struct Dependency {
        int trigger;
        Numbers targets;
        int toss;
    };
    struct Inspection {
        Numbers targets;
        int period;
        Paces paces;
    };
    struct Phase {
        double end;
        int top;
    };
    struct Module {
        Numbers roots, events, spare_gates;
    };

    std::vector<Law> laws;
    std::vector<Draw> draws;
    std::vector<Node> nodes;
    std::vector<Event> events;
    std::vector<Dependency> dependencies;
    std::vector<Inspection> inspections;
    std::vector<Phase> phases;
    std::vector<Module> modules;
    Numbers masked_gates, restricted_events;
    bool renews = false, has_sensitive = false, has_fixed_times = false;

    explicit Tree(const Fields& fields) : modules(std::get<7>(fields)) {
        for (const auto& law : std::get<0>(fields)) has_fixed_times |= laws.emplace_back(law).has_jump();
        fill(draws, std::get<1>(fields));
        for (const auto& [kind, a, b, c, d, e, f, g, h] : std::get<2>(fields))
            nodes.push_back({Kind(kind), a, b, c, d, e, f, g, h});
        fill(events, std::get<3>(fields));
        fill(dependencies, std::get<4>(fields));
        fill(inspections, std::get<5>(fields));
        fill(phases, std::get<6>(fields));
        link();
    }

    int event_count() const { return static_cast<int>(events.size()); }
    const Law& law_of(int draw) const { return laws[draws[draw].law]; }

private:
    void link() {
        for (int index = 0; index < static_cast<int>(nodes.size()); ++index) {
            const Node& node = nodes[index];
            for (int input : node.inputs) {
                nodes[input].parents.push_back(index);
                if (node.kind == kSpare) nodes[input].users.push_back(index);
            }
            if (node.unmasked != kNone) masked_gates.push_back(index);
            has_sensitive |= node.sensitive;
        }
        for (int index = 0; index < static_cast<int>(nodes.size()); ++index) {
            const Node& node = nodes[index];
            if (node.module == kNone) continue;
            Module& module = modules[node.module];
            if (!node.users.empty()) module.roots.push_back(index);
            if (node.kind == kEvent) module.events.push_back(index);
            if (node.kind == kSpare) module.spare_gates.push_back(index);
        }
        for (int index = 0; index < static_cast<int>(dependencies.size()); ++index) {
            nodes[dependencies[index].trigger].triggers.push_back(index);
            for (int target : dependencies[index].targets) nodes[target].causes.push_back(index);
        }
        renews = !inspections.empty();
        for (const Inspection& inspection : inspections)
            for (int event : inspection.targets) events[event].inspected = true;
        for (int index = 0; index < event_count(); ++index) {
            renews |= events[index].repair != kNone;
            if (events[index].restricted) restricted_events.push_back(index);
        }
    }
};
