// A polynomial stand-in for a log-likelihood, fitted by inversion/mcmc/surrogate.py. It only shapes
// proposals: the true likelihood decides, so a poor fit costs time and never accuracy.
#pragma once
#include "layers.hpp"

SG_BEGIN

constexpr int SURROGATE_OUTPUTS = 8;  // one to add, then seven residuals to square
constexpr int CUBIC_DIMS = 5;         // the first dimensions also enter to the third power

// `table` holds a centre, then the outputs' coefficients for each term in the order used here.
// `offset` is room for dims + 1 rows.
template <class F>
SG_FN F surrogate_log_likelihood(const float* table, int dims, Scratch<F> x, Scratch<F> offset) {
    for (int d = 0; d < dims; ++d) offset[d] = x[d] - table[d];
    offset[dims] = splat<F>(1);
    const float* coefficients = table + dims;
    F outputs[SURROGATE_OUTPUTS] = {};
    auto add = [&](F term) {
        for (int output = 0; output < SURROGATE_OUTPUTS; ++output)
            outputs[output] += coefficients[output] * term;
        coefficients += SURROGATE_OUTPUTS;
    };
    for (int i = 0; i <= dims; ++i)
        for (int j = i; j <= dims; ++j) add(offset[i] * offset[j]);
    const int cubic = dims < CUBIC_DIMS ? dims : CUBIC_DIMS;
    for (int i = 0; i < cubic; ++i)
        for (int j = i; j < cubic; ++j)
            for (int k = j; k < cubic; ++k) add(offset[i] * offset[j] * offset[k]);
    F total = outputs[0];
    for (int output = 1; output < SURROGATE_OUTPUTS; ++output)
        total -= 0.5f * outputs[output] * outputs[output];
    return total;
}

SG_END
