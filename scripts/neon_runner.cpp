// Runs the launches that compare_neon.py writes to standard input, and writes back their outputs.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>
#include <vector>

#include "../kernels/binding/table.hpp"

#define SG_FAMILY(family, isa) extern const sg::Kernel sg_##family##_##isa[];
#include "families.inc"
#undef SG_FAMILY

static const sg::Kernel* kernel_named(const char* name) {
#define SG_FAMILY(family, isa) sg_##family##_##isa,
    for (const sg::Kernel* kernel : {
#include "families.inc"
         })
        for (; kernel->name; ++kernel)
            if (std::strcmp(kernel->name, name) == 0) return kernel;
    std::abort();
}

static void receive(void* to, std::size_t bytes) {
    if (std::fread(to, 1, bytes, stdin) != bytes) std::exit(0);
}

// A launch is its kernel's name, its count, and then each scalar, or each array after its size.
int main() {
    while (true) {
        char name[64];
        long long count;
        receive(name, sizeof name), receive(&count, sizeof count);
        const sg::Kernel* kernel = kernel_named(name);
        std::vector<sg::Slot> slots(std::strlen(kernel->signature) / 2);
        std::vector<std::vector<char>> arrays(slots.size());
        for (std::size_t at = 0; at < slots.size(); ++at) {
            receive(&slots[at], sizeof(sg::Slot));
            if (kernel->signature[2 * at] == 's') continue;
            arrays[at].resize(slots[at].integer);
            receive(slots[at].pointer = arrays[at].data(), arrays[at].size());
        }
        kernel->run(0, count, count, slots.data());
        for (std::size_t at = 0; at < slots.size(); ++at)
            if (kernel->signature[2 * at] == 'w')
                std::fwrite(arrays[at].data(), 1, arrays[at].size(), stdout);
        std::fflush(stdout);
    }
}
