// The states found so far, packed, with a hash index.
#pragma once

#include <algorithm>

#include "structure.hpp"

class StateTable {
public:
    explicit StateTable(const Structure& tree) : slots_(256, 0) {
        int bits = 0;
        for (size_t id = 0; id < tree.elements.size(); ++id) {
            const int width = width_of(tree, id);
            if (bits % 64 + width > 64) bits += 64 - bits % 64;
            fields_.push_back({bits / 64, bits % 64, static_cast<Cell>((1 << width) - 1)});
            bits += width;
        }
        words_ = (bits + 63) / 64;
        // Position 0 is kept for the sink.
        packed_.resize(words_);
    }

    size_t size() const { return packed_.size() / words_; }
    size_t bytes() const { return 8 * packed_.capacity() + 4 * slots_.size(); }

    // The state's position, which is the old size if it is new.
    uint32_t insert(const State& state) {
        const auto position = static_cast<uint32_t>(size());
        packed_.resize(packed_.size() + words_, 0);
        uint64_t* key = at(position);
        for (size_t id = 0; id < state.size(); ++id)
            key[fields_[id].word] |= static_cast<uint64_t>(state[id]) << fields_[id].shift;
        uint32_t& slot = find(key);
        if (slot != 0) {
            packed_.resize(packed_.size() - words_);
            return slot;
        }
        slot = position;
        if (2 * size() > slots_.size()) {
            slots_.assign(2 * slots_.size(), 0);
            for (uint32_t each = 1; each <= position; ++each) find(at(each)) = each;
        }
        return position;
    }

    void read(uint32_t position, State& state) {
        const uint64_t* key = at(position);
        state.resize(fields_.size());
        for (size_t id = 0; id < state.size(); ++id)
            state[id] = static_cast<Cell>(key[fields_[id].word] >> fields_[id].shift) & fields_[id].mask;
    }

private:
    struct Field {
        int word, shift;
        Cell mask;
    };
    std::vector<Field> fields_;
    size_t words_;
    std::vector<uint64_t> packed_;
    std::vector<uint32_t> slots_;

    uint64_t* at(uint32_t position) { return packed_.data() + position * words_; }

    static int width_of(const Structure& tree, size_t id) {
        const Element& element = tree.elements[id];
        int stages = element.kind == Kind::Threshold ? 1 : std::max(element.count, element.repair_stages);
        if (element.kind == Kind::Spare) stages = static_cast<int>(element.inputs.size());
        if (stages == 1) return tree.users[id].empty() ? 2 : 3;
        int width = STAGE_SHIFT;
        for (--stages; stages > 0; stages >>= 1) ++width;
        return width;
    }

    uint32_t& find(const uint64_t* key) {
        uint64_t hash = 0;
        for (size_t word = 0; word < words_; ++word) {
            hash = (hash ^ key[word]) * 0x9E3779B97F4A7C15ull;
            hash ^= hash >> 29;
        }
        hash = (hash * 0xC2B2AE3D27D4EB4Full) >> 32;
        for (;; ++hash) {
            uint32_t& slot = slots_[hash & (slots_.size() - 1)];
            if (slot == 0 || std::equal(key, key + words_, at(slot))) return slot;
        }
    }
};
