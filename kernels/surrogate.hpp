// A polynomial stand-in for a log-likelihood, fitted by inversion/mcmc/surrogate.py. It only shapes
// proposals: the true likelihood decides, so a poor fit costs time and never accuracy.
#pragma once
#include "chain.hpp"

SG_BEGIN

constexpr int SURROGATE_OUTPUTS = 8;  // one to add, then seven residuals to square
constexpr int TERM_TILE = 32;         // coefficients lie on (tile, output, term of the tile)
constexpr float BARE_SHARE = 0.15f;

// A skewed parameter is zero in BARE_SHARE of its prior, and seldom near its upper bound.
template <class F> SG_FN F skewed(F unit) {
    const F past = greater(unit - BARE_SHARE, F{}) * (1 / (1 - BARE_SHARE));
    return past * past * past;
}

// The factors are the inputs' offsets from a centre, 1, and then some products of two of those.
// Each product and each term is two indices of factors, 16 bits apart.
enum PolynomialField { PRODUCT_COUNT, TERM_COUNT, POLYNOMIAL_FIELDS };

template <class F> struct Surrogate {
    int inputs;
    bool first_is_skewed;
    const int* form;     // POLYNOMIAL_FIELDS, the products, the terms
    const float* table;  // the centre, then the coefficients
    F* factors;

    SG_FN F product(int pair) const { return factors[pair & 0xffff] * factors[pair >> 16]; }

    SG_FN F log_likelihood(const F* x) const {
        SG_EACH(d, inputs)
        factors[d] = (d == 0 && first_is_skewed ? skewed(x[0]) : x[d]) - table[d];
        if (owns(0)) factors[inputs] = splat<F>(1);
        sync_chain();
        const int* pairs = form + POLYNOMIAL_FIELDS;
        SG_EACH(at, form[PRODUCT_COUNT]) factors[inputs + 1 + at] = product(pairs[at]);
        sync_chain();
        pairs += form[PRODUCT_COUNT];
        const float* tile = table + inputs;
        F outputs[SURROGATE_OUTPUTS] = {};
        for (int left = form[TERM_COUNT]; left > 0; left -= TERM_TILE) {
            SG_EACH(at, left < TERM_TILE ? left : TERM_TILE) {
                const F term = product(pairs[at]);
                for (int output = 0; output < SURROGATE_OUTPUTS; ++output)
                    outputs[output] += tile[output * TERM_TILE + at] * term;
            }
            pairs += TERM_TILE, tile += SURROGATE_OUTPUTS * TERM_TILE;
        }
        sync_chain();
        F total = sum_over_chain(outputs[0]);
        for (int output = 1; output < SURROGATE_OUTPUTS; ++output) {
            const F residual = sum_over_chain(outputs[output]);
            total -= 0.5f * residual * residual;
        }
        return total;
    }
};

SG_END
