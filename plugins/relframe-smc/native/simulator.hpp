// One run of a fault tree, from one instant at which something happens to the next.
#pragma once

#include <vector>

#include "batch.hpp"
#include "clocks.hpp"
#include "gates.hpp"

// For importance sampling without repair: a uniform number for each draw, chosen beforehand.
using Script = std::vector<double>;

// For splitting: makes tosses and draws repair times in the simulator's place.
struct Steering {
    virtual bool toss(int draw) = 0;
    virtual double repair_time(int event) = 0;

protected:
    ~Steering() = default;
};

class Simulator {
public:
    enum Ending { kStopped, kHorizon, kAtRest, kUndecided };

    bool chose = false;  // Whether the latest run ordered steps whose order may matter.
    Steering* steering = nullptr;
    uint64_t most_instants = UINT64_MAX;

    // No run may go beyond `longest`.
    [[gnu::noinline]] Simulator(const Tree& tree, double longest, Watch& watch)
        : tree_(tree), watch_(watch), gates_(tree),
          clocks_(tree.events.size() + tree.inspections.size()), parts_(tree.events.size()),
          active_(tree.modules.size()), ties_(tree.dependencies.size()) {
        for (int event = 0; event < tree.event_count(); ++event) clocks_.begin(event, kNever, 0);
        for (size_t module = 0; module < tree.modules.size(); ++module) refresh(module);
        hold_forbidden();
        start_parts_ = parts_;
        start_active_ = active_;
        for (int event = 0; event < tree.event_count(); ++event) plan_start(event, longest);
    }

    // Calls `judge(time, phase, down)` after every instant, until it returns true.
    template <class Judge>
    Ending run(Random& random, double horizon, const Script* script, Judge&& judge) {
        begin(random, script);
        for (uint64_t instants = 0;; ++instants) {
            ring_all();
            if (judge(now_, phase_, is_down())) return kStopped;
            if (instants >= most_instants) return kUndecided;
            if (horizon == kNever && at_rest()) return kAtRest;
            const double next = next_instant();
            if (next > horizon || next == kNever) return kHorizon;
            move_to(next);
        }
    }

    // The rest is for splitting, which takes a run one instant at a time.
    void start(Random& random) { begin(random, nullptr), ring_all(); }
    void step() { move_to(next_instant()), ring_all(); }

    // Ends the event's life at a time before the next instant.
    void force(int event, double time) {
        now_ = time;
        clocks_.set_end(event, clocks_.advance(event, time), time);
        ring_all();
    }

    // Continues from where another simulator of the same tree stands.
    void resume(const Simulator& other) {
        gates_.resume(other.gates_);
        clocks_ = other.clocks_, parts_ = other.parts_, active_ = other.active_;
        ties_ = other.ties_, waiting_ = other.waiting_, random_ = other.random_;
        now_ = other.now_, phase_ = other.phase_, uncovered_ = other.uncovered_;
        chose = other.chose;
    }

    double now() const { return now_; }
    size_t phase() const { return phase_; }
    const Clocks& clocks() const { return clocks_; }
    double next_instant() const { return std::min(next_ring(), next_turn()); }

    // The event whose life or repair ends at the next instant, if any does.
    int next_event() const {
        const bool rings = next_ring() <= next_turn() && clocks_.next() < tree_.event_count();
        return rings ? clocks_.next() : kNone;
    }

    // The draw of the event's life that is under way, if one is.
    int running_draw(int event) const {
        if (gates_[event].down || parts_[event].immune) return kNone;
        return parts_[event].worn ? tree_.events[event].worn_life : tree_.events[event].life;
    }

    // The time until which an event has been renewed and is younger than this age.
    double young_until(int event, double age) const {
        return parts_[event].renewed && !gates_[event].down ? clocks_.time_at(event, age) : 0;
    }

    // The discrete state of an element as a number.
    uint64_t state_of(int node) const {
        const Gates::State& state = gates_[node];
        const bool worn = node < tree_.event_count() && parts_[node].worn;
        const bool uncovered = node < tree_.event_count() && parts_[node].uncovered;
        return state.down + 2 * worn + 4 * uncovered + 8 * (state.uses + 1);
    }

    bool is_down(int node) const { return gates_[node].down; }

