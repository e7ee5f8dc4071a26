#include "tests/runtime/field/reference.hpp"

namespace mpcnn {
namespace {

constexpr std::size_t guard_count = 9;
constexpr Element guard{{0xdeadbeefdeadbeef, 0xfeedfacefeedface, 0xdeadbeefdeadbeef, 0xfeedfacefeedface}};

}  // namespace

mpz_class two_to(int exponent) { return mpz_class(1) << exponent; }

mpz_class to_integer(const Element& element) {
  mpz_class value;
  for (int l = max_limbs - 1; l >= 0; --l) value = (value << limb_bits) + element.limbs[l];
  return value;
}

Element to_element(const mpz_class& value) {
  Element element;
  mpz_export(element.limbs.data(), nullptr, -1, sizeof(std::uint64_t), 0, 64 - limb_bits, value.get_mpz_t());
  return element;
}

Guarded::Guarded(const Field& field, const Integers& values)
    : offset_(guard_count + values.size() % 5),
      size_(values.size()),
      vector_(field, offset_ + size_ + guard_count) {
  for (std::size_t i = 0; i < vector_.size(); ++i) {
    vector_.set(i, i >= offset_ && i < offset_ + size_ ? to_element(values[i - offset_]) : guard);
  }
}

Guarded::~Guarded() {
  for (const Span guards : {vector_.slice(0, offset_), vector_.slice(offset_ + size_, guard_count)}) {
    for (int l = 0; l < guards.field->limbs(); ++l) {
      for (std::size_t i = 0; i < guards.size; ++i) {
        if (guards.limb(l)[i] != guard.limbs[l]) ADD_FAILURE() << "wrote outside a span of " << size_;
      }
    }
  }
}

FieldTest::FieldTest() : prime(two_to(field.bits()) - (field.bits() == 104 ? 23 : 45) * two_to(17) + 1) {
  random.seed(20170522);
}

mpz_class FieldTest::reduced(const mpz_class& value) const {
  mpz_class result;
  mpz_mod(result.get_mpz_t(), value.get_mpz_t(), prime.get_mpz_t());
  return result;
}

Integers FieldTest::edges() const {
  const mpz_class gap = two_to(field.bits()) - prime;
  Integers centres{0, gap, prime / 2, two_to(26), two_to(field.bits() - 1)};
  for (int bit = limb_bits; bit < field.bits(); bit += limb_bits) {
    centres.insert(centres.end(), {two_to(bit), two_to(bit) - gap, two_to(field.bits()) - two_to(bit)});
  }
  Integers values;
  for (const mpz_class& centre : centres) {
    for (int step = -2; step <= 1; ++step) values.push_back(reduced(centre + step));
  }
  return values;
}

Integers FieldTest::draw(std::size_t size) {
  const Integers special = edges();
  Integers values(size);
  for (mpz_class& value : values) {
    value = random.get_z_range(prime);
    const std::size_t choice = value.get_ui() % (3 * special.size());
    if (choice < special.size()) value = special[choice];
  }
  return values;
}

testing::AssertionResult FieldTest::holds(ConstSpan actual,
                                          const std::function<mpz_class(std::size_t)>& expected) const {
  for (std::size_t i = 0; i < actual.size; ++i) {
    const mpz_class value = reduced(expected(i));
    if (actual.get(i) == to_element(value)) continue;
    return testing::AssertionFailure()
           << "element " << i << " of " << actual.size << " is " << to_integer(actual.get(i)).get_str(16)
           << ", not " << value.get_str(16);
  }
  return testing::AssertionSuccess();
}

std::vector<std::size_t> awkward_sizes() { return {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 16, 17, 33, 101}; }

std::vector<const Field*> all_fields() {
  std::vector<const Field*> fields;
  for (const Kernel kernel : available_kernels()) {
    for (const int bits : {104, 208}) fields.push_back(&Field::of(bits, kernel));
  }
  return fields;
}

std::string field_label(const testing::TestParamInfo<const Field*>& info) {
  return std::string(kernel_name(info.param->kernel())) + "_" + std::to_string(info.param->bits());
}

void PrintTo(const Field* field, std::ostream* out) { *out << kernel_name(field->kernel()) << field->bits(); }

}  // namespace mpcnn
