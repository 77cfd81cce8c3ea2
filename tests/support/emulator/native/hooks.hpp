// C functions that take the place of CuPy's calls to CUDA, and pass them on to Python.
//
// A ctypes callback would lose a Python exception, and would crash when CuPy frees its last arrays
// while the interpreter shuts down. A hook passes the exception on, and can be switched off.
#pragma once
#include <Python.h>

#include <utility>

constexpr int HOOKS = 64;
using Word = long long;

struct Hook {
    PyObject* function;
    bool returns_object;
    Word on_error;  // the result that makes Cython look for an exception
};
inline Hook hooks[HOOKS];
inline bool are_hooks_on = true;

// A hook reads eleven integer arguments, the most that any call has. Python drops the extra ones.
template <int At>
Word call_hook(Word a, Word b, Word c, Word d, Word e, Word f, Word g, Word h, Word i, Word j,
               Word k) {
    const Hook& hook = hooks[At];
    if (!are_hooks_on) return hook.returns_object ? Word(Py_NewRef(Py_None)) : 0;
    PyObject* result =
        PyObject_CallFunction(hook.function, "LLLLLLLLLLL", a, b, c, d, e, f, g, h, i, j, k);
    if (hook.returns_object) return Word(result);
    const Word value = result ? PyLong_AsLongLong(result) : hook.on_error;
    Py_XDECREF(result);
    return value;
}

template <int... At> void* hook_number(int at, std::integer_sequence<int, At...>) {
    void* const all[] = {(void*)call_hook<At>...};
    return all[at];
}

extern "C" void* new_hook(PyObject* function, bool returns_object, Word on_error) {
    static int used = 0;
    if (used == HOOKS) return PyErr_Format(PyExc_RuntimeError, "every hook is in use");
    hooks[used] = {Py_NewRef(function), returns_object, on_error};
    return hook_number(used++, std::make_integer_sequence<int, HOOKS>{});
}

extern "C" void switch_hooks_off() { are_hooks_on = false; }
