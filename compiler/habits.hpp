#pragma once

#include <string>

/// What people who come from Python, NumPy or PyTorch write, and what it is called here.
namespace mpcnn {

/// A hint for an unknown name, or nothing.
std::string counterpart_of_name(const std::string& name);

/// The name of a parameter that means the same, or nothing.
std::string counterpart_of_argument(const std::string& name);

}  // namespace mpcnn
