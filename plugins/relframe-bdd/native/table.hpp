// The nodes of a decision diagram, each stored once, and a lossy memory of operations on them.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <vector>

#include "budget.hpp"

// Twice a node's position, plus 1 if negated.
using Edge = uint32_t;
constexpr Edge FALSE_EDGE = 0, TRUE_EDGE = 1, NO_EDGE = UINT32_MAX;

struct Node {
    uint32_t level;
    Edge low, high;
    uint32_t next;  // in the same bucket
};

// The tables are read at random, so with small pages most of the time goes to finding the page.
// Mapping them directly also gives the memory back as soon as they are freed.
template <class T>
struct LargePages {
    using value_type = T;
    static constexpr size_t LARGE = 2 << 20;
    LargePages() = default;
    template <class U>
    LargePages(const LargePages<U>&) {}

    T* allocate(size_t count) {
        const size_t bytes = count * sizeof(T);
        if (bytes < LARGE) return static_cast<T*>(::operator new(bytes));
        void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
        if (memory == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
        madvise(memory, bytes, MADV_HUGEPAGE);
#endif
        return static_cast<T*>(memory);
    }
    void deallocate(T* memory, size_t count) {
        if (count * sizeof(T) < LARGE) return ::operator delete(memory);
        munmap(memory, count * sizeof(T));
    }
    bool operator==(const LargePages&) const { return true; }
    bool operator!=(const LargePages&) const { return false; }
};

template <class T>
using Array = std::vector<T, LargePages<T>>;

// Node 0 is the terminal, and every other node comes after its children.
class Table {
public:
    struct Memo {
        Edge a, b, result;
    };

    explicit Table(size_t node_limit) : node_limit(node_limit) {
        nodes_.push_back({UINT32_MAX, 0, 0, 0});
        resize(64);
    }

    size_t node_limit;

    size_t size() const { return nodes_.size(); }
    const Node& operator[](Edge edge) const { return nodes_[edge >> 1]; }
    Memo& memo(Edge a, Edge b) { return memos_[mix(a, b, 0) & (memos_.size() - 1)]; }

    Edge find_or_add(uint32_t level, Edge low, Edge high) {
        uint32_t& head = buckets_[mix(level, low, high) & (buckets_.size() - 1)];
        // Chains run from new to old, and a node is newer than its children. Often a child is the
        // newest of all, and then there is no need to wait for the bucket.
        if (const uint32_t child = std::max(low, high) >> 1; child + 1 < nodes_.size()) {
            for (uint32_t index = head; index > child; index = nodes_[index].next) {
                const Node& node = nodes_[index];
                if (node.level == level && node.low == low && node.high == high) return 2 * index;
            }
        }
        if (nodes_.size() >= node_limit) throw OutOfNodes();
        const auto index = static_cast<uint32_t>(nodes_.size());
        nodes_.push_back({level, low, high, head});
        head = index;
        if (nodes_.size() == buckets_.size()) resize(buckets_.size() * (index < 1 << 17 ? 4 : 2));
        return 2 * index;
    }

    // Drops every node that no root leads to, and updates the roots.
    void keep_only(const std::vector<Edge*>& roots) {
        for (Node& node : nodes_) node.next = 0;
        for (const Edge* root : roots) nodes_[*root >> 1].next = 1;
        for (size_t index = nodes_.size() - 1; index > 0; --index)
            if (const Node& node = nodes_[index]; node.next)
                nodes_[node.low >> 1].next = nodes_[node.high >> 1].next = 1;
        // The buckets are refilled below, so until then they hold each node's new position.
        buckets_[0] = 0;
        const auto moved = [&](Edge edge) { return 2 * buckets_[edge >> 1] + (edge & 1); };
        uint32_t kept = 1;
        for (size_t index = 1; index < nodes_.size(); ++index) {
            if (const Node node = nodes_[index]; node.next) {
                buckets_[index] = kept;
                nodes_[kept++] = {node.level, moved(node.low), moved(node.high), 0};
            }
        }
        for (Edge* root : roots) *root = moved(*root);
        nodes_.resize(kept);
        std::fill(buckets_.begin(), buckets_.end(), 0);
        std::fill(memos_.begin(), memos_.end(), Memo{0, 0, 0});
        link();
    }

    // How many nodes it can hold before it has to grow.
    size_t capacity() const { return buckets_.size(); }

private:
    Array<Node> nodes_;
    Array<uint32_t> buckets_;
    Array<Memo> memos_;

    static uint64_t mix(uint64_t a, uint64_t b, uint64_t c) {
        return (a * 0x9E3779B97F4A7C15ull + b * 0xC2B2AE3D27D4EB4Full + c * 0x165667B19E3779F9ull) >> 32;
    }

    void link() {
        const size_t mask = buckets_.size() - 1;
        for (uint32_t index = 1; index < nodes_.size(); ++index) {
            const Node& later = nodes_[std::min<size_t>(index + 16, nodes_.size() - 1)];
            __builtin_prefetch(&buckets_[mix(later.level, later.low, later.high) & mask]);
            Node& node = nodes_[index];
            uint32_t& head = buckets_[mix(node.level, node.low, node.high) & mask];
            node.next = head;
            head = index;
        }
    }

    void resize(size_t size) {
        nodes_.reserve(size);
        buckets_.assign(size, 0);
        link();
        Array<Memo> old(size / 2, Memo{0, 0, 0});
        old.swap(memos_);
        for (const Memo& each : old)
            if (each.a != 0) memo(each.a, each.b) = each;
    }
};
