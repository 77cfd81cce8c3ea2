// Many Metropolis steps for each chain, on any target. chain.hpp says who does the work of a chain,
// and nodes.hpp what its state holds.
//
// A target has `allows(x)`, its prior's constraints on the point and the features, and
// `log_likelihood(x, keep)`, which with `keep` also stores what the model predicts.
#pragma once
#include "nodes.hpp"
#include "surrogate.hpp"

SG_BEGIN

enum Move { DIFFERENTIAL, GAUSSIAN, DELAYED_REJECTION };
enum Control {
    STEPS,
    INVERSE_TEMPERATURE,
    STEP_SCALE,
    WALK_STEPS,
    WALK_SHARE,
    SKEWED,
    CONTROL_FIELDS
};
// Of the models that were evaluated: all, plain moves of the point, and walks.
enum Tally { EVALUATED, SHIFTS, SHIFTS_ACCEPTED, WALKS, WALKS_ACCEPTED, TALLY_FIELDS };

constexpr float IMPOSSIBLE = -1e30f;  // the log-likelihood of a model without a prediction
constexpr int ARCHIVE_ROWS = 1008;    // at 1024, a state's dimensions would share one cache set

// One launch. A site's chains are adjacent and fill whole blocks of lanes.
struct Population {
    int dims, features, width;  // of a state: its point, its features, and all of it
    int chains, move;
    const float* controls;  // (site, CONTROL_FIELDS)
    const float* zones;     // (zone_count, NODE_FIELDS), for the zones that have nodes
    int zone_count;
    // For each site: how the point follows each feature, (features, dims); a Cholesky factor,
    // transposed; (dims, ARCHIVE_ROWS) past points; and a surrogate's table.
    const float* guides;
    int guide_length;
    const int* polynomial;  // the surrogates' form
    const unsigned* seeds;  // (4, chain)
    const float* start;     // (chain, width)
    float* trace;  // (chain, trace_rows, width + 1): the start, then each step; log-likelihood last
    int trace_rows;
    float* tallies;  // (chain, TALLY_FIELDS)
};

#define SG_POPULATION_PARAMETERS                                                        \
    int dims, int features, int width, int chains, int move, const float *controls,     \
        const float *zones, int zone_count, const float *guides, int guide_length,      \
        const int *polynomial, const unsigned *seeds, const float *start, float *trace, \
        int trace_rows, float *tallies
#define SG_POPULATION_ARGUMENTS                                                             \
    dims, features, width, chains, move, controls, zones, zone_count, guides, guide_length, \
        polynomial, seeds, start, trace, trace_rows, tallies

