#include <unistd.h>

#include <bit>
#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "runtime/base/error.hpp"
#include "runtime/base/files.hpp"
#include "runtime/data/npy.hpp"
#include "runtime/data/output_json.hpp"
#include "runtime/data/outputs.hpp"

namespace mpcnn {
namespace {

Bytes encode_npy(const Output& output) {
  const bool integer = output.declaration.integer;
  ByteWriter writer;
  writer.raw(npy_header(integer ? "<i8" : "<f8", output.declaration.shape));
  for (const double value : output.values) {
    if (integer) {
      writer.u64(static_cast<std::uint64_t>(static_cast<std::int64_t>(value)));
    } else {
      writer.f64(value);
    }
  }
  return writer.take();
}

Bytes encode_safetensors(const OutputGroup& model) {
  std::string header = safetensors_header(model);
  // Readers map the file into memory, so the tensors should start at a multiple of 8 bytes.
  header.resize((header.size() + 7) / 8 * 8, ' ');
  ByteWriter writer;
  writer.u64(header.size());
  writer.raw(bytes_of(header));
  for (const Output* tensor : model.tensors) {
    for (const double value : tensor->values)
      writer.u32(std::bit_cast<std::uint32_t>(static_cast<float>(value)));
  }
  return writer.take();
}

/// Names come from bytecode that someone else may have made, and must not lead out of the folder.
void check_file_name(const std::string& name) {
  if (name.empty() || name.find('/') != std::string::npos || printable(name) != name) {
    fail("cannot write the output '{}': that is no name for a file", printable(name));
  }
}

}  // namespace

void prepare_output_folder(const std::filesystem::path& folder) {
  const std::string name = printable(folder.string());
  std::error_code error;
  if (std::filesystem::exists(folder, error) && !std::filesystem::is_directory(folder, error)) {
    fail("cannot write outputs to {}: it is a file, not a folder", name);
  }
  std::filesystem::create_directories(folder, error);
  if (error) fail("cannot create the folder {}: {}", name, error.message());

  // Permissions do not tell the whole story on every file system, so try it.
  std::string probe = (folder / ".probe-XXXXXX").string();
  const int descriptor = ::mkstemp(probe.data());
  if (descriptor < 0) fail("cannot write outputs to {}: {}", name, std::strerror(errno));
  ::close(descriptor);
  ::unlink(probe.c_str());
}

void write_outputs(const std::filesystem::path& folder, const std::vector<Output>& outputs) {
  const std::vector<OutputGroup> groups = group_outputs(outputs);
  for (const OutputGroup& group : groups) check_file_name(group.name);
  prepare_output_folder(folder);
  for (const OutputGroup& group : groups) {
    if (group.is_model) {
      write_file(folder / (group.name + ".safetensors"), encode_safetensors(group));
    } else {
      write_file(folder / (group.name + ".npy"), encode_npy(*group.tensors.front()));
    }
  }
}

}  // namespace mpcnn
