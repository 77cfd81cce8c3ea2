// The fundamental mode at one frequency: secant steps inside a bracket that the mode count keeps.
#pragma once
#include "secular.hpp"

SG_BEGIN

template <class F> struct Mode {
    F velocity;  // NaN where there is no root
    F slope;     // of the secular function against velocity; it starts the next search
    F vertical, horizontal;  // surface amplitudes on a common scale; NaN if too faint to tell
    F last_velocity, last_value;  // the last trial
    int bottom;                   // the layer that stood for the half-space
};

constexpr float USUAL_SLOPE = 8;   // of the secular function against ln(velocity)
constexpr float STEEP_SLOPE = 60;  // beyond this a pole is near, and a small step proves nothing

// The null vector of the stiffness, interpolated to the root from two trials. This also holds
// across the pole that sits beside a mode trapped at depth, until rounding hides the mode.
template <class F> SG_FN void set_motion(Mode<F>& mode, const Trial<F>& last, const Trial<F>& before) {
    const F change = before.value - last.value, miss = magnitude(last.value);
    const auto resolved = magnitude(change) > 1e-3f * miss;
    const F weight = (resolved & (miss > 1e-6f)) ? -last.value / change : F{};
    const F xx = magnitude(last.xx + weight * (before.xx - last.xx));
    const F xz = magnitude(last.xz + weight * (before.xz - last.xz));
    const F zz = magnitude(last.zz + weight * (before.zz - last.zz));
    mode.vertical = (resolved | (miss < 1e-3f)) ? (xx > zz ? xx : xz) : not_a_number<F>();
    mode.horizontal = xx > zz ? xz : zz;
}

// `tolerance` bounds the last relative step; the root itself is far closer than that.
template <Wave WAVE, class F>
SG_FN Mode<F> find_mode(const Layers<F>& layers, float omega, F guess, F slope, float tolerance) {
    const F ceiling = 0.999999f / root(layers(layers.count - 1, S_SLOWNESS2));
    // `low` is known to lie below the mode and `high` above it, once they have moved.
    F low{}, high = 1.00001f * ceiling, c = lesser(guess, ceiling), felt_up_to{};
    F anchor{}, anchor_value{};  // the last usable trial
    F reach = splat<F>(0.02f);
    Mode<F> mode{not_a_number<F>(), slope, F{}, F{}, c, F{}, 0};
    Trial<F> last{F{}, every_lane<F>(false), F{}, F{}, F{}}, before = last;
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

        // Over too short a span the difference is rounding, and the old slope is the better one.
        const F span = c - anchor, secant = (trial.value - anchor_value) / span;
        const auto has_secant = trial.usable & (anchor > 0.0f) & (secant > 0.0f) &
                                ((magnitude(span) > 1e-4f * c) | (secant > 2.0f * mode.slope));
        mode.slope = (searching & has_secant) ? secant : mode.slope;
        const F move = -trial.value / mode.slope, next = c + move;
        const float limit = step == 0 ? 0.1f * tolerance : tolerance;
        const auto settled = trial.usable & (magnitude(move) < limit * c) & (next < ceiling) &
                             (magnitude(trial.value) < STEEP_SLOPE * limit);
        const auto pinched = high - low < 4e-7f * high, leaks = low >= ceiling;
        const F found = settled ? next : leaks ? not_a_number<F>() : 0.5f * (low + high);
        mode.velocity = (searching & (settled | pinched | leaks)) ? found : mode.velocity;

        mode.last_velocity = searching ? c : mode.last_velocity;
        auto shift = [&](F& older, F& newer, F newest) {
            older = searching ? (step == 0 ? newest : newer) : older;
            newer = searching ? newest : newer;
        };
        shift(before.value, last.value, trial.value);
        shift(before.xx, last.xx, trial.xx);
        shift(before.xz, last.xz, trial.xz);
        shift(before.zz, last.zz, trial.zz);
        searching = searching & !(settled | pinched | leaks);
        anchor = trial.usable ? c : anchor;
        anchor_value = trial.usable ? trial.value : anchor_value;

        // Without a bracket, reach out further each time; with one, halve it when secants stall.
        const auto bracketed = (low > 0.0f) & (high <= ceiling);
        const F outward = below ? c * (1.0f + reach) : c / (1.0f + reach);
        const auto trusted = trial.usable & (next > low) & (next < high) & (magnitude(move) < 0.3f * c) &
                             every_lane<F>(step < 6 || step % 2 == 1);
        const F fallback = bracketed ? 0.5f * (low + high) : outward;
        reach = (trusted | bracketed) ? reach : lesser(3.0f * reach, splat<F>(1));
        c = searching ? lesser(trusted ? next : fallback, ceiling) : c;
    }
    mode.last_value = last.value;
    set_motion(mode, last, before);
    return mode;
}

// A start for the highest frequency, where the wave keeps near the surface.
template <class F> SG_FN F first_guess(const Layers<F>& layers, float omega) {
    F time{}, depth{};
    const float window = 2.5f / omega;
    for (int layer = 0; layer < layers.count; ++layer) {
        const F vs = layers(layer, VS), left = window - time;
        const F spent = layer + 1 < layers.count ? lesser(layers(layer, THICKNESS) / vs, left) : left;
        time += spent;
        depth += spent * vs;
    }
    return depth * (0.92f / window);
}

// What a search at the next frequency can start from, also after one that found no root.
template <class F> SG_FN F usable_slope(const Mode<F>& mode) {
    const F steepness = mode.slope * mode.last_velocity;
    return ((steepness > 0.01f) & (steepness < 1e3f)) ? mode.slope : USUAL_SLOPE / mode.last_velocity;
}

// A frequency, and the argument of `tune` for it.
struct Frequency {
    float omega, dispersion;
    bool anelastic;

    template <class F> SG_FN float select(const Layers<F>& layers, float log_shift) const {
        if (anelastic) tune(layers, dispersion + log_shift * 0.31830989f);
        return omega * (1 + log_shift * (1 + log_shift * (0.5f + log_shift / 6)));
    }
};

constexpr float TIGHT_TOLERANCE = 2e-5f;

// d ln(c) / d ln(omega), from the roots on either side. `expected` only starts the searches.
template <Wave WAVE, class F>
SG_FN F log_derivative(const Layers<F>& layers, Frequency frequency, const Mode<F>& mode, F expected) {
    constexpr float SHIFT = 0.005f;
    const F centre = mode.velocity > 0.0f ? mode.velocity : mode.last_velocity, slope = usable_slope(mode);
    F guess = centre * (1.0f + SHIFT * expected), higher{}, lower{};
    for (int side = 0; side < 2; ++side) {
        const float omega = frequency.select(layers, side == 0 ? SHIFT : -SHIFT);
        higher = lower;
        lower = find_mode<WAVE>(layers, omega, guess, slope, TIGHT_TOLERANCE).velocity;
        guess = lower > 0.0f ? centre * centre / lower : centre;
    }
    // Next to a cut-off, one side has no root.
    const auto both = (higher > 0.0f) & (lower > 0.0f);
    const F rise = (higher > 0.0f ? higher : centre) - (lower > 0.0f ? lower : centre);
    return rise / (centre * (both ? splat<F>(2 * SHIFT) : splat<F>(SHIFT)));
}

SG_END
