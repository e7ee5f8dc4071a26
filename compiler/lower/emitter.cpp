#include "compiler/lower/emitter.hpp"

#include <filesystem>

namespace mpcnn {
namespace {

template <typename T>
int intern(const T& value, std::vector<T>& table, std::map<T, int>& known) {
  const auto [found, added] = known.try_emplace(value, static_cast<int>(table.size()));
  if (added) table.push_back(value);
  return found->second;
}

/// A source line without its indentation, and cut short between two characters if it is long.
std::string shortened(std::string_view line) {
  std::size_t length = 160;
  line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
  line = line.substr(0, line.find_last_not_of(" \t") + 1);
  if (line.size() <= length) return std::string(line);
  while ((line[length] & 0xc0) == 0x80) --length;
  return std::string(line.substr(0, length)) + "...";
}

}  // namespace

Emitter::Emitter(Program& program) : program_(program) { string(""); }

int Emitter::new_register(Form form, std::int64_t size) {
  program_.registers.push_back({form, size});
  return static_cast<int>(program_.registers.size()) - 1;
}

int Emitter::constant(const std::vector<double>& values) {
  return intern(values, program_.constants, constants_);
}

int Emitter::string(const std::string& text) { return intern(text, program_.strings, strings_); }

int Emitter::location(const Site* site) {
  const auto [found, added] = sites_.try_emplace(site);
  if (!added) return found->second;
  const auto& [file, line, column] = site->place;
  const auto [text, unseen] = lines_.try_emplace({file, line});
  if (unseen) text->second = string(shortened(file->line(line)));
  // The folder is left out, so that a program compiles to the same bytes wherever it lies.
  const Location place{string(std::filesystem::path(file->name).filename().string()), line, text->second,
                       string(site->function), string(site->step)};
  return found->second = intern(place, program_.locations, locations_);
}

void Emitter::emit(const Origin& origin, Opcode opcode, std::vector<int> results, std::vector<int> operands,
                   std::vector<std::int64_t> attributes) {
  code_[origin.block].push_back(
      {{opcode, std::move(results), std::move(operands), std::move(attributes), location(origin.site)}});
}

int Emitter::compute(const Origin& origin, Opcode opcode, Register result, std::vector<int> operands,
                     std::vector<std::int64_t> attributes) {
  const int reg = new_register(result.form, result.size);
  emit(origin, opcode, {reg}, std::move(operands), std::move(attributes));
  return reg;
}

}  // namespace mpcnn
