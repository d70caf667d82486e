// When each process means to move: a heap, and pools that can be drawn from uniformly.
#pragma once

#include <cstdint>
#include <vector>

#include "program.hpp"

// A time, or the instant just after it.
struct Moment {
    double time = kNever;
    int side = 0;
};

inline bool earlier(double first, double second) { return first * (1 + kTolerance) < second; }
inline bool earlier(Moment first, Moment second) {
    if (earlier(first.time, second.time)) return true;
    return first.side < second.side && first.time < kNever && !earlier(second.time, first.time);
}

class Pool {
public:
    const std::vector<int32_t>& members() const { return members_; }
    bool empty() const { return members_.empty(); }
    void clear() { members_.clear(); }

    void add(int32_t id) {
        if (static_cast<size_t>(id) >= positions_.size()) positions_.resize(2 * id + 1);
        positions_[id] = static_cast<int32_t>(members_.size());
        members_.push_back(id);
    }

    // Returns where it was. The last member takes that position.
    int32_t remove(int32_t id) {
        const int32_t position = positions_[id], last = members_.back();
        members_[position] = last;
        positions_[last] = position;
        members_.pop_back();
        return position;
    }

private:
    std::vector<int32_t> members_, positions_;
};

class Heap {
public:
    double next_time() const { return entries_.empty() ? kNever : entries_[0].time; }
    int32_t next_id() const { return entries_[0].id; }
    void clear() { entries_.clear(); }

    void add(int32_t id, double time) {
        if (static_cast<size_t>(id) >= positions_.size()) positions_.resize(2 * id + 1);
        entries_.emplace_back();
        rise(entries_.size() - 1, {time, id});
    }

    void remove(int32_t id) {
        size_t hole = positions_[id];
        const Entry last = entries_.back();
        entries_.pop_back();
        const size_t size = entries_.size();
        if (hole == size) return;
        // The hole sinks to a leaf without a test at each level, and the last entry rises from it.
        for (size_t child; (child = 2 * hole + 1) < size; hole = child) {
            child += child + 1 < size && entries_[child + 1].time < entries_[child].time;
            put(hole, entries_[child]);
        }
        rise(hole, last);
    }

private:
    struct Entry {
        double time;
        int32_t id;
    };

    void put(size_t position, Entry entry) {
        entries_[position] = entry;
        positions_[entry.id] = static_cast<int32_t>(position);
    }

    void rise(size_t hole, Entry entry) {
        for (; hole > 0 && entry.time < entries_[(hole - 1) / 2].time; hole = (hole - 1) / 2)
            put(hole, entries_[(hole - 1) / 2]);
        put(hole, entry);
    }

    std::vector<Entry> entries_;
    std::vector<int32_t> positions_;
};