    bool is_down() const {
        const int top = tree_.phases[phase_].top;
        return uncovered_ > 0 || (top != kNone && gates_[top].down);
    }

private:
    struct Part {
        bool immune = false, worn = false, uncovered = false, held = false, renewed = false;
    };
    struct Start {
        const Law* law;
        double pace;
        double possible;  // A number above this gives a first life that outlasts every run.
        double oldest;
        int onset, life;
    };
    struct Tie {
        bool triggered = false, in_force = false;
    };
    // A failure that takes no time. Its cause is a dependency, or one of these.
    enum { kOwn = -1, kDemand = -2, kDone = -3 };
    struct Waiting {
        int target, cause;
    };

    void plan_start(int event, double longest) {
        const Tree::Event& shape = tree_.events[event];
        double oldest = 0, from = 0;
        for (size_t phase = 0; phase < tree_.phases.size() && from < longest; ++phase) {
            const double to = std::min(longest, tree_.phases[phase].end);
            const double fastest = std::max(shape.active[phase], shape.dormant[phase]);
            if (fastest > 0) oldest += fastest * (to - from) * (1 + 1e-9);
            from = to;
        }
        const Law* law = shape.life == kNone ? nullptr : &tree_.law_of(shape.life);
        const double possible = law ? -std::expm1(-law->hazard(oldest)) : 0;
        starts_.push_back({law, pace(event), possible, oldest, shape.onset, shape.life});
    }

    void begin(Random& random, const Script* script) {
        watch_.tick(2 + tree_.events.size() / 8);
        random_ = &random;
        script_ = script;
        now_ = 0, phase_ = 0, uncovered_ = 0, chose = false;
        gates_.reset();
        waiting_.clear();
        if (disturbed_) {
            parts_ = start_parts_;
            active_ = start_active_;
            std::fill(ties_.begin(), ties_.end(), Tie{});
            disturbed_ = false;
        }
        const int events = tree_.event_count();
        for (int event = 0; event < events; ++event)
            clocks_.begin(event, first_life(event), starts_[event].pace);
        for (size_t index = 0; index < tree_.inspections.size(); ++index) {
            const Tree::Inspection& inspection = tree_.inspections[index];
            clocks_.begin(events + index, tree_.laws[inspection.period].draw(random), inspection.paces[0]);
        }
        clocks_.start();
        bool masked = false;
        for (int gate : tree_.masked_gates)
            if (!toss(tree_.nodes[gate].unmasked)) gates_.mask(gate), masked = true;
        if (masked) finish_step();
        if (!waiting_.empty()) settle();
    }

    double first_life(int event) {
        const Start& start = starts_[event];
        if (start.onset != kNone && !toss(start.onset)) {
            parts_[event].immune = disturbed_ = true;
            return kNever;
        }
        if (!start.law) {
            waiting_.push_back({event, kOwn});
            return kNever;
        }
        if (!script_ && start.possible > 0.02 && !start.law->inverts_quickly())
            return start.law->draw(*random_);
        const double number = script_ ? (*script_)[start.life] : random_->uniform();
        return number > start.possible ? kNever : start.law->quantile(number, 0, start.oldest);
    }

    bool toss(int draw) {
        if (steering) return steering->toss(draw);
        const double probability = tree_.draws[draw].probability;
        return script_ ? (*script_)[draw] < probability : random_->chance(probability);
    }

    void start_life(int event) {
        const int draw = running_draw(event);
        const double life = draw == kNone ? kNever : tree_.law_of(draw).draw(*random_);
        clocks_.restart(event, life, pace(event), now_);
    }

    double pace(int event) const {
        const Tree::Event& shape = tree_.events[event];
        if (gates_[event].down) return shape.repairing[phase_];
        if (parts_[event].held) return Clocks::kHeld;
        return is_active(event) ? shape.active[phase_] : shape.dormant[phase_];
    }

    bool is_active(int node) const {
        const int module = tree_.nodes[node].module;
        return module == kNone || active_[module];
    }

    // A fixed life that misses the end of a phase only by rounding ends with the phase.
    double next_ring() const {
        const double due = clocks_.next_time();
        if (!tree_.has_fixed_times) return due;
        const double end = tree_.phases[phase_].end;
        return due > end && due <= end * (1 + 1e-15) ? end : due;
    }

