// Splitting with forced failures and Russian roulette. `docs/rare-events.md` gives the mathematics.
//
// An *outage* begins when a life ends, and is over when its cluster is again as it was just before.
// A branch scores if the outages that are open at the system's failure are just those forced on it.
#pragma once

#include <deque>

#include "outlook.hpp"
#include "simulator.hpp"

class Splitting final : Steering {
public:
    std::vector<std::pair<double, double>> scores;  // The time and the weight of each hit.
    bool chose = false;

    Splitting(const Tree& tree, const Plan& plan, double threshold, uint64_t most_work, Watch& watch)
        : tree_(tree), plan_(plan), threshold_(threshold), most_work_(most_work), watch_(watch),
          outlook_(tree, plan, watch) {
        for (const Plan::Draw& draw : plan.draws) tosses_ += draw.paces.empty();
    }

    // False if the run took too much work or too many nested branches, and was given up.
    bool run(Random& random) {
        random_ = &random;
        scores.clear(), chose = false, work_before_ = watch_.work();
        horizon_ = plan_.at_instant ? random.uniform(plan_.start, plan_.end) : plan_.end;
        outlook_.trim();
        Branch& trunk = branch_at(0);
        static_cast<History&>(trunk) = {};
        steer(trunk, kNone, nullptr);
        trunk.simulator.start(random);
        trunk.started = true;
        return follow(0);
    }

private:
    // Deeper recursion would endanger the stack.
    static constexpr size_t kDeepest = 1000;
    // Segments get shorter by this factor as they near a time at which the rules change.
    static constexpr double kCutRatio = 4;
    // Each way of a toss keeps this chance, or less among many tosses, in case the outlook errs.
    static constexpr double kTossFloor = 0.25;
    static constexpr int kMostSteeredTosses = 16;
    static constexpr double kLastingShare = 0.1;
    // A cluster is taken to linger kLonger times as long as planned with the chance kSeldom, and so on.
    static constexpr double kLonger = 8, kSeldom = 0.04;

    // How long all forced outages stay open: probably, and for certain.
    struct Window {
        double likely = kNever, certain = kNever;
    };
    struct Outage {
        int cluster;
        uint64_t state_before;
        bool forced;
    };
    struct History {
        double weight = 1;
        bool started = false;
        std::vector<Outage> outages;
        Happened happened;
        std::vector<int> tossed, delayed;  // The draws and the repairs that have been steered.
    };
    struct Branch : History {
        Simulator simulator;

        Branch(const Tree& tree, double longest, Watch& watch) : simulator(tree, longest, watch) {}
    };

    Branch& branch_at(size_t depth) {
        if (depth == branches_.size()) branches_.emplace_back(tree_, plan_.end, watch_);
        return branches_[depth];
    }

    bool follow(size_t depth) {
        Branch& branch = branches_[depth];
        Simulator& simulator = branch.simulator;
        for (size_t segments = 0; close_outages(branch, simulator.now());) {
            chose |= simulator.chose;
            if (simulator.is_down() && !plan_.at_instant) {
                const size_t phase = simulator.phase();
                const bool counts = plan_.first_phase <= phase && phase <= plan_.last_phase && simulator.now() >= plan_.start;
                if (counts && !has_natural_outage(branch)) scores.emplace_back(simulator.now(), branch.weight);
                break;
            }
            const double next = simulator.next_instant(), end = std::min(next, horizon_);
            for (double from = simulator.now(), to; from < end; from = to) {
                const double cut = next_cut(simulator.phase(), from);
                const double grown = end_of_youth(branch, from);
                to = std::min({end, cut, grown});
                if (!branch_off(depth, from, to, ++segments)) return false;
                if (to == grown && !close_outages(branch, to)) return true;
                if (to == cut) segments = 0;
            }
            if (next > horizon_) {
                if (simulator.is_down() && !has_natural_outage(branch)) scores.emplace_back(0, branch.weight);
                break;
            }
            if (!open_natural_outage(branch)) break;
            steer(branch, kNone, nullptr);
            simulator.step();
        }
        return watch_.work() - work_before_ <= most_work_;
    }

