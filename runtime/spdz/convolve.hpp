#pragma once

#include "runtime/spdz/bilinear.hpp"

namespace mpcnn {

/// Bilinear::accumulate for a convolution or one of its gradients.
void convolve(Bilinear::Kind kind, const Convolution& sizes, Span out, ConstSpan left, ConstSpan right);

}  // namespace mpcnn
