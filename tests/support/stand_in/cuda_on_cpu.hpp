// Enough of CUDA for a host compiler to build a .cu file, and to run its threads one by one.
#include <math.h>
#include <string.h>

#include <type_traits>
#include <utility>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#define __CUDACC__
#define __global__
#define __device__
#define __constant__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)

namespace stand_in {
struct Dim {
    unsigned x;
};
template <class To, class From> To same_bits(From from) {
    To to;
    memcpy(&to, &from, sizeof to);
    return to;
}
}  // namespace stand_in

static stand_in::Dim blockIdx, blockDim, threadIdx;

inline unsigned __float_as_uint(float x) { return stand_in::same_bits<unsigned>(x); }
inline float __uint_as_float(unsigned x) { return stand_in::same_bits<float>(x); }

namespace stand_in {

// NumPy's type code. The only structure that a kernel takes is a complex number.
template <class T> constexpr char CODE = std::is_class_v<T> && sizeof(T) == 8 ? 'F' : '?';
template <> constexpr char CODE<float> = 'f';
template <> constexpr char CODE<double> = 'd';
template <> constexpr char CODE<int> = 'i';
template <> constexpr char CODE<unsigned> = 'I';
template <> constexpr char CODE<long long> = 'q';
template <> constexpr char CODE<unsigned char> = 'B';

template <class... A> void describe(void (*)(A...), char* text) {
    ((*text++ = !std::is_pointer_v<A> ? 's' : std::is_const_v<std::remove_pointer_t<A>> ? 'r' : 'w',
      *text++ = CODE<std::remove_cv_t<std::remove_pointer_t<A>>>),
     ...);
}

// The last thread runs first, so that a kernel which relies on the order gives itself away.
template <class... A, size_t... I>
void run(void (*kernel)(A...), unsigned blocks, unsigned threads, const long long* slots,
         std::index_sequence<I...>) {
    blockDim.x = threads;
    for (blockIdx.x = blocks; blockIdx.x-- > 0;)
        for (threadIdx.x = threads; threadIdx.x-- > 0;) kernel(same_bits<A>(slots[I])...);
}

template <class... A>
void launch(void (*kernel)(A...), unsigned blocks, unsigned threads, const long long* slots) {
#ifdef __x86_64__
    const unsigned saved = _mm_getcsr();
    _mm_setcsr(saved | 0x8040);  // CuPy compiles with -ftz=true
#endif
    run(kernel, blocks, threads, slots, std::index_sequence_for<A...>{});
#ifdef __x86_64__
    _mm_setcsr(saved);
#endif
}

}  // namespace stand_in

#define STAND_IN_EXPORT extern "C" __attribute__((visibility("default"))) void
#define STAND_IN_ENTRY(name)                                                                    \
    STAND_IN_EXPORT describe_##name(char* text) { stand_in::describe(name, text); }             \
    STAND_IN_EXPORT launch_##name(unsigned blocks, unsigned threads, const long long* slots) {  \
        stand_in::launch(name, blocks, threads, slots);                                         \
    }