    // Lets each life end within a segment of time in which nothing else happens.
    bool branch_off(size_t depth, double from, double to, size_t segments) {
        const Branch& parent = branches_[depth];
        const Simulator& simulator = parent.simulator;
        const Window window = window_of(parent, from);
        const Outlook::Values& best = outlook_of(parent, from, to, window.certain);
        const double share = 2 * (to - from) / std::min(window.likely, horizon_);
        watch_.tick(4 + 2 * tree_.events.size());
        for (int event = 0; event < tree_.event_count(); ++event) {
            const int draw = simulator.running_draw(event), cluster = plan_.cluster_of[event];
            const double pace = simulator.clocks().pace(event);
            if (draw == kNone || pace <= 0 || is_fixed(draw) || has_outage(parent, cluster, false)) continue;
            const Law& law = tree_.law_of(draw);
            const double age = simulator.clocks().age_at(event, from), span = pace * (to - from);
            const double hazard = law.hazard_over(age, span);
            if (!law.is(Law::kExponential)) watch_.tick(4);
            if (!(hazard > 0 && hazard < kNever)) continue;
            const bool only_wears = tree_.events[event].worn_life != kNone && tree_.events[event].worn_life != draw;
            const Plan::Stratum* stratum = only_wears ? nullptr : pick_stratum(event, 1);
            const double weight = parent.weight * hazard * (stratum ? stratum->natural / stratum->proposed : 1);
            // Without a limit, each segment would multiply the branches. Where the part is never
            // repaired, it seldom matters just when it fails.
            const double least = (stratum || from == simulator.now() ? 2 : kLastingShare) / (1 + segments);
            const double limit = std::min(1.0, std::max({least, share, hazard})), number = random_->uniform();
            if (number >= limit || number * threshold_ >= weight * best[draw]) continue;
            const double lingering = plan_.clusters[cluster].lingering;
            const double lasts = lingering + (stratum ? repair_length(event, stratum->high, simulator.phase(), from, to) : 0);
            const Window own{has_outage(parent, cluster, true) ? window.likely + lasts : std::min(window.likely, lasts),
                             lingering > 0 ? window.certain : std::min(window.certain, lasts)};
            const double outlook = std::min(best[draw], outlook_after(parent, draw, from, to, own));
            const double kept = std::min(limit, weight * outlook / threshold_);
            if (number >= kept) continue;
            if (depth + 1 >= kDeepest) return false;

            Branch& child = branch_at(depth + 1);
            watch_.tick((law.inverts_quickly() ? 4 : 64) + tree_.nodes.size() / 8);
            static_cast<History&>(child) = parent;
            child.simulator.resume(simulator);
            child.weight = weight / kept;
            child.happened.add(draw);
            steer(child, event, stratum);
            const double struck = law.age_after(hazard * random_->uniform(), age, age + span);
            const double time = std::clamp(from + (struck - age) / pace, from, std::nextafter(to, from));
            child.outages.push_back({cluster, state_of(parent, cluster, time), true});
            child.simulator.force(event, time);
            if (!follow(depth + 1)) return false;
        }
        return true;
    }

    // It is 0 only if no failure is possible, since roulette must give every other branch a chance.
    double outlook_after(const Branch& branch, int draw, double from, double to, const Window& window) {
        const double longest = std::min(window.certain, horizon_ - from);
        double most = 0, chance = 1;
        for (double length = window.likely; chance > most; length *= kLonger, chance *= kSeldom) {
            const bool is_last = !(0 < length && length < longest);
            most = std::max(most, chance * outlook_of(branch, from, to, is_last ? window.certain : length)[draw]);
            if (is_last) break;
        }
        return most;
    }

    const Outlook::Values& outlook_of(const Branch& branch, double from, double to, double window) {
        // The plan's start is only the earliest instant that a run may aim at.
        if (plan_.at_instant && to + window < horizon_) window = -kNever;
        return outlook_.within(branch.happened, branch.started, branch.simulator.phase(), from, to, window);
    }

