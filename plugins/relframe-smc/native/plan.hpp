// What splitting knows of a tree beforehand. `trees/_plan.py` describes the fields.
#pragma once

#include "diagram.hpp"
#include "tree.hpp"

struct Plan {
    using Values = std::vector<double>;
    using TargetFields = std::tuple<double, double, bool, size_t, size_t>;
    using DrawFields = std::tuple<Values, Values, Values, double, double, bool, int>;
    using ClusterFields = std::tuple<std::vector<int>, double>;
    using StratumFields = std::tuple<double, double, double, double, double>;
    using Fields = std::tuple<TargetFields, std::vector<std::vector<Row>>, std::vector<int>,
                              std::vector<DrawFields>, std::vector<ClusterFields>,
                              std::vector<std::vector<StratumFields>>, double, Values, Values>;

    struct Draw {
        Values paces, ages, outages;
        double persistence, chance;
        bool later;
        int ends_with;
    };
    struct Cluster {
        std::vector<int> nodes;
        double lingering;
    };
    struct Stratum {
        double low, high, within, natural, proposed;
    };

    double start, end;
    bool at_instant;
    size_t first_phase, last_phase;
    std::vector<Condition> conditions;
    std::vector<int> condition_of;  // For each phase.
    std::vector<Draw> draws;
    std::vector<Cluster> clusters;
    std::vector<int> cluster_of;               // For each node of a cluster.
    std::vector<std::vector<Stratum>> strata;  // For each event.
    double finest_cut;
    Values peaks, youths;

    explicit Plan(const Fields& fields)
        : condition_of(std::get<2>(fields)), finest_cut(std::get<6>(fields)), peaks(std::get<7>(fields)),
          youths(std::get<8>(fields)) {
        std::tie(start, end, at_instant, first_phase, last_phase) = std::get<0>(fields);
        for (const auto& rows : std::get<1>(fields)) conditions.push_back({rows});
        fill(draws, std::get<3>(fields));
        fill(clusters, std::get<4>(fields));
        for (const auto& rows : std::get<5>(fields)) fill(strata.emplace_back(), rows);
        for (size_t cluster = 0; cluster < clusters.size(); ++cluster)
            for (size_t node : clusters[cluster].nodes) {
                cluster_of.resize(std::max(cluster_of.size(), node + 1), kNone);
                cluster_of[node] = static_cast<int>(cluster);
            }
    }
};
