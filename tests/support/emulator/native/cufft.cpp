// The entry points of libcufft that CuPy links to. libraries.py does the planning and transforms.
#include <cstddef>

extern "C" {

int (*make_plan)(int plan, int n, int type, int rows, size_t* work_bytes);
int (*execute)(int plan, void* source, void* target, int direction);

constexpr int NOT_SUPPORTED = 16;

int cufftCreate(int* plan) {
    static int plans;
    *plan = __atomic_add_fetch(&plans, 1, __ATOMIC_RELAXED);
    return 0;
}
int cufftGetVersion(int* version) { return *version = 11401, 0; }
int cufftMakePlan1d(int plan, int n, int type, int rows, size_t* work_bytes) {
    return make_plan(plan, n, type, rows, work_bytes);
}

#define REAL_TRANSFORM(name) \
    int name(int plan, void* source, void* target) { return execute(plan, source, target, 0); }
#define COMPLEX_TRANSFORM(name) \
    int name(int plan, void* from, void* to, int sign) { return execute(plan, from, to, sign); }
#define ANSWER(name, status) \
    int name() { return status; }

REAL_TRANSFORM(cufftExecR2C)
REAL_TRANSFORM(cufftExecC2R)
REAL_TRANSFORM(cufftExecD2Z)
REAL_TRANSFORM(cufftExecZ2D)
COMPLEX_TRANSFORM(cufftExecC2C)
COMPLEX_TRANSFORM(cufftExecZ2Z)
ANSWER(cufftDestroy, 0)
ANSWER(cufftSetAutoAllocation, 0)
ANSWER(cufftSetStream, 0)
ANSWER(cufftSetWorkArea, 0)
ANSWER(cufftMakePlanMany, NOT_SUPPORTED)
ANSWER(cufftXtExec, NOT_SUPPORTED)
ANSWER(cufftXtExecDescriptorC2C, NOT_SUPPORTED)
ANSWER(cufftXtExecDescriptorZ2Z, NOT_SUPPORTED)
ANSWER(cufftXtMakePlanMany, NOT_SUPPORTED)
ANSWER(cufftXtMemcpy, NOT_SUPPORTED)
ANSWER(cufftXtSetGPUs, NOT_SUPPORTED)
ANSWER(cufftXtSetWorkArea, NOT_SUPPORTED)
}