    // The next time at which to begin a segment: a step nearer to a boundary, or at a peak.
    double next_cut(size_t phase, double from) const {
        double boundary = tree_.phases[phase].end <= horizon_ && phase < plan_.last_phase ? tree_.phases[phase].end : kNever;
        const double opening = plan_.at_instant ? horizon_ : plan_.start;
        if (opening > from) boundary = std::min(boundary, opening);
        double cut = boundary;
        for (double lead = plan_.finest_cut; boundary < kNever && boundary - lead > from; lead *= kCutRatio)
            cut = boundary - lead;
        const auto peak = std::upper_bound(plan_.peaks.begin(), plan_.peaks.end(), from);
        return peak == plan_.peaks.end() ? cut : std::min(cut, *peak);
    }

    // The next time at which a cluster with an open outage changes its state by ageing alone.
    double end_of_youth(const Branch& branch, double from) const {
        double first = kNever;
        for (const Outage& outage : branch.outages)
            for (int node : plan_.clusters[outage.cluster].nodes)
                if (const double until = young_until(branch, node); until > from) first = std::min(first, until);
        return first;
    }

    double young_until(const Branch& branch, int node) const {
        const bool has_youth = node < tree_.event_count() && plan_.youths[node] > 0;
        return has_youth ? branch.simulator.young_until(node, plan_.youths[node]) : 0;
    }

    Window window_of(const Branch& branch, double now) const {
        const Simulator& simulator = branch.simulator;
        Window window;
        for (const Outage& outage : branch.outages) {
            const Plan::Cluster& cluster = plan_.clusters[outage.cluster];
            if (!outage.forced || cluster.lingering == kNever) continue;
            double longest = 0;
            for (int node : cluster.nodes) {
                if (node >= tree_.event_count() || tree_.events[node].repair == kNone || !simulator.is_down(node)) continue;
                const double left = simulator.clocks().age_left(node, now);
                longest = std::max(longest, repair_length(node, left, simulator.phase(), now, now));
            }
            window.likely = std::min(window.likely, longest + cluster.lingering);
            if (cluster.lingering == 0) window.certain = std::min(window.certain, longest);
        }
        return window;
    }

    // The longest that this much repair can take if it begins between two times of a phase.
    double repair_length(int event, double work, size_t phase, double from, double to) const {
        const Tree::Paces& paces = tree_.events[event].repairing;
        const double in_phase = paces[phase] > 0 ? work / paces[phase] : kNever;
        for (double time = to;; time = tree_.phases[phase++].end) {
            const bool is_last = phase + 1 == paces.size();
            if (paces[phase] > 0 && (is_last || time + work / paces[phase] <= tree_.phases[phase].end))
                return std::max(time + work / paces[phase] - to, std::min(in_phase, time - from));
            if (is_last) return kNever;
            work -= paces[phase] * (tree_.phases[phase].end - time);
        }
    }

    bool is_fixed(int draw) const { return tree_.law_of(draw).has_jump(); }

    uint64_t state_of(const Branch& branch, int cluster, double time) {
        const std::vector<int>& nodes = plan_.clusters[cluster].nodes;
        watch_.tick(nodes.size() / 8);
        uint64_t hash = 0;
        for (int node : nodes)
            hash = Random::mix(hash + 1) + 2 * branch.simulator.state_of(node) + (time < young_until(branch, node));
        return hash;
    }

    static bool has_outage(const Branch& branch, int cluster, bool forced) {
        const auto matches = [&](const Outage& each) { return each.cluster == cluster && each.forced == forced; };
        return std::any_of(branch.outages.begin(), branch.outages.end(), matches);
    }

    static bool has_natural_outage(const Branch& branch) {
        return std::any_of(branch.outages.begin(), branch.outages.end(), [](const Outage& each) { return !each.forced; });
    }

    // Notes the outage that the next instant begins. False if it can never end, nor the branch score.
    bool open_natural_outage(Branch& branch) {
        const int event = branch.simulator.next_event();
        const int draw = event == kNone ? kNone : branch.simulator.running_draw(event);
        if (draw == kNone || is_fixed(draw)) return true;
        const int cluster = plan_.cluster_of[event];
        if (!has_outage(branch, cluster, false))
            branch.outages.push_back({cluster, state_of(branch, cluster, branch.simulator.next_instant()), false});
        return tree_.events[event].repair != kNone || tree_.events[event].inspected;
    }