template <class F> struct Chains {
    static constexpr int WIDTH = LaneTraits<F>::width;
    static constexpr float SECOND_TRY = 0.25f;  // the size of a delayed step against the first
    static constexpr float WALK_SCALE = 0.6f;  // and of a step on the surrogate against a plain one
    static constexpr float NODE_SHARE = 0.6f;  // of the steps, where there are nodes

    const Population& population;
    const Index item;
    const int dims, smooth;  // the length of the point with the features
    const float *control, *following, *cholesky, *archive;
    F *current, *proposed, *trial, *jump, *first_jump, *feature_change, *factors;
    Random<F> random;
    F log_likelihood{}, steps_done{};
    Mask<F> retrying = every_lane<F>(false);  // delayed rejection: this lane's first try failed
    F first_log_ratio{};                      // and this was its log acceptance ratio

    // inversion/mcmc/sampler.py counts these rows.
    SG_FN Chains(const Population& all, Index item, Index count, Rows<F>& rows)
        : population(all),
          item(item),
          dims(all.dims),
          smooth(all.dims + all.features),
          control(all.controls + item / all.chains * CONTROL_FIELDS),
          following(all.guides + item / all.chains * all.guide_length),
          cholesky(following + all.features * all.dims),
          archive(cholesky + all.dims * all.dims),
          current(rows.take(all.width)),
          proposed(rows.take(all.width)),
          trial(rows.take(smooth)),
          jump(rows.take(dims)),
          first_jump(rows.take(dims)),
          feature_change(rows.take(MOST_FEATURES)),
          factors(rows.take(smooth + 1 + all.polynomial[PRODUCT_COUNT])),
          random(Random<F>::seeded(all.seeds, item, count)) {
        SG_EACH(d, all.width)
        current[d] = gather<F>(all.start + item * all.width + d, all.width, count - item);
        SG_EACH(d, dims) jump[d] = first_jump[d] = F{};
        sync_chain();
    }

    // The same for all lanes, so that they take one path.
    SG_FN float draw_shared() { return get_lane(random.uniform(), 0); }

    // Two uniform numbers for each dimension, for the thread that owns it. Every thread must step
    // the generator past them all, but works on its own alone.
    template <class Use> SG_FN void draw_pairs(Use use) {
        for (int first = 0; first < dims; first += chain_threads()) {
            const int own = first + chain_thread();
            Bits<F> one{}, other{};
            for (int d = first; d < dims && d < first + chain_threads(); ++d) {
                const Bits<F> earlier = random.bits(), later = random.bits();
                if (d == own) one = earlier, other = later;
            }
            if (own < dims) use(own, Random<F>::uniform_of(one), Random<F>::uniform_of(other));
        }
    }

    SG_FN void copy(F* to, const F* from, int count, Mask<F> where) const {
        SG_EACH(d, count) to[d] = where ? from[d] : to[d];
        sync_chain();
    }

    // Fills `trial` from `from`. Returns the lanes where it lies in the unit cube.
    template <class Step> SG_FN Mask<F> shift_point(const F* from, Step step) const {
        F least{}, most{};
        SG_EACH(d, dims) {
            const F moved = trial[d] = from[d] + step(d);
            least = lesser(least, moved), most = greater(most, moved);
        }
        SG_EACH(f, population.features) trial[dims + f] = from[dims + f];
        sync_chain();
        return all_over_chain((least >= 0.0f) & (most <= 1.0f));
    }

    // Differential evolution takes its steps from differences of past states (ter Braak and Vrugt
    // 2008). The archive is shuffled, so lanes may read neighbouring entries.
    SG_FN const float* draw_past_state() {
        return archive + int(draw_shared() * (ARCHIVE_ROWS - WIDTH));
    }
    static SG_FN F difference(const float* a, const float* b, int d) {
        return load<F>(a + d * ARCHIVE_ROWS) - load<F>(b + d * ARCHIVE_ROWS);
    }

    // Sizes spread widely, since a curved posterior has no single good one.
    SG_FN F draw_size(F dims_moved) {
        const F spread = exponential((random.uniform() - 0.5f) * 2.0f);
        return control[STEP_SCALE] * spread * 1.68f / root(dims_moved);
    }

    // Some steps move a few parameters only; some take a whole difference, to reach another mode.
    SG_FN Mask<F> try_difference() {
        const F kind = random.uniform();
        const F share = kind < 0.2f ? splat<F>(0.25f) : splat<F>(1);
        const F usual = draw_size(share * float(dims)), size = kind > 0.95f ? splat<F>(1) : usual;
        const float *a = draw_past_state(), *b = draw_past_state();
        draw_pairs([&](int d, F nudge, F chosen) {
            first_jump[d] = (nudge - 0.5f) * 1e-5f;  // reaches what differences cannot
            jump[d] = chosen < share ? size : F{};
        });
        return shift_point(current,
                           [&](int d) { return jump[d] * difference(a, b, d) + first_jump[d]; });
    }

    // `jump` keeps the standard normal numbers, which the delayed acceptance needs.
    SG_FN Mask<F> try_gaussian(Mask<F> wanted) {
        draw_pairs([&](int d, F angle, F radius) {
            const F drawn =
                Random<F>::normal(angle, radius) * (retrying ? splat<F>(SECOND_TRY) : splat<F>(1));
            first_jump[d] = (wanted & !retrying) ? drawn : first_jump[d];
            jump[d] = wanted ? drawn : jump[d];
        });
        sync_chain();
        return shift_point(current, [&](int d) {
            F step{};
            for (int e = 0; e <= d; ++e) step += cholesky[e * dims + d] * jump[e];
            return control[STEP_SCALE] * step;
        });
    }

    // A zone with more nodes gets more of the changes. Null if this step is to move the point.
    SG_FN const float* draw_zone() {
        if (population.zone_count == 0) return nullptr;
        const float all = 0.5f * float(population.width - smooth - population.zone_count);
        float left = draw_shared() * all / NODE_SHARE;
        for (int zone = 0; zone < population.zone_count; ++zone)
            if ((left -= population.zones[zone * NODE_FIELDS + MOST_NODES]) < 0)
                return population.zones + zone * NODE_FIELDS;
        return nullptr;
    }

    // The point follows the features, so as to keep the fit. That is a shear, whose Jacobian is 1.
    SG_FN Mask<F> try_change(const F* from, const NodeChange<F>& change) const {
        const int first = int(change.zone[FEATURES_AT]), count = int(change.zone[FEATURE_COUNT]);
        change.features(feature_change);
        const float* slopes = following + (first - dims) * dims;
        const Mask<F> inside = shift_point(from, [&](int d) {
            F step{};
            for (int f = 0; f < count; ++f) step += slopes[f * dims + d] * feature_change[f];
            return step;
        });
        SG_EACH(f, count) trial[first + f] += feature_change[f];
        sync_chain();
        return inside & change.possible;
    }

    // Propose the end of a whole Metropolis walk on the surrogate (Liu 2001). Returns how much the
    // surrogate rose, which the acceptance must take off the likelihood's rise.
    template <class Target> SG_FN F walk_on_surrogate(Mask<F> walking, const Target& target) {
        const Surrogate<F> surrogate{smooth, control[SKEWED] != 0, population.polynomial,
                                     archive + dims * ARCHIVE_ROWS, factors};
        copy(proposed, current, population.width, walking);
        const F start = surrogate.log_likelihood(proposed);
        F level = start;
        auto take = [&](Mask<F> inside, F log_odds) {
            const Mask<F> allowed = walking & inside & target.allows(trial);
            if (!any(allowed)) return allowed;
            const F next = surrogate.log_likelihood(trial);
            const Mask<F> accepted =
                allowed & (logarithm(random.uniform()) < next - level + log_odds);
            copy(proposed, trial, smooth, accepted);
            level = accepted ? next : level;
            return accepted;
        };
        for (int step = 0; step < int(control[WALK_STEPS]); ++step) {
            if (const float* zone = draw_zone()) {
                const NodeChange<F> change(zone, proposed, random);
                change.apply(proposed, take(try_change(proposed, change), change.log_odds));
            } else {
                const F size = WALK_SCALE * draw_size(splat<F>(dims));
                const float *a = draw_past_state(), *b = draw_past_state();
                take(shift_point(proposed, [&](int d) { return size * difference(a, b, d); }), F{});
            }
            sync_chain();
        }
        return level - start;
    }

    // What keeps detailed balance on a second try (Mira 2001), as a logarithm.
    SG_FN F retry_correction(F log_ratio) const {
        F squares{};
        SG_EACH(d, dims) squares += jump[d] * (2.0f * first_jump[d] - jump[d]);
        squares = sum_over_chain(squares);
        const F back = 1.0f - exponential(lesser(first_log_ratio - log_ratio, F{}));
        const F forth = 1.0f - exponential(lesser(first_log_ratio, F{}));
        return back > 0.0f ? 0.5f * squares + logarithm(back / greater(forth, splat<F>(1e-7f)))
                           : splat<F>(IMPOSSIBLE);
    }

    // Returns the lanes that accept. Only a Gaussian step gets a second try.
    SG_FN Mask<F> decide(Mask<F> deciding, F proposed_log_likelihood, F log_odds,
                         Mask<F> tries_once) {
        const F log_ratio =
            control[INVERSE_TEMPERATURE] * (proposed_log_likelihood - log_likelihood) + log_odds;
        const bool delays = population.move == DELAYED_REJECTION;
        F odds = log_ratio;
        if (delays) odds += retrying ? retry_correction(log_ratio) : F{};
        const Mask<F> accepted = deciding & (proposed_log_likelihood > IMPOSSIBLE) &
                                 (logarithm(random.uniform()) < odds);
        if (any(accepted)) copy(current, proposed, population.width, accepted);
        log_likelihood = accepted ? proposed_log_likelihood : log_likelihood;

        const Mask<F> retries =
            deciding & !accepted & !retrying & !tries_once & every_lane<F>(delays);
        first_log_ratio = retries ? log_ratio : first_log_ratio;
        retrying = retries | (retrying & !deciding);
        const Mask<F> stepped = deciding & !retries;
        steps_done = stepped ? steps_done + 1.0f : steps_done;
        record(stepped);
        return accepted;
    }

    SG_FN void record(Mask<F> stepped) const {
        const int width = population.width;
        const F row = stepped ? steps_done : splat<F>(-1);
        for (int lane = 0; lane < WIDTH; ++lane) {
            if (get_lane(row, lane) < 0) continue;
            float* to =
                population.trace +
                ((item + lane) * population.trace_rows + int(get_lane(row, lane))) * (width + 1);
            SG_EACH(d, width) to[d] = reinterpret_cast<const float*>(current + d)[lane];
            if (owns(width)) to[width] = get_lane(log_likelihood, lane);
        }
    }
};