    double next_turn() const {
        return phase_ + 1 < tree_.phases.size() ? tree_.phases[phase_].end : kNever;
    }

    void move_to(double instant) {
        now_ = instant;
        if (next_ring() > instant) enter_next_phase();
    }

    void ring_all() {
        while (next_ring() <= now_) ring();
    }

    // Whether nothing is left but inspections that will never find anything.
    bool at_rest() const {
        if (clocks_.next_time() == kNever) return true;
        const int events = tree_.event_count();
        if (clocks_.next() < events) return false;
        for (int index = 0; index < events + static_cast<int>(tree_.inspections.size()); ++index)
            if (clocks_.is_running(index) && (index < events || finds_wear(index - events))) return false;
        return true;
    }

    void enter_next_phase() {
        watch_.tick(1 + tree_.events.size() / 4);
        ++phase_;
        const int events = tree_.event_count();
        for (int event = 0; event < events; ++event) clocks_.set_pace(event, pace(event), now_);
        for (size_t index = 0; index < tree_.inspections.size(); ++index)
            clocks_.set_pace(events + index, tree_.inspections[index].paces[phase_], now_);
    }

    void ring() {
        const int index = clocks_.next(), events = tree_.event_count();
        if (tree_.has_fixed_times && index < events) chose |= tie_matters(index) && clocks_.tied();
        if (index >= events) {
            inspect(index - events);
        } else if (gates_[index].down) {
            renew(index);
            finish_step();
        } else if (tree_.events[index].worn_life != kNone && !parts_[index].worn) {
            watch_.tick();
            parts_[index].worn = disturbed_ = true;
            start_life(index);
        } else {
            fail(index, true);
        }
        if (!waiting_.empty() || !released_.empty()) settle();
    }

    bool tie_matters(int event) const {
        return tree_.nodes[event].sensitive || tree_.events[event].detectable;
    }

    bool finds_wear(size_t inspection) const {
        for (int event : tree_.inspections[inspection].targets)
            if (tree_.events[event].detectable && (gates_[event].down || parts_[event].worn))
                return true;
        return false;
    }

    void inspect(int index) {
        watch_.tick();
        const Tree::Inspection& inspection = tree_.inspections[index];
        const double period = tree_.laws[inspection.period].draw(*random_);
        clocks_.restart(tree_.event_count() + index, period, inspection.paces[phase_], now_);
        if (!finds_wear(index)) return;
        watch_.tick(inspection.targets.size());
        for (int event : inspection.targets) renew(event);
        finish_step();
    }

    void renew(int event) {
        Part& part = parts_[event];
        uncovered_ -= part.uncovered;
        part.uncovered = part.worn = false;
        part.renewed = true;
        gates_.restore(event);
        start_life(event);
        for (int cause : tree_.nodes[event].causes)
            if (ties_[cause].in_force) waiting_.push_back({event, cause});
    }

    void fail(int node, bool of_itself) {
        gates_.fail(node);
        if (node < tree_.event_count()) {
            const Tree::Event& event = tree_.events[node];
            if (of_itself && event.uncovered != kNone && toss(event.uncovered))
                parts_[node].uncovered = true, ++uncovered_;
            clocks_.restart(node, repair_time(node), event.repairing[phase_], now_);
        }
        finish_step();
    }

    double repair_time(int event) {
        const int law = tree_.events[event].repair;
        if (law == kNone) return kNever;
        return steering ? steering->repair_time(event) : tree_.laws[law].draw(*random_);
    }

    [[gnu::noinline, gnu::flatten]] void finish_step() {
        watch_.tick();
        disturbed_ = true;
        gates_.finish_step();
        for (int module : gates_.touched_modules) refresh(module);
        gates_.touched_modules.clear();
        for (int trigger : gates_.changed_triggers)
            for (int dependency : tree_.nodes[trigger].triggers) follow_trigger(dependency);
        gates_.changed_triggers.clear();
        if (!gates_.claimers.empty()) make_demands();
        hold_forbidden();
    }

    void make_demands() {
        std::vector<int>& claimers = gates_.claimers;
        std::sort(claimers.begin(), claimers.end());
        claimers.erase(std::unique(claimers.begin(), claimers.end()), claimers.end());
        for (int gate : claimers) {
            const int position = gates_[gate].uses;
            if (position > 0 && toss(tree_.nodes[gate].demands[position - 1]))
                waiting_.push_back({tree_.nodes[gate].inputs[position], kDemand});
        }
        claimers.clear();
    }

