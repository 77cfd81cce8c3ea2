// A mode at one frequency: secant steps inside a bracket that the mode count keeps.
#pragma once
#include "mode_count.hpp"
#include "motion.hpp"

SG_BEGIN

template <class F> struct Mode {
    F velocity;  // NaN where there is no root
    F slope;     // of the secular function against velocity; it starts the next search
    F last_velocity, last_value;  // the last trial
    int bottom;                   // the layer that stood for the half-space
};

constexpr float USUAL_SLOPE = 8;   // of the secular function against ln(velocity)
constexpr float STEEP_SLOPE = 60;  // beyond this a pole is near, and a small step proves nothing

constexpr float SHORTEST_SPAN = 1e-4f;  // of a secant; over less, the difference is rounding
constexpr float LONGEST_SPAN = 0.02f;   // of the secant that ends a search

// `tolerance` bounds the last relative step; the root itself is far closer than that. Unless
// `slope` was measured at nearly this frequency, no root is accepted before a secant replaces it.
template <Wave WAVE, class F, class L>
SG_FN Mode<F> find_mode(const L& layers, float omega, F guess, F slope, float tolerance,
                        bool slope_is_measured = false) {
    const F ceiling = 0.999999f / root(layers(layers.count - 1, S_SLOWNESS2));
    // `low` is known to lie below the mode and `high` above it, once they have moved.
    F low{}, high = 1.00001f * ceiling, c = lesser(guess, ceiling), felt_up_to{};
    F anchor{}, anchor_value{};  // the last usable trial
    F reach = splat<F>(0.02f);
    Mode<F> mode{not_a_number<F>(), slope, c, F{}, 0};
    Mask<F> searching = every_lane<F>(true);
    for (int step = 0; step < 100 && any(searching); ++step) {
        if (any(c > felt_up_to)) {
            felt_up_to = greater(felt_up_to, 1.03f * c);
            mode.bottom = deepest_felt(layers, omega, felt_up_to);
        }
        const Trial<F> trial = try_velocity<WAVE>(layers, mode.bottom, omega, c);
        const auto below = trial.is_below();
        low = below ? c : low;
        high = below ? high : c;

        const F span = c - anchor, secant = (trial.value - anchor_value) / span;
        const auto has_secant =
            trial.usable & (anchor > 0.0f) & (secant > 0.0f) &
            ((magnitude(span) > SHORTEST_SPAN * c) | (secant > 2.0f * mode.slope));
        // A short step that left most of the value shows the old slope to be far too steep.
        const auto is_short = magnitude(span) <= SHORTEST_SPAN * c;
        const auto stalled = trial.usable & !has_secant & is_short &
                             (trial.value * anchor_value > 0.5f * anchor_value * anchor_value);
        const F revised = has_secant ? secant : stalled ? 0.25f * mode.slope : mode.slope;
        mode.slope = searching ? revised : mode.slope;
        F move = -trial.value / mode.slope;
        const float limit = step > 0 ? tolerance : slope_is_measured ? 0.1f * tolerance : 0;
        if (limit == 0) {
            const F length = greater(magnitude(move), 2 * SHORTEST_SPAN * c);
            move = below ? length : -length;
        }
        const F next = c + move;
        // Where two modes nearly touch, the function is so flat that only a local slope will do.
        const auto is_local = (has_secant & (magnitude(span) < LONGEST_SPAN * c)) |
                              (is_short & !stalled) | every_lane<F>(step == 0);
        const auto settled = trial.usable & is_local & (magnitude(move) < limit * c) &
                             (next < ceiling) & (magnitude(trial.value) < STEEP_SLOPE * limit);
        const auto pinched = high - low < 4e-7f * high, leaks = low >= ceiling;
        const F found = settled ? next : leaks ? not_a_number<F>() : 0.5f * (low + high);
        mode.velocity = (searching & (settled | pinched | leaks)) ? found : mode.velocity;

        mode.last_velocity = searching ? c : mode.last_velocity;
        mode.last_value = searching ? trial.value : mode.last_value;
        searching = searching & !(settled | pinched | leaks);
        anchor = trial.usable ? c : anchor;
        anchor_value = trial.usable ? trial.value : anchor_value;

        // Without a bracket, reach out further each time; with one, halve it when secants stall.
        const auto bracketed = (low > 0.0f) & (high <= ceiling);
        const F outward = below ? c * (1.0f + reach) : c / (1.0f + reach);
        const auto trusted = trial.usable & (next > low) & (next < high) &
                             (magnitude(move) < 0.3f * c) &
                             every_lane<F>(step < 6 || step % 2 == 1);
        const F fallback = bracketed ? 0.5f * (low + high) : outward;
        reach = (trusted | bracketed) ? reach : lesser(3.0f * reach, splat<F>(1));
        c = searching ? lesser(trusted ? next : fallback, ceiling) : c;
    }
    return mode;
}

