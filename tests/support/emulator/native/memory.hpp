// The device's memory, and the checks on every access: bounds, alignment and races.
#pragma once
#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <map>

#include "warp.hpp"

// Who last read or wrote a word, and when. The clock ticks at each __syncwarp and __syncthreads.
struct Access {
    enum Who : u32 { ONE_THREAD, ONE_WARP, ONE_BLOCK };
    u32 thread;
    u32 clock : 30;
    Who who : 2;  // whether others of the thread's warp or block took part
};
struct History {
    Access write, read;
};

struct Region {
    u64 start = 0, size = 0;
    History* words = nullptr;  // made at the first checked access

    bool holds(u64 address, u64 bytes) const {
        return address >= start && address + bytes <= start + size;
    }
};

// Repeated in program.py.
struct Counts {
    u64 warp_instructions, thread_instructions, longest_warp, requests, sectors;
};

constexpr int SHARED_BYTES = 48 << 10;

struct Memory {
    std::map<u64, Region> allocations;  // by their ends
    alignas(16) char shared_bytes[SHARED_BYTES];
    History shared_words[SHARED_BYTES / 4];
    Region shared{u64(shared_bytes), 0, shared_words};

    // Of the launch that is running.
    Counts counts;
    bool checks_races;
    u64 frame_bytes;
    u32 launch_thread, block_thread = LANES;  // the first of each
    u32 clock, barrier_at;

    // The address of each active lane's access, once it is known to be sound. `stored` has the
    // bytes that a store is about to write, 16 for each lane.
    void locate(Warp& warp, const Instruction& instruction, u64 bytes, char** addresses,
                const char* stored, bool is_atomic = false) {
        const Register& base = warp.operand(instruction, 0);
        Region* region = &shared;
        u64 sectors[LANES];
        int sector_count = 0;
        warp.each_active([&](int lane) {
            u64 address = base.get<u64>(lane) + instruction.offset;
            if (instruction.space == SHARED) address = shared.start + u32(address);
            addresses[lane] = (char*)address;
            if (instruction.space == PARAMETER) return;
            if (address % bytes) throw Fault{"misalignment", lane};
            if (Region{u64(warp.frames) + lane * frame_bytes, frame_bytes}.holds(address, bytes))
                return;
            if (!region->holds(address, bytes) && !(region = find(address, bytes)))
                throw Fault{"overrun", lane};
            if (region != &shared) {
                int seen = sector_count;
                while (seen && sectors[seen - 1] != address / 32) --seen;
                if (!seen) sectors[sector_count++] = address / 32;
            }
            // Neighbouring threads may write the bytes of one word, so only words are followed.
            if (checks_races && !is_atomic)
                for (u64 at = 0; at + 4 <= bytes; at += 4)
                    follow(warp, lane, *region, address + at,
                           stored ? stored + 16 * lane + at : nullptr);
        });
        counts.requests += sector_count > 0;
        counts.sectors += sector_count;
    }

  private:
    Region* find(u64 address, u64 bytes) {
        if (shared.holds(address, bytes)) return &shared;
        const auto next = allocations.upper_bound(address);
        return next != allocations.end() && next->second.holds(address, bytes) ? &next->second
                                                                               : nullptr;
    }

    void follow(const Warp& warp, int lane, Region& region, u64 address, const char* stored) {
        if (!region.words) region.words = (History*)calloc(region.size / 4 + 1, sizeof(History));
        History& word = region.words[(address - region.start) / 4];
        const u32 thread = warp.first_thread + lane;
        const u32 oldest = &region == &shared ? block_thread : launch_thread;
        const auto in_warp = [&](Access one) { return one.thread - warp.first_thread < LANES; };
        const auto is_past = [&](Access one) {
            if (one.thread < block_thread) return one.thread < oldest;
            if (one.clock < barrier_at) return true;
            if (one.who == Access::ONE_BLOCK || !in_warp(one)) return false;
            return one.clock < warp.synced_at ||
                   (one.thread == thread && one.who == Access::ONE_THREAD);
        };
        const auto note = [&](Access& last) {
            if (is_past(last))
                last = {thread, clock, Access::ONE_THREAD};
            else if (last.thread >= block_thread)  // an earlier block's access stays on record
                last = {thread, clock,
                        in_warp(last) ? std::max(last.who, Access::ONE_WARP) : Access::ONE_BLOCK};
        };
        if (!stored) {
            // Lanes that all stored one value may each read it back.
            const bool is_own = word.write.who == Access::ONE_WARP && in_warp(word.write);
            if (!is_past(word.write) && !is_own) throw Fault{"race", lane};
            note(word.read);
            return;
        }
        // Storing the value that is there already changes nothing, whatever the order.
        if (memcmp((char*)address, stored, 4) && !(is_past(word.write) && is_past(word.read)))
            throw Fault{"race", lane};
        memcpy((char*)address, stored, 4);  // for the next lane to compare with
        note(word.write);
    }
};

inline Memory memory;

template <class T> void load(Warp& warp, const Instruction& instruction) {
    char* addresses[LANES];
    memory.locate(warp, instruction, instruction.values * sizeof(T), addresses, nullptr);
    for (int at = 0; at < instruction.values; ++at) {
        Register& to = warp.operand(instruction, at + 1);
        warp.each_active([&](int lane) { to.set(lane, bits_of(((T*)addresses[lane])[at])); });
    }
}

template <class T> void store(Warp& warp, const Instruction& instruction) {
    T stored[LANES][16 / sizeof(T)];
    for (int at = 0; at < instruction.values; ++at)
        for (int lane = 0; lane < LANES; ++lane)
            stored[lane][at] = warp.operand(instruction, at + 1).get<T>(lane);
    char* addresses[LANES];
    const u64 bytes = instruction.values * sizeof(T);
    memory.locate(warp, instruction, bytes, addresses, (char*)stored);
    warp.each_active([&](int lane) { memcpy(addresses[lane], stored[lane], bytes); });
}

// Operands: the address, the old value's register, and the update's two arguments.
template <class T, class Update> void atomic(Warp& warp, const Instruction& instruction) {
    char* addresses[LANES];
    memory.locate(warp, instruction, sizeof(T), addresses, nullptr, true);
    warp.each_active([&](int lane) {
        const T old = *(T*)addresses[lane];
        *(T*)addresses[lane] = Update{}(old, warp.operand(instruction, 2).get<T>(lane),
                                        warp.operand(instruction, 3).get<T>(lane));
        warp.operand(instruction, 1).set(lane, bits_of(old));
    });
}
