// What each PTX operation does, under the name that ptx.py reduces it to, such as "mul.wide.s32".
#pragma once
#include <math.h>

#include <initializer_list>
#include <limits>
#include <string>
#include <utility>

#include "memory.hpp"

inline std::map<std::string, Operation> operations;

using Name = std::initializer_list<const char*>;

__attribute__((noinline)) inline void define(Name parts, Operation operation) {
    std::string name;
    for (const char* part : parts) name.append(name.empty() ? "" : ".").append(part);
    operations[name] = operation;
}

constexpr const char* TYPES[3][4] = {
    {"u8", "u16", "u32", "u64"}, {"s8", "s16", "s32", "s64"}, {"", "", "f32", "f64"}};
template <class T>
constexpr const char* TYPE =
    TYPES[std::is_signed_v<T> + std::is_floating_point_v<T>][std::countr_zero(sizeof(T))];

// Every lane is computed, active or not, so that the compiler can use vectors.
template <class Formula, class... Argument, size_t... At>
void lanewise(Warp& warp, const Instruction& instruction, std::index_sequence<At...>) {
    constexpr bool is_wide = sizeof(std::invoke_result_t<Formula, Argument...>) == 8;
    const Register* inputs[] = {&warp.operand(instruction, At + 1)...};
    Register result;
    for (int lane = 0; lane < LANES; ++lane) {
        const u64 bits = bits_of(Formula{}(inputs[At]->template get<Argument>(lane)...));
        result.low[lane] = u32(bits);
        if (is_wide) result.high[lane] = u32(bits >> 32);
    }
    warp.write(warp.operand(instruction, 0).low, result.low);
    if (is_wide) warp.write(warp.operand(instruction, 0).high, result.high);
}

template <class Formula, class Result, class... Argument>
Operation operation_of(Result (Formula::*)(Argument...) const) {
    return [](Warp& warp, const Instruction& instruction) {
        lanewise<Formula, Argument...>(warp, instruction, std::index_sequence_for<Argument...>{});
    };
}

template <class Formula> void formula(Name name, Formula) {
    define(name, operation_of(&Formula::operator()));
}

template <class T> void define_numbers() {
    const char* t = TYPE<T>;
    formula({"add", t}, [](T a, T b) -> T { return a + b; });
    formula({"sub", t}, [](T a, T b) -> T { return a - b; });
    formula({"neg", t}, [](T a) -> T { return -a; });
    formula({"setp.eq", t}, [](T a, T b) { return a == b; });
    formula({"setp.ne", t}, [](T a, T b) { return (a < b) | (a > b); });
    formula({"setp.lt", t}, [](T a, T b) { return a < b; });
    formula({"setp.le", t}, [](T a, T b) { return a <= b; });
    formula({"setp.gt", t}, [](T a, T b) { return a > b; });
    formula({"setp.ge", t}, [](T a, T b) { return a >= b; });
    formula({"min", t}, [](T a, T b) { return (a < b) | (b != b) ? a : b; });
    formula({"max", t}, [](T a, T b) { return (a > b) | (b != b) ? a : b; });
}

template <class T> void define_floats() {
    define_numbers<T>();
    const char* t = TYPE<T>;
    formula({"mul", t}, [](T a, T b) { return a * b; });
    formula({"div", t}, [](T a, T b) { return a / b; });
    formula({"fma", t}, [](T a, T b, T c) -> T { return fma(a, b, c); });
    formula({"abs", t}, [](T a) -> T { return fabs(a); });
    formula({"copysign", t}, [](T a, T b) -> T { return copysign(b, a); });
    formula({"rcp", t}, [](T a) { return 1 / a; });
    formula({"sqrt", t}, [](T a) -> T { return sqrt(a); });
    formula({"rsqrt", t}, [](T a) -> T { return 1 / sqrt(a); });
    formula({"ex2", t}, [](T a) -> T { return exp2(a); });
    formula({"lg2", t}, [](T a) -> T { return log2(a); });
    formula({"sin", t}, [](T a) -> T { return sin(a); });
    formula({"cos", t}, [](T a) -> T { return cos(a); });
    formula({"round", t}, [](T a) -> T { return rint(a); });
    formula({"saturate", t}, [](T a) -> T { return a > 1 ? 1 : a > 0 ? a : 0; });
    // Unordered comparisons are true of a NaN.
    formula({"setp.equ", t}, [](T a, T b) { return !((a < b) | (a > b)); });
    formula({"setp.neu", t}, [](T a, T b) { return a != b; });
    formula({"setp.ltu", t}, [](T a, T b) { return !(a >= b); });
    formula({"setp.leu", t}, [](T a, T b) { return !(a > b); });
    formula({"setp.gtu", t}, [](T a, T b) { return !(a <= b); });
    formula({"setp.geu", t}, [](T a, T b) { return !(a < b); });
    formula({"setp.nan", t}, [](T a, T b) { return (a != a) | (b != b); });
    formula({"setp.num", t}, [](T a, T b) { return (a == a) & (b == b); });
    formula({"testp.finite", t}, [](T a) { return a - a == 0; });
}

