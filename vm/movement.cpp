#include "vm/movement.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/base/error.hpp"

namespace mpcnn {
namespace {

/// Makes `size` elements in `like`'s form, by calling move(to, plane) for each array of 64-bit words in it.
/// plane(value) finds the matching array of a value of the same form.
template <typename Move>
Value move_words(const Value& like, std::size_t size, bool zeroed, const Move& move) {
  if (std::holds_alternative<Numbers>(like)) {
    Numbers out(size);
    move(out.data(), [](const Value& value) { return std::span<const double>(std::get<Numbers>(value)); });
    return out;
  }
  return map_parts(like, [&](std::size_t part) {
    const Field& field = present_part(like, part)->field();
    Vector out = zeroed ? Vector::zeros(field, size) : Vector(field, size);
    for (int l = 0; l < field.limbs(); ++l)
      move(out.span().limb(l), [&](const Value& value) {
        const ConstSpan span = *present_part(value, part);
        return std::span(span.limb(l), span.size);
      });
    return out;
  });
}

/// `scatter` for a layout that visits no place twice.
Value spread(const Value& source, const Layout& layout, std::size_t size) {
  const std::int64_t length = layout.extents.back(), stride = layout.strides.back();
  return move_words(source, size, true, [&](auto* to, const auto& plane) {
    const auto* from = plane(source).data();
    layout.for_each_run([&](std::int64_t first, std::int64_t place) {
      for (std::int64_t i = 0; i < length; ++i) to[place + i * stride] = from[first + i];
    });
  });
}

/// Adds up the rows of a matrix, by halves, so that the additions are long whatever its shape.
Vector add_rows(Vector matrix, std::size_t row_size) {
  for (std::size_t rows = matrix.size() / row_size; rows > 1; rows -= rows / 2) {
    const Span front = matrix.slice(0, rows / 2 * row_size);
    add(front, front, matrix.slice((rows - rows / 2) * row_size, front.size));
  }
  return Vector::copy_of(matrix.slice(0, row_size));
}

Vector add_one_by_one(const Vector& source, const Layout& layout, std::size_t size) {
  Vector out = Vector::zeros(source.field(), size);
  layout.for_each_run([&](std::int64_t first, std::int64_t place) {
    for (std::int64_t i = 0; i < layout.extents.back(); ++i) {
      const auto at = static_cast<std::size_t>(place + i * layout.strides.back());
      out.set(at, source.field().add(out.get(at), source.get(static_cast<std::size_t>(first + i))));
    }
  });
  return out;
}

}  // namespace

Value view(const Value& source, const Layout& layout) {
  const std::int64_t length = layout.extents.back(), stride = layout.strides.back();
  return move_words(source, static_cast<std::size_t>(layout.size()), false, [&](auto* to, const auto& plane) {
    const auto* from = plane(source).data();
    layout.for_each_run([&](std::int64_t first, std::int64_t place) {
      if (stride == 1)
        std::copy_n(from + place, length, to + first);
      else
        for (std::int64_t i = 0; i < length; ++i) to[first + i] = from[place + i * stride];
    });
  });
}

Value scatter(const Value& source, const Layout& layout, std::size_t size) {
  if (const auto* numbers = std::get_if<Numbers>(&source)) {
    Numbers out(size);
    layout.for_each_run([&](std::int64_t first, std::int64_t place) {
      for (std::int64_t i = 0; i < layout.extents.back(); ++i)
        out[place + i * layout.strides.back()] += (*numbers)[first + i];
    });
    return out;
  }
  if (layout.multiplicity() == 1) return spread(source, layout, size);

  // Bring the axes that are summed over to the front. What remains may still overlap, as windows do.
  const Shape source_strides = row_major_strides(layout.extents);
  Layout summed_first, rest{layout.offset};
  for (const bool summed : {true, false})
    for (std::size_t axis = 0; axis < layout.extents.size(); ++axis) {
      if ((layout.strides[axis] == 0) != summed) continue;
      summed_first.extents.push_back(layout.extents[axis]);
      summed_first.strides.push_back(source_strides[axis]);
      if (summed) continue;
      rest.extents.push_back(layout.extents[axis]);
      rest.strides.push_back(layout.strides[axis]);
    }
  if (rest.size() == layout.size())
    return map_parts(
        source, [&](std::size_t part) { return add_one_by_one(*present_part(source, part), layout, size); });
  Value rows = view(source, summed_first.merged());
  const Value sums = map_parts(rows, [&](std::size_t part) {
    return add_rows(std::move(*part_of(rows, part)), static_cast<std::size_t>(rest.size()));
  });
  return scatter(sums, rest.merged(), size);
}

std::vector<std::size_t> row_numbers(const Numbers& indices, std::size_t rows) {
  const auto count = static_cast<double>(rows);
  std::vector<std::size_t> numbers;
  numbers.reserve(indices.size());
  for (const double index : indices) {
    if (!(index >= -count && index < count) || index != std::floor(index))
      fail("index {} is outside an axis of {} elements", index, rows);
    numbers.push_back(static_cast<std::size_t>(index < 0 ? index + count : index));
  }
  return numbers;
}

Value take(const Value& source, const std::vector<std::size_t>& rows, std::size_t row_size) {
  return move_words(source, rows.size() * row_size, false, [&](auto* to, const auto& plane) {
    for (const std::size_t row : rows) to = std::copy_n(plane(source).data() + row * row_size, row_size, to);
  });
}

Value put(const Value& source, const std::vector<std::size_t>& rows, std::size_t row_size, std::size_t size) {
  if (const auto* numbers = std::get_if<Numbers>(&source)) {
    Numbers out(size);
    for (std::size_t i = 0; i < numbers->size(); ++i)
      out[rows[i / row_size] * row_size + i % row_size] += (*numbers)[i];
    return out;
  }
  return map_parts(source, [&](std::size_t part) {
    const Vector& from = *present_part(source, part);
    Vector out = Vector::zeros(from.field(), size);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Span row = out.slice(rows[i] * row_size, row_size);
      add(row, row, from.slice(i * row_size, row_size));
    }
    return out;
  });
}

Value concat(const std::vector<const Value*>& sources, std::size_t outer, std::size_t size) {
  return move_words(*sources[0], size, false, [&](auto* to, const auto& plane) {
    for (const Value* source : sources) {
      const auto from = plane(*source);
      const std::size_t length = from.size() / outer;
      for (std::size_t run = 0; run < outer; ++run)
        std::copy_n(from.data() + run * length, length, to + run * (size / outer));
      to += length;
    }
  });
}

}  // namespace mpcnn
