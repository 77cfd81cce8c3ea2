// From a point of the unit cube to layers. inversion/models/parameterisation.py makes the tables.
#pragma once
#include "layers.hpp"

SG_BEGIN

// Each of these is an affine function of the parameters, for each layer.
enum LayerTerm { THICKNESS_TERM, VS_TERM, VP_RATIO_TERM, ANISOTROPY_TERM, LAYER_TERMS };

constexpr int LAW_TERMS = 6;  // of the polynomials that give Vp from Vs, and density from Vp
constexpr float LEAST_DENSITY = 1.5f, WATER_VP = 1.5f, WATER_DENSITY = 1.03f;

template <class F> struct Layering {
    int free, parameters;  // the free parameters come first
    int layer_count, constraints, loss_steps;
    const float* affine;  // (layer * LAYER_TERMS + water, parameters + 1), then the constraints
    const float* laws;    // (layer, 2, LAW_TERMS), highest power first
    const float* losses;  // (loss_steps, 3): a depth, and how 1/Qp and 1/Qs change there
    const float* bounds;  // (2, parameters): this site's lower bounds and widths
    Scratch<F> values;    // (parameters)

    SG_FN void scale(Scratch<F> unit) const {
        for (int p = 0; p < parameters; ++p)
            values[p] =
                p < free ? bounds[p] + bounds[parameters + p] * unit[p] : splat<F>(bounds[p]);
    }
    SG_FN F term(int row) const {
        const float* weights = affine + row * (parameters + 1);
        F total = splat<F>(weights[parameters]);
        for (int p = 0; p < parameters; ++p) total += weights[p] * values[p];
        return total;
    }
    static SG_FN F polynomial(const float* coefficients, F x) {
        F total{};
        for (int power = 0; power < LAW_TERMS; ++power) total = total * x + coefficients[power];
        return total;
    }

    // A constraint is its count of parameters, its constant, and each one's index and weight.
    SG_FN Mask<F> meets_constraints() const {
        const float* entry = affine + (layer_count * LAYER_TERMS + 1) * (parameters + 1);
        Mask<F> met = every_lane<F>(true);
        for (int row = 0; row < constraints; ++row) {
            F total = splat<F>(entry[1]);
            for (int left = int(entry[0]); entry += 2, left > 0; --left)
                total += entry[1] * values[int(entry[0])];
            met = met & (total >= 0.0f);
        }
        return met;
    }

    SG_FN void set_losses(const Layers<F>& layers, int layer, F top, F thickness) const {
        F p_loss{}, s_loss{};
        const F inverse = 1.0f / greater(thickness, splat<F>(1e-3f));
        for (const float* step = losses; step < losses + 3 * loss_steps; step += 3) {
            const F share_below = clamp(1.0f - (step[0] - top) * inverse, 0.0f, 1.0f);
            p_loss += share_below * step[1];
            s_loss += share_below * step[2];
        }
        layers(layer, P_LOSS) = p_loss;
        layers(layer, S_LOSS) = s_loss;
    }

    SG_FN void build(Layers<F>& layers) const {
        layers.water = {term(layer_count * LAYER_TERMS), splat<F>(WATER_VP),
                        splat<F>(WATER_DENSITY)};
        F top{};
        for (int layer = 0; layer < layer_count; ++layer) {
            const int row = layer * LAYER_TERMS;
            const float* law = laws + layer * 2 * LAW_TERMS;
            const F thickness = greater(term(row + THICKNESS_TERM), F{}), vs = term(row + VS_TERM);
            const F vp = polynomial(law, vs) + vs * term(row + VP_RATIO_TERM);
            layers(layer, THICKNESS) = thickness;
            layers(layer, VP) = vp;
            layers(layer, VS) = vs;
            layers(layer, DENSITY) =
                greater(polynomial(law + LAW_TERMS, vp), splat<F>(LEAST_DENSITY));
            set_losses(layers, layer, top, thickness);
            top += thickness;
        }
    }

    // Turn flat layers into the isotropic ones that carry the same Love wave as anisotropic ones.
    SG_FN void apply_anisotropy(const Layers<F>& layers) const {
        for (int layer = 0; layer < layer_count; ++layer) {
            const F ratio = 1.0f + term(layer * LAYER_TERMS + ANISOTROPY_TERM);  // Vsh / Vsv
            layers(layer, THICKNESS) *= ratio;
            layers(layer, VS) *= ratio;
            layers(layer, DENSITY) /= ratio;
        }
    }
};

SG_END