    // Forgets the natural outages and the draws that are over. False if a forced one is.
    bool close_outages(Branch& branch, double time) {
        for (size_t index = branch.outages.size(); index-- > 0;) {
            const Outage outage = branch.outages[index];
            if (state_of(branch, outage.cluster, time) != outage.state_before) continue;
            if (outage.forced) return false;
            branch.outages.erase(branch.outages.begin() + index);
        }
        for (size_t index = branch.happened.draws.size(); index-- > 0;) {
            const int event = plan_.draws[branch.happened.draws[index]].ends_with;
            if (event != kNone && branch.simulator.state_of(event) == 0) branch.happened.remove_at(index);
        }
        return true;
    }

    // What happens during a natural outage is left to nature, since other branches force it.
    void steer(Branch& branch, int event, const Plan::Stratum* stratum) {
        steered_ = &branch, forced_event_ = event, forced_stratum_ = stratum;
        branch.simulator.steering = event == kNone && has_natural_outage(branch) ? nullptr : this;
    }

    bool toss(int draw) override {
        Branch& branch = *steered_;
        const double natural = tree_.draws[draw].probability;
        if (natural <= 0 || natural >= 1) return succeed(draw, natural >= 1);
        const auto earlier = std::count(branch.tossed.begin(), branch.tossed.end(), draw);
        if (earlier >= kMostSteeredTosses || branch.happened.has(draw)) return succeed(draw, random_->chance(natural));
        if (branch.started) branch.tossed.push_back(draw);
        const double now = branch.simulator.now();
        const Outlook::Values& outlook = outlook_of(branch, now, now, window_of(branch, now).likely + plan_.finest_cut);
        const double floor = std::min(kTossFloor, 0.5 / tosses_);
        const double guided = outlook.back() > 0 ? natural * outlook[draw] / outlook.back() : 0;
        const double wanted = std::clamp(guided, floor, 1 - floor);
        // Later tosses are steered less and less, so that their likelihood ratios stay bounded.
        const double chance = natural + (wanted - natural) / ((1 + earlier) * (1 + earlier));
        const bool success = random_->chance(chance);
        branch.weight *= success ? natural / chance : (1 - natural) / (1 - chance);
        return succeed(draw, success);
    }

    bool succeed(int draw, bool success) {
        if (success) steered_->happened.add(draw);
        return success;
    }

    double repair_time(int event) override {
        Branch& branch = *steered_;
        const Law& law = tree_.laws[tree_.events[event].repair];
        const Plan::Stratum* stratum = event == forced_event_ ? std::exchange(forced_stratum_, nullptr) : nullptr;
        if (!stratum) {
            if (std::count(branch.delayed.begin(), branch.delayed.end(), event)) return law.draw(*random_);
            branch.delayed.push_back(event);
            // A trigger may have many targets, and the likelihood ratios of their repairs multiply.
            const size_t targets = plan_.clusters[plan_.cluster_of[event]].nodes.size();
            const double share = std::min(1.0, 2.0 / targets);
            stratum = pick_stratum(event, share);
            branch.weight *= stratum->natural / blend(*stratum, share);
        }
        const double more = -std::log1p(-stratum->within * random_->uniform());
        return std::min(law.age_after(more, stratum->low, stratum->high), stratum->high);
    }

    static double blend(const Plan::Stratum& stratum, double share) {
        return share * stratum.proposed + (1 - share) * stratum.natural;
    }

    // A stratum of the event's repair times, from the proposal with the chance `share`.
    const Plan::Stratum* pick_stratum(int event, double share) {
        const std::vector<Plan::Stratum>& strata = plan_.strata[event];
        if (strata.empty()) return nullptr;
        double left = random_->uniform();
        size_t index = 0;
        while (index + 1 < strata.size() && (left -= blend(strata[index], share)) >= 0) ++index;
        return &strata[index];
    }

    const Tree& tree_;
    const Plan& plan_;
    const double threshold_;
    const uint64_t most_work_;
    Watch& watch_;
    Outlook outlook_;
    std::deque<Branch> branches_;  // One for each depth. A deque keeps them in place as it grows.
    Random* random_ = nullptr;
    double horizon_ = 0, tosses_ = 0;
    uint64_t work_before_ = 0;
    Branch* steered_ = nullptr;
    int forced_event_ = kNone;
    const Plan::Stratum* forced_stratum_ = nullptr;
};
