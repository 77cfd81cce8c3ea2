// Many Metropolis steps for one chain a lane, in the unit cube, on any target.
//
// A target has `allows(x)`, its prior's constraints, and `log_likelihood(x, keep)`, which with
// `keep` also stores what the model predicts.
#pragma once
#include "layers.hpp"
#include "random.hpp"
#include "surrogate.hpp"

SG_BEGIN

enum Move { DIFFERENTIAL, GAUSSIAN, DELAYED_REJECTION };
enum Control { STEPS, INVERSE_TEMPERATURE, STEP_SCALE, WALK_STEPS, CONTROL_FIELDS };

constexpr float IMPOSSIBLE = -1e30f;  // the log-likelihood of a model without a prediction
constexpr int SAMPLER_ROWS = 5;       // of scratch, for each dimension
constexpr int ARCHIVE_ROWS = 1008;    // at 1024, a state's dimensions would share one cache set

// One launch. A site's chains are adjacent and fill whole blocks of lanes.
struct Population {
    int dims, chains, move;
    const float* controls;  // (site, CONTROL_FIELDS)
    // (site, guide_rows * dims): a Cholesky factor, or (dims, ARCHIVE_ROWS) past states and a
    // surrogate
    const float* guides;
    int guide_rows;
    const unsigned* seeds;  // (4, chain)
    const float* start;     // (chain, dims)
    float* trace;  // (chain, trace_rows, dims + 1): the start, then each step; log-likelihood last
    int trace_rows;
    float* evaluated;  // (chain)
};

#define SG_POPULATION_PARAMETERS                                                                \
    int dims, int chains, int move, const float *controls, const float *guides, int guide_rows, \
        const unsigned *seeds, const float *start, float *trace, int trace_rows, float *evaluated
#define SG_POPULATION_ARGUMENTS \
    dims, chains, move, controls, guides, guide_rows, seeds, start, trace, trace_rows, evaluated

