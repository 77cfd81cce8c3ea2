// What the Python module knows of a compiled kernel.
#pragma once
#include <type_traits>

namespace sg {

// One launch argument.
union Slot {
    void* pointer;
    long long integer;
    double real;
};

struct Kernel {
    const char* name;
    // Two characters an argument: 'r' (read), 'w' (written) or 's' (scalar), then NumPy's type
    // code.
    const char* signature;
    int width;  // items that one call takes
    void (*run)(long long first, long long last, long long count, const Slot* arguments);
};

// The next two are tabled by contract.py.
struct Arguments {
    const char* kernel;
    const char* names;  // with spaces between them
};

struct Constant {
    const char* header;
    const char* enumeration;  // empty for a plain constant
    const char* name;
    double value;
    bool is_integer;
};

template <class T>
constexpr Constant constant(const char* header, const char* enumeration, const char* name,
                            T value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>)
        return {header, enumeration, name, double(value), !std::is_floating_point_v<T>};
    else
        return {header, enumeration, "", 0, false};  // not a number, so not exported
}

}  // namespace sg
