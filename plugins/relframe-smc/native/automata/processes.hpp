// The live processes, and what one step does to them. Nothing here knows when a step happens.
#pragma once

#include <vector>

#include "agenda.hpp"
#include "machine.hpp"

// The query's monitors take the first ids, so that they can be readers too.
enum : int32_t { kVerdict, kWithin, kObserver, kFirstProcess };

enum class Status : uint8_t { idle, waiting, ready, ready_committed, stuck };

struct Process {
    // Null once it has exited.
    const Place* place = nullptr;
    int32_t automaton = 0, address = 0;
    Status status = Status::idle;
    // It is counted among the committed, and among those of them that can receive.
    bool committed = false, listens = false;
    // Why it cannot let its time pass, or null if it means to move then.
    const char* obstacle = nullptr;
    // Its invariant lets time go on after it is due.
    bool may_linger = false;
    // Chance decided when it is due, so it ties with no other.
    bool drew = false;
    std::vector<int32_t> claims;
};

struct Option {
    Option(int32_t id, const Move* move, int64_t choice) : id(id), move(move), choice(choice) {}
    int32_t id;
    const Move* move;
    int64_t choice;
};

class Processes {
public:
    Processes(const Program& program, Machine& machine, size_t most_instances)
        : program_(program), machine_(machine), most_instances_(most_instances),
          instances_(program.automata.size()), vacant_(program.automata.size()),
          serials_(program.automata.size()) {}

    std::vector<Process> all;
    // Whose code is running, for the report of a failure.
    int32_t current = -1;
    // The latest receiver that had several edges to choose from.
    int32_t ambiguous_automaton = -1;

    void restart() {
        all.resize(kFirstProcess);
        alive_ = 0;
        for (size_t index = 0; index < program_.automata.size(); ++index) {
            const Automaton& automaton = program_.automata[index];
            instances_[index].clear();
            vacant_[index].clear();
            serials_[index] = 0;
            if (automaton.instance.empty()) add(static_cast<int32_t>(index), automaton.address);
        }
        machine_.readers.make_room(machine_.state_size(), all.size());
        current = -1;
        machine_.value(program_.start);
        for (size_t id = 0; id < all.size(); ++id) machine_.readers.disturb(id);
    }

    Process& enter(int32_t id) {
        current = id;
        machine_.cells[program_.self_cell] = all[id].address;
        return all[id];
    }

    void choose(const Move& move, int64_t choice) {
        for (const Select& select : move.selects) {
            machine_.cells[select.cell] = static_cast<double>(select.low + choice % select.count);
            choice /= select.count;
        }
    }

    bool enabled(const Move& move, int64_t choice) {
        choose(move, choice);
        return machine_.value(move.guard) != 0;
    }

    int32_t channel(const Move& move) { return static_cast<int32_t>(machine_.value(move.channel)); }

    // Lists the edges with which the process can start a step now.
    void find_options(int32_t id, std::vector<Option>& options) {
        options.clear();
        for (const Move& move : enter(id).place->active)
            for (int64_t choice = 0; choice < move.choices; ++choice)
                if (enabled(move, choice)) options.emplace_back(id, &move, choice);
    }

    bool reaches_committed(const Option& option) {
        find_receivers(option);
        for (const Option& receiver : receivers_)
            if (all[receiver.id].place->kind == Kind::committed) return true;
        return false;
    }

    void step(const Option& option) {
        receivers_.clear();
        if (option.move->sends) find_receivers(option);
        take(option);
        for (const Option& receiver : receivers_) take(receiver);
        if (!leaving_.empty() || !machine_.spawned.empty()) come_and_go(option.id);
    }

    // The id of a process that has exited is free once the agenda has let go of it.
    void vacate(int32_t id) { vacant_[all[id].automaton].push_back(id); }

private:
    int32_t add(int32_t automaton, int32_t address) {
        Process& process = all.emplace_back();
        process.automaton = automaton;
        process.address = address;
        process.place = place(automaton, static_cast<int32_t>(machine_.cells[address]));
        const int32_t id = static_cast<int32_t>(all.size() - 1);
        if (program_.automata[automaton].instance.empty()) instances_[automaton].add(id);
        return id;
    }

    const Place* place(int32_t automaton, int32_t index) const {
        return &program_.automata[automaton].places[index];
    }

    void find_receivers(const Option& sender) {
        receivers_.clear();
        if (!sender.move->sends) return;
        enter(sender.id);
        choose(*sender.move, sender.choice);
        const int32_t sent = channel(*sender.move);
        auto offer = [&](const std::vector<int32_t>& automata) {
            for (int32_t automaton : automata)
                for (int32_t id : instances_[automaton].members())
                    if (id != sender.id && !all[id].place->receiving.empty()) receive(id, sent);
        };
        if (static_cast<size_t>(sent) < program_.listeners.size()) offer(program_.listeners[sent]);
        offer(program_.listening_anywhere);
    }