template <class F> struct Chains {
    static constexpr int WIDTH = LaneTraits<F>::width;
    static constexpr float SECOND_TRY = 0.25f;  // the size of a delayed step against the first
    static constexpr float WALK_SCALE = 0.6f;  // and of a step on the surrogate against a plain one

    const Population& population;
    Index item;
    const float* guide;
    float inverse_temperature, step_scale;
    Scratch<F> current, proposed, jump, first_jump;
    Random<F> random;
    F log_likelihood, steps_done;
    Mask<F> retrying;   // delayed rejection: this lane's first try failed
    F first_log_ratio;  // and this was its log acceptance ratio

    // Differential evolution takes its steps from differences of past states (ter Braak and Vrugt
    // 2008). The archive is shuffled, so lanes may read neighbouring entries.
    SG_FN const float* draw_past_state() {
        return guide + int(get_lane(random.uniform(), 0) * (ARCHIVE_ROWS - WIDTH));
    }

    SG_FN void draw_difference(F size) {
        const float *a = draw_past_state(), *b = draw_past_state();
        for (int d = 0; d < population.dims; ++d, a += ARCHIVE_ROWS, b += ARCHIVE_ROWS)
            jump[d] = size * (load<F>(a) - load<F>(b));
    }

    // Sizes spread widely, since a curved posterior has no single good one.
    SG_FN F draw_size(F dims_moved) {
        return exponential((random.uniform() - 0.5f) * 2.0f) * 1.68f / root(dims_moved);
    }

    // Some steps move a few parameters only; some take a whole difference, to reach another mode.
    SG_FN void draw_differential_step() {
        const F kind = random.uniform();
        const F share = kind < 0.2f ? splat<F>(0.25f) : splat<F>(1);
        const F size = step_scale * draw_size(share * float(population.dims));
        draw_difference(kind > 0.95f ? splat<F>(1) : size);
        for (int d = 0; d < population.dims; ++d) {
            const F nudge = (random.uniform() - 0.5f) * 1e-5f;  // reaches what differences cannot
            jump[d] = random.uniform() < share ? jump[d] + nudge : nudge;
        }
    }

    // Propose the end of a whole Metropolis walk on the surrogate (Liu 2001). Returns how much the
    // surrogate rose, which the acceptance must take off the likelihood's rise.
    template <class Target>
    SG_FN F walk_on_surrogate(Mask<F> walking, int steps, const Target& target) {
        const int dims = population.dims;
        const float* table = guide + dims * ARCHIVE_ROWS;
        for (int d = 0; d < dims; ++d) proposed[d] = walking ? current[d] : proposed[d];
        const F start = surrogate_log_likelihood(table, dims, proposed, first_jump);
        F level = start;
        for (int step = 0; step < steps; ++step) {
            const F size = WALK_SCALE * step_scale * draw_size(splat<F>(dims));
            const float *a = draw_past_state(), *b = draw_past_state();
            F least{}, most{};
            for (int d = 0; d < dims; ++d, a += ARCHIVE_ROWS, b += ARCHIVE_ROWS) {
                const F moved = jump[d] = proposed[d] + size * (load<F>(a) - load<F>(b));
                least = lesser(least, moved), most = greater(most, moved);
            }
            const auto inside = walking & (least >= 0.0f) & (most <= 1.0f) & target.allows(jump);
            const F next = surrogate_log_likelihood(table, dims, jump, first_jump);
            const auto accepted = inside & (logarithm(random.uniform()) < next - level);
            for (int d = 0; d < dims; ++d) proposed[d] = accepted ? jump[d] : proposed[d];
            level = accepted ? next : level;
        }
        return walking ? level - start : F{};
    }

    // `jump` keeps the standard normal numbers, which the delayed acceptance needs.
    SG_FN void draw_normals(Mask<F> wanted) {
        for (int d = 0; d < population.dims; ++d) {
            const F drawn = random.normal() * (retrying ? splat<F>(SECOND_TRY) : splat<F>(1));
            first_jump[d] = (wanted & !retrying) ? drawn : first_jump[d];
            jump[d] = wanted ? drawn : jump[d];
        }
    }

    // Returns the lanes whose proposal lies in the unit cube.
    SG_FN Mask<F> propose(Mask<F> wanted) {
        const int dims = population.dims;
        if (population.move == DIFFERENTIAL)
            draw_differential_step();
        else
            draw_normals(wanted);
        Mask<F> inside = wanted;
        for (int d = 0; d < dims; ++d) {
            F step = jump[d];
            if (population.move != DIFFERENTIAL) {
                step = F{};
                for (int e = 0; e <= d; ++e) step += (step_scale * guide[d * dims + e]) * jump[e];
            }
            const F moved = current[d] + step;
            proposed[d] = wanted ? moved : proposed[d];
            inside = inside & (moved >= 0.0f) & (moved <= 1.0f);
        }
        return inside;
    }

    // What keeps detailed balance on a second try (Mira 2001), as a logarithm.
    SG_FN F retry_correction(F log_ratio) const {
        F squares{};
        for (int d = 0; d < population.dims; ++d)
            squares += jump[d] * (2.0f * first_jump[d] - jump[d]);
        const F back = 1.0f - exponential(lesser(first_log_ratio - log_ratio, F{}));
        const F forth = 1.0f - exponential(lesser(first_log_ratio, F{}));
        return back > 0.0f ? 0.5f * squares + logarithm(back / greater(forth, splat<F>(1e-7f)))
                           : splat<F>(IMPOSSIBLE);
    }

    SG_FN void decide(Mask<F> deciding, F proposed_log_likelihood, F surrogate_rise) {
        const F log_ratio =
            inverse_temperature * (proposed_log_likelihood - log_likelihood) - surrogate_rise;
        const bool delays = population.move == DELAYED_REJECTION;
        const F odds =
            delays ? (retrying ? log_ratio + retry_correction(log_ratio) : log_ratio) : log_ratio;
        const auto accepted = deciding & (proposed_log_likelihood > IMPOSSIBLE) &
                              (logarithm(random.uniform()) < odds);
        for (int d = 0; d < population.dims; ++d) current[d] = accepted ? proposed[d] : current[d];
        log_likelihood = accepted ? proposed_log_likelihood : log_likelihood;

        const auto retries = deciding & !accepted & !retrying & every_lane<F>(delays);
        first_log_ratio = retries ? log_ratio : first_log_ratio;
        retrying = retries | (retrying & !deciding);
        const auto stepped = deciding & !retries;
        steps_done = stepped ? steps_done + 1.0f : steps_done;
        record(stepped);
    }

    SG_FN void record(Mask<F> stepped) const {
        const int dims = population.dims;
        const F row = stepped ? steps_done : splat<F>(-1);
        for (int lane = 0; lane < WIDTH; ++lane) {
            if (get_lane(row, lane) < 0) continue;
            float* to =
                population.trace +
                ((item + lane) * population.trace_rows + int(get_lane(row, lane))) * (dims + 1);
            for (int d = 0; d < dims; ++d)
                to[d] = reinterpret_cast<const float*>(&current[d])[lane];
            to[dims] = get_lane(log_likelihood, lane);
        }
    }
};