    void refresh(int index) {
        const Tree::Module& module = tree_.modules[index];
        bool active = false;
        for (int root : module.roots) {
            const Gates::State& state = gates_[root];
            active |= state.user != kNone ? is_active(state.user) : state.down && active_[index];
        }
        if (active == static_cast<bool>(active_[index])) return;
        active_[index] = active;
        for (int event : module.events) clocks_.set_pace(event, pace(event), now_);
        for (int gate : module.spare_gates) {
            if (gates_[gate].uses == kNone) continue;
            const int used = tree_.nodes[tree_.nodes[gate].inputs[gates_[gate].uses]].module;
            if (used != kNone) refresh(used);
        }
    }

    void follow_trigger(int index) {
        const Tree::Dependency& dependency = tree_.dependencies[index];
        Tie& tie = ties_[index];
        if (tie.triggered == gates_[dependency.trigger].down) return;
        tie.triggered = !tie.triggered;
        tie.in_force = tie.triggered && (dependency.toss == kNone || toss(dependency.toss));
        for (int target : dependency.targets) {
            if (tie.in_force) waiting_.push_back({target, index});
            else if (!tie.triggered && gates_[target].forced) released_.push_back(target);
        }
    }

    void hold_forbidden() {
        for (int event : tree_.restricted_events) {
            if (gates_[event].down) continue;
            watch_.tick();
            parts_[event].held = gates_.forbids(event);
            clocks_.set_pace(event, pace(event), now_);
        }
    }

    bool is_void(const Waiting& step) const {
        if (step.cause == kDone || (step.cause >= 0 && !ties_[step.cause].in_force)) return true;
        const Gates::State& target = gates_[step.target];
        return step.target < tree_.event_count() ? target.down : target.forced;
    }

    bool is_ready(const Waiting& step) {
        if (is_void(step)) return false;
        if (step.target < tree_.event_count()) return !parts_[step.target].held;
        return tree_.restricted_events.empty() || !gates_.forbids(step.target);
    }

    // Takes the steps that wait, in the order in which they arose.
    [[gnu::noinline]] void settle() {
        for (size_t oldest = 0;;) {
            if (!released_.empty()) release_gates();
            while (oldest < waiting_.size() && is_void(waiting_[oldest])) ++oldest;
            size_t next = oldest;
            while (next < waiting_.size() && !is_ready(waiting_[next])) ++next;
            if (next == waiting_.size()) break;
            if (tree_.has_sensitive && !chose) chose = has_choice(next);
            const Waiting step = waiting_[next];
            waiting_[next].cause = kDone;
            fail(step.target, step.cause == kOwn);
        }
        const auto spent = [&](const Waiting& step) { return is_void(step); };
        waiting_.erase(std::remove_if(waiting_.begin(), waiting_.end(), spent), waiting_.end());
    }

    bool has_choice(size_t next) {
        const int first = waiting_[next].target;
        if (!tree_.nodes[first].sensitive || gates_[first].down) return false;
        for (size_t later = next + 1; later < waiting_.size(); ++later) {
            const int target = waiting_[later].target;
            if (target != first && tree_.nodes[target].sensitive && !gates_[target].down &&
                is_ready(waiting_[later]))
                return true;
        }
        return false;
    }

    void release_gates() {
        while (!released_.empty()) {
            for (int gate : released_) {
                const Tree::Numbers& causes = tree_.nodes[gate].causes;
                const auto holds = [&](int cause) { return ties_[cause].in_force; };
                if (std::none_of(causes.begin(), causes.end(), holds)) gates_.restore(gate);
            }
            released_.clear();
            finish_step();
        }
    }

    const Tree& tree_;
    Watch& watch_;
    Gates gates_;
    Clocks clocks_;
    std::vector<Start> starts_;
    std::vector<Part> parts_, start_parts_;
    std::vector<char> active_, start_active_;
    std::vector<Tie> ties_;
    std::vector<Waiting> waiting_;
    std::vector<int> released_;
    Random* random_ = nullptr;
    const Script* script_ = nullptr;
    double now_ = 0;
    size_t phase_ = 0;
    int uncovered_ = 0;
    bool disturbed_ = false;
};
