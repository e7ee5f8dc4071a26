#include "runtime/spdz/convolve.hpp"

#include <algorithm>
#include <numeric>

#include "runtime/base/workers.hpp"

namespace mpcnn {
namespace {

/// Neighbours in one row of an image's patches that are neighbours in the image too.
struct PatchRun {
  std::uint32_t at = 0, place = 0, size = 0;
};

/// For each position in the kernel, all of the patches but their padding. The runs of one position share no
/// place.
using PatchRuns = std::vector<std::vector<PatchRun>>;

PatchRuns patch_runs(const Convolution& c) {
  const std::vector<std::int64_t> places = c.patch_places();
  const auto length = static_cast<std::size_t>(c.patch_shape()[1]);
  PatchRuns all(static_cast<std::size_t>(c.kernel_height * c.kernel_width));
  for (std::size_t row = 0; row < places.size(); row += length) {
    std::vector<PatchRun>& runs = all[row / length % all.size()];
    for (std::size_t i = row; i < row + length; ++i) {
      if (places[i] < 0) continue;
      if (i == row || places[i] == 0 || places[i] != places[i - 1] + 1)
        runs.push_back({static_cast<std::uint32_t>(i), static_cast<std::uint32_t>(places[i])});
      ++runs.back().size;
    }
  }
  return all;
}

/// Leaves the padding as it is.
void gather_patches(Span patches, ConstSpan image, const PatchRuns& all) {
  for (int l = 0; l < image.field->limbs(); ++l)
    for (const std::vector<PatchRun>& runs : all)
      for (const auto& [at, place, size] : runs)
        std::copy_n(image.limb(l) + place, size, patches.limb(l) + at);
}

/// Adds each element of the patches to its place in the image.
void add_patches(Span image, ConstSpan patches, const PatchRuns& all) {
  Vector layer(*image.field, image.size);
  for (const std::vector<PatchRun>& runs : all) {
    fill(layer, Element{});
    for (int l = 0; l < image.field->limbs(); ++l)
      for (const auto& [at, place, size] : runs)
        std::copy_n(patches.limb(l) + at, size, layer.span().limb(l) + place);
    add(image, image, layer);
  }
}

/// For the images from `first` to before `end`.
void convolve_images(Bilinear::Kind kind, const Convolution& c, const PatchRuns& runs, std::size_t first,
                     std::size_t end, Span out, ConstSpan left, ConstSpan right) {
  const auto depth = static_cast<std::size_t>(c.patch_shape()[0]);
  const auto length = static_cast<std::size_t>(c.patch_shape()[1]);
  const auto filters = static_cast<std::size_t>(c.filters);
  const auto batch = static_cast<std::size_t>(c.batch);
  Vector patches = Vector::zeros(*out.field, depth * length);
  for (std::size_t n = first; n < end; ++n) {
    const auto nth = [&](auto span) { return span.slice(n * (span.size / batch), span.size / batch); };
    if (kind == Bilinear::Kind::convolution) {
      gather_patches(patches, nth(left), runs);
      matrix_multiply_add(nth(out), right, patches, {filters, depth, length});
    } else if (kind == Bilinear::Kind::weight_gradient) {
      gather_patches(patches, nth(right), runs);
      matrix_multiply_add(out, nth(left), patches, {filters, length, depth, false, true});
    } else {
      fill(patches, Element{});
      matrix_multiply_add(patches, right, nth(left), {depth, filters, length, true, false});
      add_patches(nth(out), patches, runs);
    }
  }
}

void convolve_by_patches(Bilinear::Kind kind, const Convolution& c, Span out, ConstSpan left,
                         ConstSpan right) {
  const PatchRuns runs = patch_runs(c);
  const auto batch = static_cast<std::size_t>(c.batch);
  // Each part holds one image's patches, and a run's memory is estimated for one of the largest.
  const std::size_t parts =
      std::clamp<std::size_t>((1 << 22) / element_count(c.patch_shape()), 1, std::min(batch, thread_count()));
  // All images add to one gradient of the weights, so each further part has a sum of its own.
  std::vector<Vector> sums(kind == Bilinear::Kind::weight_gradient ? parts - 1 : 0);
  for (Vector& sum : sums) sum = Vector::zeros(*out.field, out.size);
  for_each_in_parallel(parts, [&](std::size_t part) {
    convolve_images(kind, c, runs, batch * part / parts, batch * (part + 1) / parts,
                    part < sums.size() ? sums[part].span() : out, left, right);
  });
  for (const Vector& sum : sums) add(out, out, sum);
}

/// Patches hold many copies of each pixel, which pays only if many filters read them. The limits keep the
/// taps and the kernel's scratch within a few megabytes.
bool prefers_taps(const Convolution& c, bool backward) {
  const std::int64_t rows = backward ? c.channels : c.filters, planes = backward ? c.filters : c.channels;
  const std::int64_t positions = c.patch_shape()[1], kernel = c.kernel_height * c.kernel_width;
  return c.batch >= 6 && rows >= 3 && rows <= 32 && planes * kernel <= 1 << 10 &&
         planes * kernel * positions <= 1 << 19 &&
         planes * std::max(positions, c.height * c.width) <= 1 << 13 && c.height * c.width <= 1 << 13;
}

/// The terms of each element of one result plane, or backward of one image plane.
struct Taps {
  Taps(Convolution c, bool backward) {
    const std::int64_t planes = backward ? c.filters : c.channels, pixels = c.height * c.width;
    c.channels = 1;
    const std::int64_t kernel = c.patch_shape()[0], positions = c.patch_shape()[1];
    const std::vector<std::int64_t> places = c.patch_places();
    const auto for_each_term = [&](const auto& visit) {
      for (std::int64_t k = 0; k < kernel; ++k)
        for (std::int64_t position = 0; position < positions; ++position)
          if (const std::int64_t place = places[k * positions + position]; place >= 0)
            visit(backward ? place : position, k, backward ? position : place);
    };
    starts.resize(static_cast<std::size_t>(backward ? pixels : positions) + 1);
    for_each_term([&](std::int64_t column, std::int64_t, std::int64_t) { starts[column + 1] += planes; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    taps.resize(starts.back());
    std::vector<std::uint32_t> next = starts;
    for_each_term([&](std::int64_t column, std::int64_t k, std::int64_t from) {
      for (std::int64_t plane = 0; plane < planes; ++plane)
        taps[next[column]++] = {static_cast<std::uint32_t>(plane * kernel + k),
                                static_cast<std::uint32_t>(plane * (backward ? positions : pixels) + from)};
    });
  }

  std::vector<std::uint32_t> starts;
  std::vector<SparseTerm> taps;
};

/// As [channels, filters, kernel].
Vector channels_first(ConstSpan weights, const Convolution& c) {
  const auto filters = static_cast<std::size_t>(c.filters), channels = static_cast<std::size_t>(c.channels);
  const std::size_t kernel = weights.size / (filters * channels);
  Vector out(*weights.field, weights.size);
  for (std::size_t i = 0; i < filters * channels; ++i)
    copy(out.slice((i % channels * filters + i / channels) * kernel, kernel),
         weights.slice(i * kernel, kernel));
  return out;
}

void convolve_by_taps(const Convolution& c, bool backward, Span out, ConstSpan items, ConstSpan weights) {
  const Taps all(c, backward);
  const Vector turned = backward ? channels_first(weights, c) : Vector();
  const auto batch = static_cast<std::size_t>(c.batch);
  const auto rows = static_cast<std::size_t>(backward ? c.channels : c.filters);
  const std::size_t groups = (batch + sparse_width - 1) / sparse_width;
  // Each part has a scratch of its own.
  const std::size_t parts = std::min({groups, thread_count(), std::size_t{8}});
  for_each_in_parallel(parts, [&](std::size_t part) {
    const std::size_t first = groups * part / parts * sparse_width;
    const std::size_t count = std::min(batch, groups * (part + 1) / parts * sparse_width) - first;
    const auto own = [&](auto span) {
      return span.slice(first * (span.size / batch), count * (span.size / batch));
    };
    sparse_multiply_add(own(out), backward ? turned.span() : weights, own(items),
                        {count, rows, all.starts.size() - 1, weights.size / rows, items.size / batch,
                         all.starts.data(), all.taps.data()});
  });
}

}  // namespace

void convolve(Bilinear::Kind kind, const Convolution& sizes, Span out, ConstSpan left, ConstSpan right) {
  const bool backward = kind == Bilinear::Kind::image_gradient;
  if (kind != Bilinear::Kind::weight_gradient && has_sparse_products(*out.field) &&
      prefers_taps(sizes, backward))
    convolve_by_taps(sizes, backward, out, left, right);
  else
    convolve_by_patches(kind, sizes, out, left, right);
}

}  // namespace mpcnn
