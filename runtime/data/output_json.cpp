#include "runtime/data/output_json.hpp"

#include <nlohmann/json.hpp>

#include "runtime/data/outputs.hpp"

namespace mpcnn {
namespace {

using Json = nlohmann::ordered_json;

std::string dump(const Json& json) { return json.dump(-1, ' ', false, Json::error_handler_t::replace); }

Json nest(std::span<const double> values, std::span<const std::int64_t> shape, bool integer) {
  if (shape.empty()) return integer ? Json(static_cast<std::int64_t>(values[0])) : Json(values[0]);
  Json list = Json::array();
  const auto extent = static_cast<std::size_t>(shape[0]);
  for (std::size_t i = 0; i < extent; ++i) {
    const std::size_t stride = values.size() / extent;
    list.push_back(nest(values.subspan(i * stride, stride), shape.subspan(1), integer));
  }
  return list;
}

}  // namespace

std::string outputs_json(const std::vector<Output>& outputs) {
  Json object = Json::object();
  for (const OutputGroup& group : group_outputs(outputs)) {
    if (group.is_model) continue;
    const Output& output = *group.tensors.front();
    object[group.name] = nest(output.values, output.declaration.shape, output.declaration.integer);
  }
  return dump(object);
}

std::string safetensors_header(const OutputGroup& model) {
  Json header = Json::object();
  std::size_t offset = 0;
  for (const Output* tensor : model.tensors) {
    const std::size_t end = offset + tensor->values.size() * sizeof(float);
    header[tensor->declaration.name] = {
        {"dtype", "F32"}, {"shape", tensor->declaration.shape}, {"data_offsets", Json::array({offset, end})}};
    offset = end;
  }
  return dump(header);
}

}  // namespace mpcnn
