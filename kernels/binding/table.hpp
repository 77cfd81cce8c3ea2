// What the Python module knows of a compiled kernel.
#pragma once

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

}  // namespace sg
