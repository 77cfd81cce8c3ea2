// A decoded PTX instruction, and the warp that runs it.
#pragma once
#include <bit>
#include <cstdint>
#include <type_traits>
#include <vector>

using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = uint64_t;
using s8 = int8_t;
using s16 = int16_t;
using s32 = int32_t;
using s64 = int64_t;
using f32 = float;
using f64 = double;

constexpr int LANES = 32;

struct Warp;
struct Instruction;
using Operation = void (*)(Warp&, const Instruction&);

// These enums and `Instruction` are repeated in ptx.py.
enum Flow { COMPUTE, BRANCH, EXIT, BARRIER, TRAP };
enum Space { GENERIC, SHARED, PARAMETER };
enum Rounding { NEAREST, TO_ZERO, DOWN, UP };

struct Instruction {
    Operation operation;
    s64 offset;  // added to the address
    int flow, space, rounding;
    int guard, is_negated;  // the predicate register, or -1
    int target, meeting;    // of a branch: where it goes, and where its two paths join
    int values;             // that a load or a store moves for each lane
    int operands[6];        // registers: the address or the result first. Constants are registers.
};

// Thrown to end a launch.
struct Fault {
    const char* kind;
    int lane;
};

// Two halves, so that the usual 32-bit operations run along contiguous lanes.
struct Register {
    u32 low[LANES], high[LANES];

    template <class T> T get(int lane) const {
        if constexpr (sizeof(T) == 8)
            return std::bit_cast<T>(u64(high[lane]) << 32 | low[lane]);
        else if constexpr (std::is_same_v<T, f32>)
            return std::bit_cast<T>(low[lane]);
        else
            return T(low[lane]);
    }
    void set(int lane, u64 bits) { low[lane] = u32(bits), high[lane] = u32(bits >> 32); }
};

// Signed integers are extended, since PTX may load them into a wider register.
template <class T> u64 bits_of(T value) {
    if constexpr (std::is_same_v<T, f32>)
        return std::bit_cast<u32>(value);
    else if constexpr (std::is_same_v<T, f64>)
        return std::bit_cast<u64>(value);
    else
        return u64(value);
}

// Lanes that run together from `at` until they reach `meeting`.
struct Path {
    int at, meeting;
    u32 lanes;
};

struct Warp {
    std::vector<Register> registers;
    std::vector<Path> paths;  // a stack; the last one runs
    u32 live;                 // the lanes that have not exited
    u32 active;               // those that run this instruction
    u32 active_words[LANES];  // the same, as all ones or all zeros for each lane
    u32 first_thread;         // numbered across blocks and launches
    u32 synced_at;            // the clock at its last __syncwarp
    u64 instructions;
    char* frames;  // the local memory of its lanes, one after another

    Register& operand(const Instruction& instruction, int which) {
        return registers[instruction.operands[which]];
    }
    void activate(u32 lanes) {
        if (lanes == active) return;
        active = lanes;
        for (int lane = 0; lane < LANES; ++lane) active_words[lane] = -(lanes >> lane & 1);
    }
    template <class Work> void each_active(Work work) const {
        for (u32 rest = active; rest; rest &= rest - 1) work(std::countr_zero(rest));
    }
    __attribute__((noinline)) void write(u32* __restrict to, const u32* __restrict from) const {
        for (int lane = 0; lane < LANES; ++lane)
            to[lane] = (from[lane] & active_words[lane]) | (to[lane] & ~active_words[lane]);
    }
};
