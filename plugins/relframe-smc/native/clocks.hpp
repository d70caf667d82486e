// Clocks that age at a changing pace, and the queue of the times at which they ring.
#pragma once

#include <algorithm>
#include <vector>

#include "law.hpp"

class Clocks {
public:
    // A clock at this pace does not ring, even if it has reached its end.
    static constexpr double kHeld = -1;

    explicit Clocks(size_t count) : clocks_(count) { queue_.reserve(count); }

    void clear() { queue_.clear(); }

    // Sets a clock that is not in the queue, whatever it held before.
    void begin(int index, double end, double pace) {
        clocks_[index] = {end, 0, 0, pace, kNever, kOut};
        if (end != kNever) schedule(index, 0);
    }

    void restart(int index, double end, double pace, double now) {
        Clock& clock = clocks_[index];
        clock = {end, 0, now, pace, clock.due, clock.place};
        schedule(index, now);
    }

    void set_pace(int index, double pace, double now) {
        if (clocks_[index].pace == pace) return;
        advance(index, now);
        clocks_[index].pace = pace;
        schedule(index, now);
    }

    // Brings the age up to date, and returns it.
    double advance(int index, double now) {
        Clock& clock = clocks_[index];
        if (clock.due <= now) clock.age = clock.end;
        else if (clock.pace > 0) clock.age += (now - clock.since) * clock.pace;
        clock.since = now;
        return clock.age;
    }

    // The age must be up to date.
    void set_end(int index, double end, double now) {
        clocks_[index].end = end;
        schedule(index, now);
    }

    double next_time() const { return queue_.empty() ? kNever : queue_[0].due; }
    int next() const { return queue_[0].index; }
    size_t running() const { return queue_.size(); }
    bool is_running(int index) const { return clocks_[index].place != kOut; }

    // Whether another clock rings at the same instant as the next.
    bool tied() const {
        return (queue_.size() > 1 && queue_[1].due == queue_[0].due) ||
               (queue_.size() > 2 && queue_[2].due == queue_[0].due);
    }

private:
    static constexpr int kOut = -1;

    struct Clock {
        double end, age, since, pace, due;
        int place;
    };
    struct Entry {
        double due;
        int index;
        bool operator<(const Entry& other) const {
            return due < other.due || (due == other.due && index < other.index);
        }
    };

    void schedule(int index, double now) {
        Clock& clock = clocks_[index];
        if (clock.pace == kHeld || clock.end == kNever) clock.due = kNever;
        else if (clock.age >= clock.end) clock.due = now;
        else clock.due = clock.pace > 0 ? now + (clock.end - clock.age) / clock.pace : kNever;

        if (clock.due != kNever) {
            if (clock.place == kOut) {
                clock.place = static_cast<int>(queue_.size());
                queue_.emplace_back();
            }
            sift(clock.place, {clock.due, index});
        } else if (clock.place != kOut) {
            const Entry last = queue_.back();
            queue_.pop_back();
            if (last.index != index) sift(clock.place, last);
            clock.place = kOut;
        }
    }

    // Puts the entry into the heap, starting from a vacant place.
    void sift(size_t place, const Entry entry) {
        for (; place > 0 && entry < queue_[(place - 1) / 2]; place = (place - 1) / 2)
            put(place, queue_[(place - 1) / 2]);
        for (size_t child; (child = 2 * place + 1) < queue_.size(); place = child) {
            child += child + 1 < queue_.size() && queue_[child + 1] < queue_[child];
            if (!(queue_[child] < entry)) break;
            put(place, queue_[child]);
        }
        put(place, entry);
    }

    void put(size_t place, const Entry entry) {
        queue_[place] = entry;
        clocks_[entry.index].place = static_cast<int>(place);
    }

    std::vector<Clock> clocks_;
    std::vector<Entry> queue_;
};
