#include "vm/bytecode/layout.hpp"

#include <algorithm>

#include "runtime/base/error.hpp"

namespace mpcnn {

Layout Layout::from_code(std::span<const std::int64_t> code, std::int64_t target) {
  if (code.size() < 3 || code.size() % 2 == 0 || code.size() > 1 + 2 * max_rank)
    fail("its layout is malformed");
  Layout layout{code[0]};
  std::int64_t room = code[0] < 0 ? -1 : target - 1 - code[0];
  for (std::size_t i = 1; i < code.size() && room >= 0; i += 2) {
    const std::int64_t extent = code[i], stride = code[i + 1];
    if (extent < 1 || extent > max_elements || stride < 0 || stride > max_elements)
      fail("its layout is malformed");
    room = stride > 0 && extent - 1 > room / stride ? -1 : room - (extent - 1) * stride;
    layout.extents.push_back(extent);
    layout.strides.push_back(stride);
  }
  if (room < 0) fail("its layout leaves the tensor");
  return layout;
}

std::vector<std::int64_t> Layout::code() const {
  std::vector<std::int64_t> code{offset};
  for (std::size_t axis = 0; axis < extents.size(); ++axis)
    code.insert(code.end(), {extents[axis], strides[axis]});
  return code;
}

Layout Layout::merged() const {
  Layout out{offset};
  for (std::size_t axis = 0; axis < extents.size(); ++axis) {
    if (extents[axis] == 1) continue;
    if (!out.extents.empty() && out.strides.back() == strides[axis] * extents[axis]) {
      out.extents.back() *= extents[axis];
      out.strides.back() = strides[axis];
    } else {
      out.extents.push_back(extents[axis]);
      out.strides.push_back(strides[axis]);
    }
  }
  return out.extents.empty() ? Layout{offset, {1}, {1}} : out;
}

bool Layout::is_identity(std::int64_t target) const {
  const Layout plain = merged();
  return offset == 0 && plain.extents == Shape{target} && plain.strides == Shape{1};
}

std::int64_t Layout::multiplicity() const {
  // An axis whose stride clears all the finer axes never meets them. Any other may repeat a place at each
  // step.
  std::vector<std::pair<std::int64_t, std::int64_t>> axes;
  for (std::size_t axis = 0; axis < extents.size(); ++axis) axes.emplace_back(strides[axis], extents[axis]);
  std::ranges::sort(axes);
  std::int64_t reach = 0, repeats = 1;
  for (const auto& [stride, extent] : axes) {
    if (stride <= reach) repeats *= stride == 0 ? extent : std::min(extent, reach / stride + 1);
    reach += stride * (extent - 1);
  }
  return repeats;
}

}  // namespace mpcnn
