// Shared by the CUDA entry points, which give each thread one item.
#pragma once
#include "../lanes.hpp"

using sg::Complex;
using sg::Index;

SG_FN Index thread_item() { return Index(blockIdx.x) * blockDim.x + threadIdx.x; }