// Any mode, 0 being the fundamental. The search ends only when counts on both sides pin the root
// down, so a poor `guess` or `slope` costs time and never gives another mode.
template <Wave WAVE, class F, class L>
SG_FN Mode<F> find_overtone(const L& layers, int order, float omega, F guess, F slope) {
    constexpr float BRACKET = sizeof(F) == 8 ? 4e-6f : 4e-5f;  // its last width
    const F ceiling = 0.999999f / root(layers(layers.count - 1, S_SLOWNESS2));
    F low{}, high = 1.00001f * ceiling, c = lesser(guess, ceiling), felt_up_to{};
    F low_size{}, high_size{};  // zero where another mode lies between that end and the root
    F anchor{}, anchor_value{}, reach = splat<F>(0.02f);
    Mode<F> mode{not_a_number<F>(), slope, c, F{}, 0};
    Mask<F> searching = every_lane<F>(true);
    for (int step = 0; step < 100 && any(searching); ++step) {
        if (any(c > felt_up_to)) {
            felt_up_to = greater(felt_up_to, 1.03f * c);
            mode.bottom = deepest_felt(layers, omega, felt_up_to);
        }
        const Census<F> census = count_modes<WAVE>(layers, mode.bottom, omega, c, order);
        const auto below = census.modes < order + 0.5f;
        const auto usable = magnitude(census.modes - (order + 0.5f)) < 1.0f;
        const F size = usable ? census.size : F{}, value = below ? -size : size;
        low = below ? c : low, low_size = below ? size : low_size;
        high = below ? high : c, high_size = below ? high_size : size;

        const F secant = (value - anchor_value) / (c - anchor);
        const auto has_secant = usable & (anchor > 0.0f);
        const auto rises = has_secant & (secant > 0.0f) & (secant < 1e30f);
        mode.slope = (searching & rises) ? secant : mode.slope;
        anchor = usable ? c : anchor, anchor_value = usable ? value : anchor_value;

        const auto leaks = low >= ceiling;
        const auto pinned = (high - low < BRACKET * high) & (high <= ceiling);
        const auto is_simple = (low_size > 0.0f) & (high_size > 0.0f);
        const F share = is_simple ? low_size / (low_size + high_size) : splat<F>(0.5f);
        const F between = low + share * (high - low);
        mode.velocity = (searching & pinned) ? between : mode.velocity;
        mode.last_velocity = searching ? c : mode.last_velocity;
        mode.last_value = searching ? value : mode.last_value;
        searching = searching & !(pinned | leaks);

        // Aim a little past the root, so that the bracket closes from both sides.
        const F move = size / mode.slope + 0.3f * BRACKET * c, next = below ? c + move : c - move;
        const auto bracketed = (low > 0.0f) & (high <= ceiling);
        const auto trusted = usable & (rises | !has_secant) & (next > low) & (next < high) &
                             (move < 0.1f * c) & every_lane<F>(step < 8 || step % 2 == 1);
        const F outward = below ? c * (1.0f + reach) : c / (1.0f + reach);
        const F fallback = bracketed ? 0.5f * (low + high) : outward;
        reach = (trusted | bracketed) ? reach : lesser(3.0f * reach, splat<F>(1));
        c = searching ? lesser(trusted ? next : fallback, ceiling) : c;
    }
    return mode;
}

// A start for the highest frequency, where the wave keeps near the surface.
template <class F> SG_FN F first_guess(const Layers<F>& layers, float omega) {
    F time{}, depth{};
    const float window = 2.5f / omega;
    for (int layer = 0; layer < layers.count; ++layer) {
        const F vs = layers(layer, VS), left = window - time;
        const F spent =
            layer + 1 < layers.count ? lesser(layers(layer, THICKNESS) / vs, left) : left;
        time += spent;
        depth += spent * vs;
    }
    return depth * (0.92f / window);
}

// What a search at the next frequency can start from, also after one that found no root.
template <class F> SG_FN F usable_slope(const Mode<F>& mode) {
    const F steepness = mode.slope * mode.last_velocity;
    return ((steepness > 1e-5f) & (steepness < 1e3f)) ? mode.slope
                                                      : USUAL_SLOPE / mode.last_velocity;
}

// A frequency, and the argument of `tune` for it.
struct Frequency {
    float omega, dispersion;
    bool anelastic;

    template <class L> SG_FN float select(const L& layers, float log_shift) const {
        if (anelastic) tune(layers, dispersion + log_shift * 0.31830989f);
        return omega * (1 + log_shift * (1 + log_shift * (0.5f + log_shift / 6)));
    }
};

constexpr float TIGHT_TOLERANCE = 2e-5f;

// d ln(c) / d ln(omega), from the roots on either side. `expected` only starts the searches.
template <Wave WAVE, bool OVERTONE = false, class F, class L>
SG_FN F log_derivative(const L& layers, Frequency frequency, const Mode<F>& mode, F expected,
                       int order = 0) {
    constexpr float SHIFT = sizeof(F) == 8 ? 0.0005f : OVERTONE ? 0.001f : 0.004f;
    const F centre = mode.velocity > 0.0f ? mode.velocity : mode.last_velocity,
            slope = OVERTONE ? mode.slope : usable_slope(mode);
    F guess = centre * (1.0f + SHIFT * expected), higher{}, lower{};
    for (int side = 0; side < 2; ++side) {
        const float omega = frequency.select(layers, side == 0 ? SHIFT : -SHIFT);
        higher = lower;
        if constexpr (OVERTONE)
            lower = find_overtone<WAVE>(layers, order, omega, guess, slope).velocity;
        else
            lower = find_mode<WAVE>(layers, omega, guess, slope, TIGHT_TOLERANCE, true).velocity;
        guess = lower > 0.0f ? centre * centre / lower : centre;
    }
    // Next to a cut-off, one side has no root.
    const auto both = (higher > 0.0f) & (lower > 0.0f);
    const F rise = (higher > 0.0f ? higher : centre) - (lower > 0.0f ? lower : centre);
    return rise / (centre * (both ? splat<F>(2 * SHIFT) : splat<F>(SHIFT)));
}

SG_END
