// A layered Earth in working memory, one model a lane, in the form that the secular functions read.
#pragma once
#include "precise.hpp"

SG_BEGIN

// Rows of lanes in a buffer from compute/scratch.py. On the GPU a warp's 32 items lie side by side.
template <class F> struct Scratch {
    static constexpr int TILE = LaneTraits<F>::width == 1 ? 32 : LaneTraits<F>::width;
    static constexpr int ROW = TILE * (sizeof(F) == 8 ? 2 : 1);  // a double takes two floats
    float* base;

    static SG_FN Scratch of_item(float* buffer, Index item, int rows) {
        buffer += (64 - reinterpret_cast<unsigned long long>(buffer) % 64) % 64 / 4;
        return {buffer + item / TILE * ROW * rows + item % TILE * (ROW / TILE)};
    }
    SG_FN F& operator[](int row) const { return *reinterpret_cast<F*>(base + row * ROW); }
    SG_FN Scratch from(int row) const { return {base + row * ROW}; }
};

enum Wave { RAYLEIGH, LOVE };

enum LayerField {
    // Filled by the caller. LOSS is 1/Q, and the velocities are those at the reference period.
    THICKNESS,
    VP,
    VS,
    DENSITY,
    P_LOSS,
    S_LOSS,
    // Filled by `tune`.
    P_SLOWNESS2,
    S_SLOWNESS2,
    DENSITY_RATIO,  // of the layer below to this one
    SHEAR_STEP,     // 2 (vs^2 - DENSITY_RATIO vs_below^2)
    SLOWEST_BELOW,  // the largest S_SLOWNESS2 from here down
    LAYER_FIELDS
};

template <class F> struct Water { F thickness, vp, density; };

// Solid layers, the last of them the half-space, under water that may have no thickness.
template <class F> struct Layers {
    Scratch<F> rows;
    int count;
    Water<F> water;

    SG_FN F& operator()(int layer, LayerField field) const {
        return rows[layer * LAYER_FIELDS + field];
    }
};

// The Earth-flattening transform of surf96. The layers are changed in place.
template <class F> SG_FN void flatten(Layers<F>& layers, Wave wave) {
    constexpr float RADIUS = 6370;
    const float density_power = wave == LOVE ? -5.0f : -2.275f;
    F top = RADIUS - layers.water.thickness;
    const F water_stretch = 2 * RADIUS / (RADIUS + top);
    layers.water.thickness *= water_stretch;
    layers.water.vp *= water_stretch;
    layers.water.density *= exponential(density_power * logarithm(water_stretch));
    for (int layer = 0; layer < layers.count; ++layer) {
        const F thickness = layer + 1 < layers.count ? layers(layer, THICKNESS) : splat<F>(1);
        const F stretch = 2 * RADIUS / (2.0f * top - thickness);
        // RADIUS ln(top / bottom) as a series, which keeps its precision in a layer of metres.
        const F u = thickness * stretch * (0.5f / RADIUS), v = u * u;
        layers(layer, THICKNESS) =
            thickness * stretch * (1.0f + v * (1.0f / 3 + v * (0.2f + v / 7.0f)));
        layers(layer, VP) *= stretch;
        layers(layer, VS) *= stretch;
        layers(layer, DENSITY) *= exponential(density_power * logarithm(stretch));
        top -= thickness;
    }
}

// Prepare for one frequency. `dispersion` is ln(frequency / reference frequency) / pi.
template <class F> SG_FN void tune(const Layers<F>& layers, float dispersion) {
    F vs2_below{}, density_below{}, slowest{};
    for (int layer = layers.count - 1; layer >= 0; --layer) {
        const F vp = layers(layer, VP) * (1.0f + dispersion * layers(layer, P_LOSS));
        const F vs = layers(layer, VS) * (1.0f + dispersion * layers(layer, S_LOSS));
        const F vp2 = vp * vp, vs2 = vs * vs, density = layers(layer, DENSITY);
        const F slowness2 = 1.0f / vs2, ratio = density_below / density;
        slowest = greater(slowest, slowness2);
        layers(layer, P_SLOWNESS2) = 1.0f / vp2;
        layers(layer, S_SLOWNESS2) = slowness2;
        layers(layer, DENSITY_RATIO) = ratio;
        layers(layer, SHEAR_STEP) = 2.0f * (vs2 - ratio * vs2_below);
        layers(layer, SLOWEST_BELOW) = slowest;
        vs2_below = vs2;
        density_below = density;
    }
}

// The first layer that can stand for the half-space: a wave no faster than `velocity` has died out
// above it, and no slow layer lies beneath to trap one.
template <class F, class L> SG_FN int deepest_felt(const L& layers, float omega, F velocity) {
    constexpr float E_FOLDINGS = 8;
    const F velocity2 = velocity * velocity, enough = velocity * (E_FOLDINGS / omega);
    F decay{};
    int layer = 0;
    for (; layer + 1 < layers.count && any(decay < enough); ++layer) {
        const F s2 = 1.0f - velocity2 * layers(layer, SLOWEST_BELOW);
        decay += layers(layer, THICKNESS) * root(greater(s2, F{}));
    }
    return layer;
}

SG_END
