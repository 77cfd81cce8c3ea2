// The lane type that every kernel is written for: one float on the GPU, a vector on the CPU.
// No standard header is included, because NVRTC has none.
#pragma once

#ifdef __CUDACC__
#define SG_FN __device__ __forceinline__
#define SG_BEGIN namespace sg {
#define SG_END }
#else
#define SG_FN inline __attribute__((always_inline))
// Internal linkage keeps the linker from merging copies built for different instruction sets.
#define SG_BEGIN   \
    namespace sg { \
    namespace {
#define SG_END \
    }          \
    }
#endif

SG_BEGIN

using Index = long long;

struct alignas(8) Complex {
    float re, im;
};

template <class F> struct LaneTraits;
template <> struct LaneTraits<float> {
    using Mask = bool;
    using Bits = unsigned;
    static constexpr int width = 1;
};
template <> struct LaneTraits<double> {  // see precise.hpp
    using Mask = bool;
    static constexpr int width = 1;
};
// Masks combine with &, | and !, and choose with `mask ? a : b`, on either lane type.
template <class F> using Mask = typename LaneTraits<F>::Mask;
template <class F> using Bits = typename LaneTraits<F>::Bits;

#ifdef __CUDACC__
SG_FN unsigned to_bits(float x) { return __float_as_uint(x); }
SG_FN float from_bits(unsigned x) { return __uint_as_float(x); }
SG_FN float root(float x) { return sqrtf(x); }
SG_FN void prefetch(const float*) {}
#else
SG_FN unsigned to_bits(float x) {
    unsigned y;
    __builtin_memcpy(&y, &x, 4);
    return y;
}
SG_FN float from_bits(unsigned x) {
    float y;
    __builtin_memcpy(&y, &x, 4);
    return y;
}
SG_FN float root(float x) { return __builtin_sqrtf(x); }
SG_FN void prefetch(const float* address) { __builtin_prefetch(address, 0, 2); }
#endif
SG_FN bool any(bool mask) { return mask; }
SG_FN float get_lane(float x, int) { return x; }
SG_FN void set_lane(float& x, int, float value) { x = value; }
SG_FN float get_lane(double x, int) { return float(x); }
SG_FN void set_lane(double& x, int, float value) { x = value; }
SG_FN float sum_lanes(float x) { return x; }
SG_FN float to_float(unsigned x) { return float(int(x)); }

#ifdef SG_ISA
#if defined(__AVX512F__)
constexpr int WIDTH = 16;
#elif defined(__AVX2__)
constexpr int WIDTH = 8;
#else
constexpr int WIDTH = 4;
#endif
typedef float Wide __attribute__((vector_size(4 * WIDTH)));
typedef int WideMask __attribute__((vector_size(4 * WIDTH)));
typedef unsigned WideBits __attribute__((vector_size(4 * WIDTH)));

template <> struct LaneTraits<Wide> {
    using Mask = WideMask;
    using Bits = WideBits;
    static constexpr int width = WIDTH;
};

SG_FN WideBits to_bits(Wide x) { return (WideBits)x; }
SG_FN Wide from_bits(WideBits x) { return (Wide)x; }
SG_FN Wide to_float(WideBits x) { return __builtin_convertvector((WideMask)x, Wide); }
SG_FN float get_lane(Wide x, int lane) { return x[lane]; }
SG_FN void set_lane(Wide& x, int lane, float value) { x[lane] = value; }
SG_FN Wide root(Wide x) {
    Wide y;
    for (int lane = 0; lane < WIDTH; ++lane) y[lane] = __builtin_sqrtf(x[lane]);
    return y;
}
SG_FN bool any(WideMask mask) {
#if defined(__AVX512F__)
    return __builtin_ia32_cvtd2mask512(mask) != 0;
#elif defined(__AVX2__)
    return __builtin_ia32_movmskps256((Wide)mask) != 0;
#elif defined(__SSE2__)
    return __builtin_ia32_movmskps((Wide)mask) != 0;
#else
    return (mask[0] | mask[1] | mask[2] | mask[3]) != 0;
#endif
}
SG_FN float sum_lanes(Wide x) {
    float total = 0;
    for (int lane = 0; lane < WIDTH; ++lane) total += x[lane];
    return total;
}
#endif

template <class F> SG_FN F splat(float x) { return x - F{}; }
template <class F> SG_FN F lesser(F a, F b) { return a < b ? a : b; }
template <class F> SG_FN F greater(F a, F b) { return a > b ? a : b; }
template <class F> SG_FN F clamp(F x, float low, float high) {
    return lesser(greater(x, splat<F>(low)), splat<F>(high));
}
template <class F> SG_FN Mask<F> every_lane(bool value) { return F{} < splat<F>(value); }
template <class F> SG_FN F magnitude(F x) { return from_bits(to_bits(x) & 0x7fffffffu); }
// As `greater`, for callers that do not mind which is taken beside a NaN.
template <class F> SG_FN F larger(F a, F b) { return greater(a, b); }
#ifdef __CUDACC__
SG_FN float magnitude(float x) { return fabsf(x); }
SG_FN float larger(float a, float b) { return fmaxf(a, b); }
#endif
template <class F> SG_FN F not_a_number() { return from_bits(Bits<F>{} + 0x7fc00000u); }

template <class F> SG_FN F lane_numbers() {
    F numbers{};
    for (int lane = 0; lane < LaneTraits<F>::width; ++lane) set_lane(numbers, lane, float(lane));
    return numbers;
}

// Neighbouring floats, one a lane, at any alignment.
template <class F> SG_FN F load(const float* from) {
    typedef F Unaligned __attribute__((aligned(4)));
    F x = *reinterpret_cast<const Unaligned*>(from);
#if defined(__x86_64__) && !defined(__CUDACC__)
    // GCC would load it again for each use, or copy it to the stack, and loads then limit a loop.
    if constexpr (sizeof(F) > 8) asm("" : "+v"(x));
#endif
    return x;
}
template <class F> SG_FN void store(float* to, F x) {
    typedef F Unaligned __attribute__((aligned(4)));
    *reinterpret_cast<Unaligned*>(to) = x;
}

// Floats `stride` apart. Lanes past `live` repeat the last one, so a ragged block stays in bounds.
template <class F> SG_FN F gather(const float* from, Index stride, Index live) {
    F x{};
    for (int lane = 0; lane < LaneTraits<F>::width; ++lane)
        set_lane(x, lane, from[(lane < live ? lane : live - 1) * stride]);
    return x;
}
template <class F> SG_FN void scatter(float* to, Index stride, Index live, F x) {
    for (int lane = 0; lane < LaneTraits<F>::width && lane < live; ++lane)
        to[lane * stride] = get_lane(x, lane);
}

SG_END
