// The Python module: lists the kernels this processor can run, with their arguments' names and the
// headers' constants, and runs one without the GIL.
#include <nanobind/nanobind.h>

#include <cstring>
#include <vector>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "table.hpp"

#define SG_FAMILY(family, isa)                            \
    extern const sg::Kernel sg_##family##_##isa[];        \
    extern const sg::Arguments sg_##family##_arguments[]; \
    extern const sg::Constant sg_##family##_constants[];
#include "families.inc"
#undef SG_FAMILY

namespace nb = nanobind;

namespace {

struct Family {
    const char* name;
    const char* isa;
    const sg::Kernel* kernels;
    const sg::Arguments* arguments;
    const sg::Constant* constants;
};

const Family FAMILIES[] = {
#define SG_FAMILY(family, isa) \
    {#family, #isa, sg_##family##_##isa, sg_##family##_arguments, sg_##family##_constants},
#include "families.inc"
#undef SG_FAMILY
};

bool runs_here([[maybe_unused]] const char* isa) {
#ifdef __x86_64__
    if (std::strcmp(isa, "avx2") == 0)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (std::strcmp(isa, "avx512") == 0)
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
#endif
    return true;
}

// Denormals are slow on x86, and the GPU flushes them too.
struct FlushDenormals {
#ifdef __x86_64__
    unsigned saved = _mm_getcsr();
    FlushDenormals() { _mm_setcsr(saved | 0x8040); }
    ~FlushDenormals() { _mm_setcsr(saved); }
#endif
};

const char* argument_names(const Family& family, const char* kernel) {
    for (const sg::Arguments* row = family.arguments; row->kernel; ++row)
        if (std::strcmp(row->kernel, kernel) == 0) return row->names;
    return "";
}

nb::list list_kernels() {
    nb::list rows;
    for (const Family& family : FAMILIES) {
        if (!runs_here(family.isa)) continue;
        for (const sg::Kernel* kernel = family.kernels; kernel->name; ++kernel)
            rows.append(nb::make_tuple(family.isa, family.name, kernel->name, kernel->signature,
                                       argument_names(family, kernel->name), kernel->width,
                                       nb::capsule(kernel)));
    }
    return rows;
}

// A header that several families include is listed for each.
nb::list list_constants(const char* header) {
    nb::list rows;
    for (const Family& family : FAMILIES)
        for (const sg::Constant* row = family.constants; row->header; ++row)
            if (*row->name && std::strcmp(row->header, header) == 0)
                rows.append(
                    nb::make_tuple(row->enumeration, row->name, row->value, row->is_integer));
    return rows;
}

// compute/registry.py has checked the value's type. An array's address holds while the array lives.
sg::Slot slot_of(nb::handle value, char use, char code) {
    sg::Slot slot{};
    if (use != 's') {
        Py_buffer view;
        if (PyObject_GetBuffer(value.ptr(), &view, PyBUF_SIMPLE)) throw nb::python_error();
        slot.pointer = view.buf;
        PyBuffer_Release(&view);
    } else if (code == 'f' || code == 'd') {
        slot.real = nb::cast<double>(value);
    } else {
        slot.integer = nb::cast<long long>(value);
    }
    return slot;
}

void run(nb::capsule handle, long long first, long long last, long long count, nb::tuple values) {
    const auto* kernel = static_cast<const sg::Kernel*>(handle.data());
    std::vector<sg::Slot> slots(std::strlen(kernel->signature) / 2);
    if (values.size() != slots.size())
        throw nb::value_error("the arguments do not match the kernel's signature");
    for (std::size_t at = 0; at < slots.size(); ++at)
        slots[at] = slot_of(values[at], kernel->signature[2 * at], kernel->signature[2 * at + 1]);
    nb::gil_scoped_release released;
    [[maybe_unused]] FlushDenormals flushing;
    kernel->run(first, last, count, slots.data());
}

}  // namespace

NB_MODULE(_seisgpu_kernels, module) {
    module.def("list_kernels", &list_kernels);
    module.def("list_constants", &list_constants);
    module.def("run", &run);
}