template <class T, class Wide> void define_integers() {
    define_numbers<T>();
    static constexpr u32 BITS = 8 * sizeof(T);
    const char* t = TYPE<T>;
    formula({"mul.lo", t}, [](T a, T b) -> T { return a * b; });
    formula({"mad.lo", t}, [](T a, T b, T c) -> T { return a * b + c; });
    formula({"mul.hi", t}, [](T a, T b) -> T { return Wide(a) * b >> BITS; });
    if constexpr (BITS < 64) {
        formula({"mul.wide", t}, [](T a, T b) -> Wide { return Wide(a) * b; });
        formula({"mad.wide", t}, [](T a, T b, Wide c) -> Wide { return Wide(a) * b + c; });
    }
    // Neither zero nor the one quotient that overflows stops a device.
    constexpr bool SIGNED = std::is_signed_v<T>;
    formula({"div", t}, [](T a, T b) -> T { return !b ? -1 : SIGNED && b == T(-1) ? -a : a / b; });
    formula({"rem", t}, [](T a, T b) -> T { return !b || (SIGNED && b == T(-1)) ? 0 : a % b; });
    formula({"shr", t}, [](T a, u32 by) -> T { return by < BITS ? a >> by : -(a < 0); });
    formula({"bfe", t}, [](T a, u8 first, u8 length) -> T {
        const u32 kept = std::min<u32>(length, BITS - std::min<u32>(first, BITS));
        return kept ? T(a << (BITS - first - kept)) >> (BITS - kept) : 0;
    });
    if constexpr (SIGNED) {
        formula({"abs", t}, [](T a) -> T { return a < 0 ? -a : a; });
    } else {
        formula({"mov", t}, [](T a) { return a; });
        formula({"selp", t}, [](T a, T b, bool first) { return first ? a : b; });
        formula({"and", t}, [](T a, T b) -> T { return a & b; });
        formula({"or", t}, [](T a, T b) -> T { return a | b; });
        formula({"xor", t}, [](T a, T b) -> T { return a ^ b; });
        formula({"not", t}, [](T a) -> T { return ~a; });
        formula({"shl", t}, [](T a, u32 by) -> T { return by < BITS ? a << by : 0; });
        formula({"popc", t}, [](T a) { return std::popcount(a); });
        formula({"clz", t}, [](T a) { return std::countl_zero(a); });
        formula({"bfind", t}, [](T a) { return int(std::bit_width(a)) - 1; });
        formula({"bfind.shiftamt", t}, [](T a) { return a ? std::countl_zero(a) : -1; });
        formula({"brev", t}, [](T a) {
            T reversed = 0;
            for (u32 bit = 0; bit < BITS; ++bit) reversed = reversed << 1 | (a >> bit & 1);
            return reversed;
        });
        formula({"bfi", t}, [](T field, T into, u8 first, u8 length) -> T {
            if (first >= BITS) return into;
            const T mask = (length < BITS ? (T(1) << length) - 1 : ~T(0)) << first;
            return (into & ~mask) | (field << first & mask);
        });
    }
}

template <class To, class From> To converted(From x) {
    if constexpr (std::is_floating_point_v<From> && std::is_integral_v<To>) {
        using Limits = std::numeric_limits<To>;
        x = rint(x);  // in the instruction's own rounding
        if (x != x) return 0;
        if (x <= From(Limits::min())) return Limits::min();
        if (x >= From(Limits::max())) return Limits::max();
    }
    return To(x);
}

template <class To, class... From> void define_conversions_to() {
    (define({"cvt", TYPE<To>, TYPE<From>},
            [](Warp& warp, const Instruction& instruction) {
                using Formula = decltype([](From x) { return converted<To>(x); });
                lanewise<Formula, From>(warp, instruction, std::index_sequence<0>{});
            }),
     ...);
}

template <class... T> void define_conversions_and_accesses() {
    (define_conversions_to<T, T...>(), ...);
    (define({"ld", TYPE<T>}, load<T>), ...);
    (define({"st", TYPE<T>}, store<T>), ...);
}

template <class T> void define_atomics() {
    const char* t = TYPE<T>;
    const auto update = [t]<class Update>(const char* name, Update) {
        define({"atom", name, t}, atomic<T, Update>);
    };
    update("add", [](T old, T b, T) -> T { return old + b; });
    update("min", [](T old, T b, T) { return std::min(old, b); });
    update("max", [](T old, T b, T) { return std::max(old, b); });
    if constexpr (std::is_unsigned_v<T>) {
        update("exch", [](T, T b, T) { return b; });
        update("cas", [](T old, T expected, T b) { return old == expected ? b : old; });
        update("and", [](T old, T b, T) { return old & b; });
        update("or", [](T old, T b, T) { return old | b; });
    }
}

// A device would hang, or give any value, if a lane named in the mask did not arrive.
inline void require_members(const Warp& warp, const Register& members) {
    warp.each_active([&](int lane) {
        if (members.low[lane] & warp.live & ~warp.active) throw Fault{"divergent sync", lane};
    });
}

