#include "compiler/lower/fixed_point.hpp"

#include "compiler/lower/early_openings.hpp"
#include "runtime/spdz/bilinear.hpp"
#include "vm/bytecode/functions.hpp"
#include "vm/bytecode/layout.hpp"

namespace mpcnn {
namespace {

Bilinear map_of(const Node* node) {
  return node->op == Op::product ? Bilinear(node->attributes) : Bilinear::elementwise(node->size());
}

void count_products(const Block& block, std::vector<int>& counts) {
  for (const Node* node : block.nodes) {
    if (node->op == Op::loop) count_products(*node->body, counts);
    if (node->op != Op::product) continue;
    for (const Node* operand : node->operands) ++counts[behind_views(operand)->number];
  }
}

}  // namespace

FixedPoint::FixedPoint(Emitter& emitter, Publics& publics, Forms& forms, const Graph& graph)
    : emitter_(emitter),
      publics_(publics),
      forms_(forms),
      capacity_(emitter.program().field_bits - emitter.program().security),
      values_(graph.size()),
      products_(graph.size()),
      opens_early_(early_openings(graph)) {
  count_products(graph.root, products_);
}

void FixedPoint::lower(const Node* node) {
  Fixed value = opens_early_[node->number] ? compute_from_openings(node) : compute(node);
  // A value that would lose more bits than the field has is 0 at its precision, but for negligible odds.
  if (value.scale - node->precision.fraction > emitter_.program().field_bits - 5)
    value = {forms_.lift(origin_of(node), publics_.encoded(node->site, 0, 0, node->size()), Form::masked), 0};
  if (value.scale < -capacity_ || value.scale > room(node)) throw DoesNotFit{node};
  bind(node, value);
  if (node->trust != Node::Trust::proven) check(node);
}

Fixed FixedPoint::compute(const Node* node) {
  const Origin origin = origin_of(node);
  const std::vector<Node*>& in = node->operands;
  switch (node->op) {
    case Op::input:
      return {forms_.input(origin, node->attributes[0], node->size()),
              node->integer ? 0 : node->precision.fraction};
    case Op::load:
      return load(node);
    case Op::random_bits:
      return {forms_.compute(origin, Opcode::random_bits, {Form::bits, node->size()}, {}, node->attributes),
              0};
    case Op::alias:
      return at_scale(of(in[0]), std::min(of(in[0]).scale, room(node)));
    case Op::round:
      return at_scale(of(in[0]), std::min({of(in[0]).scale, node->precision.fraction, room(node)}));
    case Op::add:
    case Op::subtract:
      return add(node);
    case Op::multiply:
    case Op::product:
      return in[0]->secret && in[1]->secret ? times_secret(node) : times_public(node, in[0]->secret ? 0 : 1);
    case Op::unary:
      return unary(node);
    case Op::view:
    case Op::take: {
      Instruction move{.opcode = movement_opcode(node->op), .attributes = node->attributes};
      if (node->op == Op::take) move.operands = {publics_.numbers(in[1])};
      return {forms_.pick(origin, of(in[0]).held, node->size(), std::move(move)), of(in[0]).scale};
    }
    case Op::scatter:
    case Op::put:
      return sum(node);
    case Op::concat:
      return concat(node);
    default:
      throw std::logic_error("this node cannot be secret");
  }
}

Fixed FixedPoint::compute_from_openings(const Node* node) {
  std::vector<std::pair<const Node*, Fixed>> operands;
  for (const Node* operand : node->operands) {
    if (!operand->secret) continue;
    // One with bits to spare will be opened with a truncation, which is of no use here.
    if (of(operand).scale > coarse_scale(operand) && !forms_.is_open(of(operand).held, 0))
      return compute(node);
    operands.emplace_back(operand, of(operand));
  }
  // Other readers keep the shares, and so need not wait for the opening.
  for (const auto& [operand, value] : operands) bind(operand, {forms_.opened(value.held, 0), value.scale});
  const Fixed result = compute(node);
  for (const auto& [operand, value] : operands) bind(operand, value);
  return result;
}

Fixed FixedPoint::at_scale(Fixed value, int scale) {
  const int field_bits = emitter_.program().field_bits;
  // Shifts past the field's width go in steps.
  while (value.scale != scale) {
    const int step = std::clamp(scale - value.scale, 4 - field_bits, field_bits - 4);
    value = {step < 0 ? forms_.opened(value.held, -step) : forms_.raised(value.held, step),
             value.scale + step};
  }
  return value;
}

int FixedPoint::coarse_scale(const Node* node) const {
  return std::min(of(node).scale, node->integer ? 0 : node->precision.fraction);
}

Fixed FixedPoint::rounded(const Node* node) {
  return at_scale(of(node), node->integer ? of(node).scale : coarse_scale(node));
}

int FixedPoint::natural_scale(const Node* node, int fraction) const {
  return node->secret ? of(node).scale : std::min(publics_.grid(node).value_or(fraction), fraction);
}

Held* FixedPoint::convert(const Node* node, int scale, Form form) {
  if (!node->secret) return forms_.lift(origin_of(node), publics_.encoded(node, scale, false), form);
  Held* held = at_scale(of(node), scale).held;
  return form == Form::shared ? forms_.shared(held) : held;
}

std::pair<int, Form> FixedPoint::common_ground(const Node* node) const {
  // If some operand has more bits than fit, it is truncated to where the others are. That leaves room for
  // later.
  const int fraction = node->integer ? 0 : node->precision.fraction;
  int scale = std::numeric_limits<int>::min();
  for (const Node* operand : node->operands) {
    const int own = natural_scale(operand, fraction);
    scale = std::max(scale, own <= room(node) ? own : fraction);
  }
  if (scale > room(node)) {
    if (room(node) < std::min(fraction, emitter_.program().fraction)) throw DoesNotFit{node};
    scale = room(node);
  }
  const auto masked = [&](const Node* operand) {
    return !operand->secret || of(operand).scale > scale || of(operand).held->form == Form::masked;
  };
  return {scale, std::ranges::all_of(node->operands, masked) ? Form::masked : Form::shared};
}

Fixed FixedPoint::load(const Node* node) {
  // The preprocessing cannot know the scale of the file, so the model comes in at the greatest one that fits.
  const std::int64_t number = node->attributes[0];
  const int scale = room(node);
  if (scale < node->precision.fraction) throw DoesNotFit{node};
  Held*& whole = loaded_[number];
  if (whole == nullptr)
    whole = forms_.compute(origin_of(node), Opcode::load,
                           {Form::masked, emitter_.program().stored[number].size()}, {}, {number, scale});
  Instruction move{.opcode = Opcode::view,
                   .attributes = Layout{node->attributes[1], {node->size()}, {1}}.code()};
  return {forms_.pick(origin_of(node), whole, node->size(), std::move(move)), scale};
}

Fixed FixedPoint::add(const Node* node) {
  const auto [scale, form] = common_ground(node);
  const int left = forms_.reg(convert(node->operands[0], scale, form));
  const int right = forms_.reg(convert(node->operands[1], scale, form));
  const Opcode opcode = node->op == Op::add ? Opcode::add : Opcode::subtract;
  return {forms_.compute(origin_of(node), opcode, {form, node->size()}, {left, right}), scale};
}

Fixed FixedPoint::concat(const Node* node) {
  auto [scale, form] = common_ground(node);
  const int common = scale;
  const auto is_bits = [&](const Node* part) {
    return part->secret && of(part).held->form == Form::bits && of(part).scale == common;
  };
  if (std::ranges::all_of(node->operands, is_bits)) form = Form::bits;
  std::vector<int> parts;
  for (const Node* part : node->operands) parts.push_back(forms_.reg(convert(part, scale, form)));
  return {forms_.compute(origin_of(node), Opcode::concat, {form, node->size()}, parts, node->attributes),
          scale};
}

Fixed FixedPoint::sum(const Node* node) {
  // Rounding errors add up here, so the terms keep as many bits as fit.
  const Node* terms = node->operands[0];
  const int scale = std::min(of(terms).scale, room(node));
  if (scale < std::min({coarse_scale(terms), node->precision.fraction, emitter_.program().fraction}))
    throw DoesNotFit{node};
  Held* held = forms_.linear(at_scale(of(terms), scale).held);
  std::vector<int> operands{forms_.reg(held)};
  if (node->op == Op::put) operands.push_back(publics_.numbers(node->operands[1]));
  return {forms_.compute(origin_of(node), movement_opcode(node->op), {held->form, node->size()}, operands,
                         node->attributes),
          scale};
}

Fixed FixedPoint::unary(const Node* node) {
  const Node* x = node->operands[0];
  const auto function = static_cast<Unary>(node->attributes[0]);
  Fixed value = of(x);
  const int coarse = coarse_scale(x);
  if (function == Unary::floor) {
    // It rounds to the nearest value of its precision first, so that floor(6 / 3) is 2 however 1 / 3 was
    // rounded.
    if (value.scale > capacity_) value = at_scale(value, coarse);
    return value.scale <= 0 ? value
                            : Fixed{forms_.floor(value.held, value.scale, value.scale - coarse - 1), 0};
  }
  double largest = std::ceil(std::ldexp(x->range.bound(), coarse));
  // Rounding may carry a value past its range, and a comparison that is too narrow gives the wrong sign. Only
  // a range that comes from a precision's limit goes without a margin, since rounded values are held to that.
  const double bound = x->range.bound(),
               limit = Precision{emitter_.program().integer, emitter_.program().fraction}.limits().high;
  const bool at_limit = bound >= x->precision.limits().high || bound == limit || bound == 2 * limit;
  if (!x->integer && (!at_limit || x->trust == Node::Trust::promise)) largest += largest / 16 + 4;
  const int width = std::max(1, Interval::around(largest).bits());
  return {forms_.sign(origin_of(node), value.held, value.scale - coarse, width, function == Unary::positive),
          0};
}

Fixed FixedPoint::times_public(const Node* node, std::size_t secret_side) {
  const Node *secret = node->operands[secret_side], *factor = node->operands[1 - secret_side];
  const bool elementwise = node->op == Op::multiply;
  const int fraction = node->precision.fraction, factor_bits = factor->range.bits();
  Fixed value = of(secret);
  if (elementwise && factor->known() && factor->range.low == std::ldexp(1, factor_bits - 1))
    return {value.held, value.scale - (factor_bits - 1)};

  // At scale `ideal`, the factor's rounding stays below the result's last bit. A plain product settles for
  // `fraction` significant bits if that spares a truncation, and a division does not.
  const int secret_bits = factor->known()
                              ? std::min(secret->range.bits(), node->range.bits() - factor_bits + 1)
                              : secret->range.bits();
  const int significant = fraction - std::min(0, factor_bits);
  int ideal = std::max(secret_bits + fraction + 1, significant);
  int least = elementwise && !node->attributes.empty() ? std::max(ideal - 4, significant) : significant;
  if (const std::optional<int> grid = publics_.grid(factor)) {
    ideal = std::min(ideal, *grid);
    least = std::min(least, *grid);
  }
  if (value.scale + least > room(node)) {
    const int needed = std::min(coarse_scale(secret), fraction + factor_bits + 1);
    value = at_scale(value, std::clamp(room(node) - least, needed, coarse_scale(secret)));
  }
  const int hard = room(node) - value.scale;
  if (hard < std::min(least, std::min(fraction, emitter_.program().fraction) - std::min(0, factor_bits)))
    throw DoesNotFit{node};
  // Within that, it leaves room for the result to be added to any other value.
  const int soft = capacity_ - (emitter_.program().integer - 1) - value.scale;
  const int scale = std::min(std::clamp(soft, least, ideal), hard);

  Held* held = forms_.linear(value.held);
  std::vector<int> operands{forms_.reg(held), publics_.encoded(factor, scale, elementwise)};
  if (!elementwise && secret_side == 1) std::swap(operands[0], operands[1]);
  return {forms_.compute(origin_of(node), elementwise ? Opcode::scale : Opcode::product,
                         {held->form, node->size()}, operands,
                         elementwise ? std::vector<std::int64_t>{} : node->attributes),
          value.scale + scale};
}

Fixed FixedPoint::times_secret(const Node* node) {
  std::array<const Node*, 2> sides{node->operands[0], node->operands[1]};
  const auto is_bits = [&](const Node* side) {
    return node->op == Op::multiply && of(side).held->form == Form::bits;
  };
  if (is_bits(sides[1]) && !is_bits(sides[0])) std::swap(sides[0], sides[1]);
  const bool selects = is_bits(sides[0]);

  // An opening truncates for free online, but takes random bits. So a large operand of a small result, such
  // as a layer's weights, keeps its scale if this is its only product and has room. What is open already is
  // used as it is.
  std::array<int, 2> scales{};
  for (std::size_t i = 0; i < 2; ++i) {
    const Fixed value = of(sides[i]);
    const int coarse = coarse_scale(sides[i]);
    const bool keep = forms_.is_open(value.held, 0) || (value.held->size >= 4 * node->size() &&
                                                        products_[behind_views(sides[i])->number] == 1);
    scales[i] = keep && !forms_.is_open(value.held, value.scale - coarse) ? value.scale : coarse;
  }
  const auto excess = [&](std::size_t i) { return scales[i] - coarse_scale(sides[i]); };
  while (scales[0] + scales[1] > room(node)) {
    if (const std::size_t i = excess(0) >= excess(1) ? 0 : 1; excess(i) > 0) {
      scales[i] -= excess(i);
      continue;
    }
    const std::size_t finer = scales[0] > scales[1] && !selects ? 0 : 1;
    if (--scales[finer] < std::min(emitter_.program().fraction, node->precision.fraction))
      throw DoesNotFit{node};
  }
  if (sides[0] == sides[1]) scales[0] = scales[1] = std::min(scales[0], scales[1]);
  if (selects) scales[0] = of(sides[0]).scale;

  std::vector<int> operands;
  for (std::size_t i = 0; i < 2; ++i) {
    Held* held = at_scale(of(sides[i]), scales[i]).held;
    operands.push_back(forms_.reg(selects && i == 0 ? held : forms_.opened(held, 0)));
  }
  return {forms_.compute(origin_of(node), Opcode::product, {Form::shared, node->size()}, operands,
                         map_of(node).code()),
          scales[0] + scales[1]};
}

void FixedPoint::check(const Node* node) {
  // A promise is about exact values, and rounding may pass it by a little.
  const bool promised = node->trust == Node::Trust::promise;
  const Interval range = promised ? node->range + Interval::around(std::ldexp(2, -node->precision.fraction))
                                  : node->precision.limits();
  emitter_.emit(origin_of(node), Opcode::check, {}, {forms_.reg(of(node).held)},
                {of(node).scale, emitter_.constant({range.low, range.high}), promised ? 1 : 0});
}

}  // namespace mpcnn
