// `double` as a lane of one, for the few models that float32 cannot solve.
#pragma once
#include "elementary.hpp"

SG_BEGIN

#ifdef __CUDACC__
SG_FN double root(double x) { return sqrt(x); }
#else
SG_FN double root(double x) { return __builtin_sqrt(x); }
#endif
SG_FN double magnitude(double x) { return x < 0 ? -x : x; }
template <> SG_FN double not_a_number<double>() { return not_a_number<float>(); }

// These only scale the model or the solution, where float32's precision is enough.
SG_FN double logarithm(double x) { return logarithm(float(x)); }
SG_FN double exponential(double x) { return exponential(float(x)); }
SG_FN double inverse_power_of_two(double x) { return inverse_power_of_two(float(x)); }

SG_END
