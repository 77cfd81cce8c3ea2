#pragma once
#include "lanes.hpp"

SG_BEGIN

template <class F> SG_FN void scale_values(Index item, Index count, const float* x, float* y, float by) {
    scatter(y + item, 1, count - item, root(gather<F>(x + item, 1, count - item)) * by);
}

SG_END
