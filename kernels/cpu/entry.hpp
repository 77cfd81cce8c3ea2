// Turns `void kernel(Index item, Index count, arguments...)` into a row of the module's table.
// Tables are constants: start-up code built for AVX-512 would crash an older machine on import.
#pragma once
#include <utility>

#include "../binding/table.hpp"
#include "../lanes.hpp"

SG_BEGIN

template <class T> constexpr char TYPE_CODE = 0;
template <> constexpr char TYPE_CODE<float> = 'f';
template <> constexpr char TYPE_CODE<double> = 'd';
template <> constexpr char TYPE_CODE<Complex> = 'F';
template <> constexpr char TYPE_CODE<int> = 'i';
template <> constexpr char TYPE_CODE<unsigned> = 'I';
template <> constexpr char TYPE_CODE<long long> = 'q';
template <> constexpr char TYPE_CODE<unsigned char> = 'B';

template <class T> struct Argument {
    static constexpr char use = 's', code = TYPE_CODE<T>;
    static T from(Slot slot) { return code == 'f' || code == 'd' ? T(slot.real) : T(slot.integer); }
};
template <class T> struct Argument<T*> {
    static constexpr char use = 'w', code = TYPE_CODE<T>;
    static T* from(Slot slot) { return static_cast<T*>(slot.pointer); }
};
template <class T> struct Argument<const T*> {
    static constexpr char use = 'r', code = TYPE_CODE<T>;
    static const T* from(Slot slot) { return static_cast<const T*>(slot.pointer); }
};

template <auto Function, int Width> struct Entry;
template <class... A, void (*Function)(Index, Index, A...), int Width>
struct Entry<Function, Width> {
    static_assert((Argument<A>::code && ...), "unsupported kernel argument type");
    struct Signature {
        char text[2 * sizeof...(A) + 1];
    };
    static constexpr Signature describe() {
        Signature result{};
        int at = 0;
        ((result.text[at++] = Argument<A>::use, result.text[at++] = Argument<A>::code), ...);
        return result;
    }
    static constexpr Signature signature = describe();

    template <std::size_t... I>
    static void loop(Index first, Index last, Index count, const Slot* slots,
                     std::index_sequence<I...>) {
        for (Index item = first; item < last; item += Width)
            Function(item, count, Argument<A>::from(slots[I])...);
    }
    static void run(Index first, Index last, Index count, const Slot* slots) {
        loop(first, last, count, slots, std::index_sequence_for<A...>{});
    }
    static constexpr Kernel row(const char* name) { return {name, signature.text, Width, run}; }
};

SG_END

// Each lane takes one item, so a call covers `item` to `item + WIDTH`.
#define SG_ACROSS_ITEMS(name) sg::Entry<sg::name<sg::Wide>, sg::WIDTH>::row(#name)
// A call takes one item, and the lanes run along that item's samples.
#define SG_WITHIN_ITEM(name) sg::Entry<sg::name<sg::Wide>, 1>::row(#name)

#define SG_JOIN(family, isa) sg_##family##_##isa
#define SG_TABLE(family, isa) SG_JOIN(family, isa)
// `family` is the name of the .cpp file, and of the .cu file that holds the same kernels.
#define SG_KERNELS(family, ...)                         \
    extern const sg::Kernel SG_TABLE(family, SG_ISA)[]; \
    constexpr sg::Kernel SG_TABLE(family, SG_ISA)[] = {__VA_ARGS__, {}};