// Operands: the result, whether its source was in range, the value, the lane or the distance, the
// segments, and the members.
template <class Source> void shuffle(Warp& warp, const Instruction& instruction) {
    require_members(warp, warp.operand(instruction, 5));
    const Register values = warp.operand(instruction, 2);
    warp.each_active([&](int lane) {
        const int by = warp.operand(instruction, 3).low[lane] & 31;
        const int packed = warp.operand(instruction, 4).low[lane], segment = packed >> 8 & 31;
        const int bound = (lane & segment) | (packed & 31 & ~segment);
        const auto [from, is_inside] = Source{}(lane, by, segment, bound);
        const int source = is_inside ? from : lane;
        const bool is_defined = warp.active >> source & 1;
        warp.operand(instruction, 0).low[lane] = is_defined ? values.low[source] : ~0u;
        warp.operand(instruction, 1).low[lane] = is_inside;
    });
}

template <class Verdict> void vote(Warp& warp, const Instruction& instruction) {
    const Register& members = warp.operand(instruction, 2);
    require_members(warp, members);
    u32 ayes = 0;
    warp.each_active([&](int lane) { ayes |= (warp.operand(instruction, 1).low[lane] & 1) << lane; });
    warp.each_active([&](int lane) {
        const u32 voters = members.low[lane] & warp.active;
        warp.operand(instruction, 0).low[lane] = Verdict{}(ayes & voters, voters);
    });
}

inline void define_warp_operations() {
    const auto shuffled = []<class Source>(const char* name, Source) {
        define({"shfl", name, "u32"}, shuffle<Source>);
    };
    using From = std::pair<int, bool>;
    shuffled("up", [](int at, int by, int, int bound) { return From{at - by, at - by >= bound}; });
    shuffled("down", [](int at, int by, int, int last) { return From{at + by, at + by <= last}; });
    shuffled("bfly", [](int at, int by, int, int last) { return From{at ^ by, (at ^ by) <= last}; });
    shuffled("idx", [](int at, int index, int segment, int last) {
        const int from = (at & segment) | (index & ~segment);
        return From{from, from <= last};
    });
    const auto voted = []<class Verdict>(const char* name, Verdict) {
        define({"vote", name}, vote<Verdict>);
    };
    voted("any.pred", [](u32 ayes, u32) { return ayes != 0; });
    voted("all.pred", [](u32 ayes, u32 voters) { return ayes == voters; });
    voted("ballot.u32", [](u32 ayes, u32) { return ayes; });
    define({"activemask.u32"}, [](Warp& warp, const Instruction& instruction) {
        warp.each_active([&](int lane) { warp.operand(instruction, 0).low[lane] = warp.active; });
    });
    define({"bar.warp"}, [](Warp& warp, const Instruction& instruction) {
        require_members(warp, warp.operand(instruction, 0));
        warp.synced_at = ++memory.clock;
    });
    define({"membar"}, [](Warp&, const Instruction&) {});
}

inline void define_operations() {
    define_floats<f32>(), define_floats<f64>();
    define_integers<u16, u32>(), define_integers<u32, u64>();
    define_integers<s16, s32>(), define_integers<s32, s64>();
    define_integers<u64, unsigned __int128>(), define_integers<s64, __int128>();
    define_conversions_and_accesses<u8, s8, u16, s16, u32, s32, u64, s64, f32, f64>();
    define_atomics<u32>(), define_atomics<s32>(), define_atomics<u64>(), define_atomics<s64>();
    define_atomics<f32>(), define_atomics<f64>();
    define_warp_operations();
    formula({"mov.pred"}, [](bool a) { return a; });
    formula({"not.pred"}, [](bool a) { return !a; });
    formula({"and.pred"}, [](u32 a, u32 b) { return a & b & 1; });
    formula({"or.pred"}, [](u32 a, u32 b) { return (a | b) & 1; });
    formula({"xor.pred"}, [](u32 a, u32 b) { return (a ^ b) & 1; });
    formula({"pack.u32"}, [](u16 low, u16 high) { return u32(high) << 16 | low; });
    formula({"pack.u64"}, [](u32 low, u32 high) { return u64(high) << 32 | low; });
    formula({"shf.l.wrap.u32"},
            [](u32 low, u32 high, u32 by) { return u32((u64(high) << 32 | low) << by % 32 >> 32); });
    formula({"shf.r.wrap.u32"},
            [](u32 low, u32 high, u32 by) { return u32((u64(high) << 32 | low) >> by % 32); });
    formula({"dp2a.lo.u32.u32"}, [](u32 halves, u32 bytes, u32 sum) {
        return sum + u16(halves) * u8(bytes) + (halves >> 16) * u8(bytes >> 8);
    });
    formula({"prmt.u32"}, [](u32 low, u32 high, u32 choices) {
        u32 result = 0;
        for (int at = 0; at < 4; ++at, choices >>= 4) {
            const u8 byte = (u64(high) << 32 | low) >> 8 * (choices & 7);
            result |= u32(choices & 8 ? u8(s8(byte) >> 7) : byte) << 8 * at;
        }
        return result;
    });
}