    void receive(int32_t id, int32_t sent) {
        uint64_t found = 0;
        auto accept = [&](const Move& move, int64_t choice) {
            if (++found == 1) receivers_.emplace_back(id, &move, choice);
            else if (machine_.random.below(found) == 0) receivers_.back() = {id, &move, choice};
        };
        for (const Move& move : enter(id).place->receiving) {
            if (move.first_channel >= 0) {
                const int64_t choice = sent - move.first_channel;
                if (choice >= 0 && choice < move.choices && enabled(move, choice))
                    accept(move, choice);
            } else if (move.channel.start >= 0 || channel(move) == sent) {
                // The guard comes first, because it may be what keeps the index in range.
                for (int64_t choice = 0; choice < move.choices; ++choice)
                    if (enabled(move, choice) && channel(move) == sent) accept(move, choice);
            }
        }
        if (found > 1) ambiguous_automaton = all[id].automaton;
    }

    const Move& branch(const Place& point) {
        machine_.value(point.weights);
        const double* cells = machine_.cells;
        double total = 0;
        for (const Move& move : point.active) {
            if (!(cells[move.weight] >= 0)) throw Failure{"weight", -1, cells[move.weight]};
            total += cells[move.weight];
        }
        if (!(total > 0 && total < kNever)) throw Failure{"weights", -1, total};
        // Counting has no jump that depends on chance. The point lies strictly inside the total.
        const double point_drawn = total * machine_.random.uniform();
        size_t passed = 0;
        double sum = 0;
        for (const Move& move : point.active) passed += (sum += cells[move.weight]) < point_drawn;
        return point.active[passed];
    }

    void take(const Option& option) {
        Process& process = enter(option.id);
        choose(*option.move, option.choice);
        machine_.exited = false;
        const Move* move = option.move;
        for (int branches = 0;; ++branches) {
            machine_.value(move->update);
            const Place* target = place(process.automaton, move->target);
            if (target->kind != Kind::branchpoint) {
                process.place = target;
                break;
            }
            if (branches == 1'000'000) throw Failure{"zeno", -1, static_cast<double>(branches)};
            move = &branch(*target);
            // The checker allows this only in a step that has no other synchronisation.
            if (move->sends) find_receivers({option.id, move, 0}), enter(option.id);
        }
        machine_.write(process.address, move->target);
        machine_.readers.disturb(option.id);
        if (machine_.exited) leaving_.push_back(option.id);
    }

    void note_change(int32_t automaton) {
        const int32_t cell = program_.automata[automaton].address + 1;
        machine_.write(cell, machine_.cells[cell] + 1);
    }

    [[gnu::noinline]] void come_and_go(int32_t parent) {
        for (size_t at = 0; at < machine_.spawned.size();) {
            const int32_t automaton = static_cast<int32_t>(machine_.spawned[at++]);
            current = parent;
            if (++alive_ > most_instances_ + leaving_.size())
                throw Failure{"spawning", -1, static_cast<double>(most_instances_)};
            create(automaton, machine_.spawned.data() + at);
            at += program_.automata[automaton].arguments;
        }
        machine_.spawned.clear();
        for (int32_t id : leaving_) {
            const int32_t automaton = all[id].automaton;
            std::vector<int32_t>& addresses = machine_.live[automaton];
            addresses[instances_[automaton].remove(id)] = addresses.back();
            addresses.pop_back();
            all[id].place = nullptr;
            note_change(automaton);
            --alive_;
        }
        leaving_.clear();
    }

    void create(int32_t index, const double* arguments) {
        const Automaton& automaton = program_.automata[index];
        int32_t id;
        if (vacant_[index].empty()) {
            id = add(index, machine_.grow(automaton.instance.size()));
            machine_.readers.make_room(machine_.state_size(), all.size());
        } else {
            id = vacant_[index].back();
            vacant_[index].pop_back();
        }
        Process& process = enter(id);
        double* own = machine_.cells + process.address;
        std::copy(automaton.instance.begin(), automaton.instance.end(), own);
        std::copy(arguments, arguments + automaton.arguments, own + 2);
        own[1] = ++serials_[index];
        process.place = place(index, static_cast<int32_t>(own[0]));
        machine_.value(automaton.start);
        instances_[index].add(id);
        machine_.live[index].push_back(process.address);
        note_change(index);
        machine_.readers.disturb(id);
    }

    const Program& program_;
    Machine& machine_;
    const size_t most_instances_;
    size_t alive_ = 0;
    std::vector<Pool> instances_;
    std::vector<std::vector<int32_t>> vacant_;
    std::vector<double> serials_;
    std::vector<Option> receivers_;
    std::vector<int32_t> leaving_;
};
