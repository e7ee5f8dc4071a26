#pragma once

#include "runtime/data/inputs.hpp"

namespace mpcnn {

/// The parties that bring rows of an input, in order.
std::vector<int> bringers(const InputDeclaration& input);

/// The file with the rows of `party`. It is a usage error if there is none, or more than one.
const InputFile& file_for(const InputDeclaration& input, const std::vector<InputFile>& files, int party);

}  // namespace mpcnn
