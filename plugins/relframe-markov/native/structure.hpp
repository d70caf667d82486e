// A tree as the explorer sees it, and its state. relframe_markov/_structure.py builds it.
#pragma once

#include <cstdint>
#include <vector>

enum class Kind : uint8_t { Event, Threshold, Not, Pand, Por, Spare, Seq, Mutex, Toss, Module, Inspection };

constexpr int NONE = -1;

struct Element {
    Kind kind = Kind::Event;
    // A gate's inputs, a toss's trigger, a module's roots or an inspection's targets.
    std::vector<int> inputs;
    // Inputs needed, or the stages of an event or an inspection.
    int count = 1;
    bool exclusive = false;
    bool recovers = false;  // a gate above a negation
    int module = NONE;      // NONE is active from the start

    // Events and inspections: positions in the table of rates.
    int active_rate = NONE, dormant_rate = NONE, repair_rate = NONE;
    int repair_stages = 1, detectable_stage = 0;
    int enabler = NONE;        // it ages only while this is down
    std::vector<int> causes;   // it fails when one of these is down
    bool follows = false;      // and recovers when none is
    bool order_matters = false;
    int contest = 0;           // its order matters only against events with the same number

    // A toss, or a spare gate's failure on demand.
    double chance = 0, complement = 1;
    int target = NONE;         // a toss that fails its one target as it is made
    bool once = false;
    std::vector<int> losses;   // for each input of a spare gate, the event that a demand fails
};

// Each element's state is one cell: a status, two flags, and a stage or the input in use.
using Cell = uint16_t;
using State = std::vector<Cell>;
// SAFE can never go down. OFF can no longer affect an output. A module is DOWN when it is awake.
constexpr Cell UP = 0, DOWN = 1, SAFE = 2, OFF = 3, STATUS = 3, TAKEN = 4, DEMANDED = 8;
constexpr int STAGE_SHIFT = 4;

inline Cell status(Cell cell) { return cell & STATUS; }
inline bool is_down(Cell cell) { return status(cell) == DOWN; }
inline int stage(Cell cell) { return cell >> STAGE_SHIFT; }
inline void set(Cell& cell, Cell new_status, int new_stage = 0) {
    cell = static_cast<Cell>((cell & TAKEN) | new_status | new_stage << STAGE_SHIFT);
}

// Blocks of elements, any two of which can be swapped without changing the tree.
using Symmetry = std::vector<std::vector<int>>;

struct Structure {
    // Element 0 is an event that is down from the start. A gate comes after its inputs.
    std::vector<Element> elements;
    std::vector<int> outputs;
    bool repairable = false;

    std::vector<int> events, gates, spares, restrictions, tosses, modules, inspections, dependents;
    std::vector<std::vector<int>> users;       // the spare gates that list each element
    std::vector<std::vector<int>> restrainers; // the restrictions above each event
    std::vector<std::vector<int>> demanders;   // the spare gates that can lose each event

    void index() {
        const int size = static_cast<int>(elements.size());
        users.resize(size);
        restrainers.resize(size);
        demanders.resize(size);
        for (int id = 1; id < size; ++id) {
            const Element& element = elements[id];
            list_for(element.kind).push_back(id);
            if (!element.causes.empty()) dependents.push_back(id);
            if (element.kind == Kind::Seq || element.kind == Kind::Mutex) restrain(id);
            if (element.kind != Kind::Spare) continue;
            spares.push_back(id);
            for (int input : element.inputs) users[input].push_back(id);
            for (int loss : element.losses)
                if (loss != NONE) demanders[loss].push_back(id);
        }
    }

private:
    std::vector<int>& list_for(Kind kind) {
        switch (kind) {
            case Kind::Event: return events;
            case Kind::Seq: case Kind::Mutex: return restrictions;
            case Kind::Toss: return tosses;
            case Kind::Module: return modules;
            case Kind::Inspection: return inspections;
            default: return gates;
        }
    }

    void restrain(int restriction) {
        std::vector<int> stack = elements[restriction].inputs;
        while (!stack.empty()) {
            const int id = stack.back();
            stack.pop_back();
            if (!restrainers[id].empty() && restrainers[id].back() == restriction) continue;
            restrainers[id].push_back(restriction);
            stack.insert(stack.end(), elements[id].inputs.begin(), elements[id].inputs.end());
        }
    }
};