template <class F, class Target> SG_FN void advance_chains(Chains<F>& chains, Target& target) {
    const Population& population = chains.population;
    const float* control = chains.control;
    const Mask<F> none = every_lane<F>(false);
    const float walk_share = control[WALK_STEPS] > 0 ? control[WALK_SHARE] : 0;
    F tallies[TALLY_FIELDS] = {}, log_odds{};
    Mask<F> ready = none, walking = none, of_nodes = none;
    for (bool at_start = true; at_start || any(ready); at_start = false) {
        chains.copy(chains.proposed, chains.current, population.width, !ready);
        const F log_likelihood = target.log_likelihood(chains.proposed, at_start);
        if (at_start) {
            chains.log_likelihood = log_likelihood;
            chains.record(!none);
        } else {
            const Mask<F> accepted =
                chains.decide(ready, log_likelihood, log_odds, of_nodes | walking);
            const Mask<F> shifts = ready & !walking & !of_nodes;
            const Mask<F> shifted = shifts & accepted, walked = walking & accepted;
            const Mask<F> counted[] = {ready, shifts, shifted, walking, walked};
            for (int tally = 0; tally < TALLY_FIELDS; ++tally)
                tallies[tally] += counted[tally] ? splat<F>(1) : F{};
        }
        // A proposal outside the prior is a step that stays put. Lanes use those up by themselves,
        // so that every lane brings a real candidate to the costly likelihood.
        ready = walking = of_nodes = none, log_odds = F{};
        for (Mask<F> wanted; any(wanted = (chains.steps_done < control[STEPS]) & !ready);) {
            // Plain steps stay in the mix, for wherever the surrogate is wrong.
            walking =
                walking | (wanted & !chains.retrying & (chains.random.uniform() < walk_share));
            ready = ready | walking, wanted = wanted & !walking;
            if (!any(wanted)) break;
            chains.copy(chains.proposed, chains.current, population.width, wanted);
            Mask<F> inside;
            if (const float* zone = chains.draw_zone()) {
                wanted = wanted & !chains.retrying;
                const NodeChange<F> change(zone, chains.current, chains.random);
                inside = chains.try_change(chains.current, change);
                change.apply(chains.proposed, wanted & inside);
                log_odds = wanted ? change.log_odds : log_odds, of_nodes = of_nodes | wanted;
            } else {
                inside = population.move == DIFFERENTIAL ? chains.try_difference()
                                                         : chains.try_gaussian(wanted);
                log_odds = wanted ? F{} : log_odds, of_nodes = of_nodes & !wanted;
            }
            chains.copy(chains.proposed, chains.trial, chains.smooth, wanted);
            ready = ready | (wanted & inside & target.allows(chains.trial));
            if (any(wanted & !ready))
                chains.decide(wanted & !ready, splat<F>(IMPOSSIBLE), F{}, of_nodes);
        }
        if (any(walking)) {
            const F rise = chains.walk_on_surrogate(walking, target);
            log_odds = walking ? -rise : log_odds;
        }
    }
    for (int tally = 0; tally < TALLY_FIELDS && owns(0); ++tally)
        scatter(population.tallies + chains.item * TALLY_FIELDS + tally, TALLY_FIELDS,
                Chains<F>::WIDTH, tallies[tally]);
}

SG_END
