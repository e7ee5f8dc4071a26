#include "compiler/trace/value.hpp"

#include <set>

namespace mpcnn {
namespace {

void gather(const Store& store, const std::string& prefix, bool with_state, std::set<const Store*>& seen,
            std::vector<Store::Slot>& out) {
  if (!seen.insert(&store).second) return;
  for (const Store::Slot& slot : store.slots)
    if (with_state || slot.cell->kind == Statement::Kind::param)
      out.push_back({prefix + slot.name, slot.cell});
  for (const Store* part : store.parts) gather(*part, prefix + part->name + ".", with_state, seen, out);
}

}  // namespace

Value list_of(std::vector<Value> items) {
  int nesting = 0;
  for (const Value& item : items) nesting = std::max(nesting, item.nesting);
  if (nesting >= max_list_nesting)
    throw Fault{fmt::format("lists nest more than {} deep", max_list_nesting),
                "join(a, b) makes one flat list of two"};
  Value list = std::make_shared<const std::vector<Value>>(std::move(items));
  list.nesting = nesting + 1;
  return list;
}

std::string describe(const Value& value) {
  if (const auto* node = value.as<Node*>())
    return fmt::format("a {} {}{}", (*node)->secret ? "secret" : "public", (*node)->integer ? "int" : "fixed",
                       (*node)->shape.empty() ? "" : to_string((*node)->shape));
  if (const auto* function = value.as<const Function*>())
    return fmt::format("the {} '{}'", (*function)->store != nullptr ? "model" : "function",
                       (*function)->name);
  if (const auto* list = value.as<List>()) return fmt::format("a list of {}", (*list)->size());
  return value.as<std::string>() != nullptr ? "a string" : value.is_none() ? "none" : "a series of batches";
}

Cell* Environment::find(std::string_view name) const {
  for (const Environment* scope = this; scope != nullptr; scope = scope->parent)
    if (const auto found = scope->cells.find(name); found != scope->cells.end()) return found->second;
  return nullptr;
}

std::vector<std::string> Environment::names() const {
  std::vector<std::string> all;
  for (const Environment* scope = this; scope != nullptr; scope = scope->parent)
    for (const auto& [name, cell] : scope->cells)
      if (!name.starts_with('_')) all.push_back(name);
  return all;
}

std::vector<Store::Slot> Store::all_slots(bool with_state) const {
  std::set<const Store*> seen;
  std::vector<Slot> all;
  gather(*this, "", with_state, seen, all);
  return all;
}

}  // namespace mpcnn