template <class F, class Target>
SG_FN void advance_chains(Index item, Index count, const Population& population, Scratch<F> rows,
                          Target& target) {
    const int dims = population.dims;
    const Index site = item / population.chains;
    const float* control = population.controls + site * CONTROL_FIELDS;
    Chains<F> chains{population,
                     item,
                     population.guides + site * population.guide_rows * dims,
                     control[INVERSE_TEMPERATURE],
                     control[STEP_SCALE],
                     rows,
                     rows.from(dims),
                     rows.from(2 * dims),
                     rows.from(3 * dims),
                     Random<F>::seeded(population.seeds, item, count),
                     F{},
                     F{},
                     every_lane<F>(false),
                     F{}};
    for (int d = 0; d < dims; ++d) {
        chains.current[d] = gather<F>(population.start + item * dims + d, dims, count - item);
        chains.jump[d] = chains.first_jump[d] = F{};
    }
    const int walk_steps = int(control[WALK_STEPS]);
    F evaluated{}, surrogate_rise{};
    Mask<F> ready = every_lane<F>(false);
    for (bool at_start = true; at_start || any(ready); at_start = false) {
        for (int d = 0; d < dims; ++d)
            chains.proposed[d] = ready ? chains.proposed[d] : chains.current[d];
        const F log_likelihood = target.log_likelihood(chains.proposed, at_start);
        if (at_start) {
            chains.log_likelihood = log_likelihood;
            chains.record(every_lane<F>(true));
        } else {
            evaluated = ready ? evaluated + 1.0f : evaluated;
            chains.decide(ready, log_likelihood, surrogate_rise);
        }
        // A proposal outside the prior is a step that stays put. Lanes use those up by themselves,
        // so that every lane brings a real candidate to the costly likelihood.
        Mask<F> walking = ready = every_lane<F>(false);
        for (Mask<F> wanted; any(wanted = (chains.steps_done < control[STEPS]) & !ready);) {
            // Plain steps stay in the mix, for wherever the surrogate is wrong.
            walking = walking | (wanted & (chains.random.uniform() < (walk_steps ? 0.5f : 0.0f)));
            const auto inside = chains.propose(wanted & !walking);
            ready = ready | walking | (inside & target.allows(chains.proposed));
            if (any(wanted & !ready)) chains.decide(wanted & !ready, splat<F>(IMPOSSIBLE), F{});
        }
        surrogate_rise = any(walking) ? chains.walk_on_surrogate(walking, walk_steps, target) : F{};
    }
    store(population.evaluated + item, evaluated);
}

SG_END
