// Who has read which cell, so that a step disturbs only the processes that it can have affected.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

class Readers {
public:
    // Those whose readings no longer hold, each once.
    std::vector<int32_t> disturbed;

    void make_room(size_t cells, size_t readers) {
        if (cells > by_cell_.size()) by_cell_.resize(cells);
        if (readers > stamps_.size()) stamps_.resize(readers);
    }

    void restart() {
        disturbed.clear();
        std::fill(stamps_.begin(), stamps_.end(), ++latest_);
    }

    // The reader starts afresh, and its earlier readings lapse.
    void renew(int32_t reader) { stamps_[reader] = ++latest_; }

    void note(int32_t reader, int32_t cell) {
        std::vector<Reading>& readings = by_cell_[cell];
        const uint64_t stamp = stamps_[reader];
        if (!readings.empty() && readings.back().stamp == stamp) return;
        if (readings.size() == readings.capacity()) prune(readings);
        readings.emplace_back(stamp, reader);
    }

    void changed(int32_t cell) {
        std::vector<Reading>& readings = by_cell_[cell];
        for (const Reading& reading : readings)
            if (stamps_[reading.reader] == reading.stamp) disturb(reading.reader);
        readings.clear();
    }

    void disturb(int32_t reader) {
        if (stamps_[reader] == kDisturbed) return;
        stamps_[reader] = kDisturbed;
        disturbed.push_back(reader);
    }

private:
    struct Reading {
        Reading(uint64_t stamp, int32_t reader) : stamp(stamp), reader(reader) {}
        uint64_t stamp;
        int32_t reader;
    };
    static constexpr uint64_t kDisturbed = ~uint64_t{0};

    [[gnu::noinline]] void prune(std::vector<Reading>& readings) {
        auto lapsed = [&](const Reading& each) { return stamps_[each.reader] != each.stamp; };
        readings.erase(std::remove_if(readings.begin(), readings.end(), lapsed), readings.end());
        readings.reserve(2 * readings.size() + 4);
    }

    std::vector<std::vector<Reading>> by_cell_;
    std::vector<uint64_t> stamps_;
    uint64_t latest_ = 0;
};
