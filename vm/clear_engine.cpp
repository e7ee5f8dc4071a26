#include <numeric>

#include "runtime/crypto/prg.hpp"
#include "runtime/prep/recipes.hpp"
#include "vm/engines.hpp"

namespace mpcnn {
namespace {

class ClearEngine : public Engine {
 public:
  ClearEngine(const Program& program, std::vector<std::vector<InputRows>> rows)
      : program_(program),
        field_(program.field()),
        rows_(std::move(rows)),
        prg_(seed_from(Hasher("mpcnn simulation").add(program.seed).digest())) {}

  bool sees_secrets() const override { return true; }
  void take_inputs() override {}

  Masked read_input(std::size_t index, const std::vector<InputRun>& runs, std::size_t size) override {
    std::vector<double> values(size);
    for (const InputRun& run : runs)
      rows_[run.party][index].read(run.first, std::span(values).subspan(run.at, run.size));
    Masked out{Vector(field_, size)};
    encode(out.opened, values, program_.scale_of(program_.inputs[index]));
    return out;
  }

  Shared share(const Vector& value) override { return {Vector::copy_of(value)}; }
  Shared share(const Masked& value) override { return share(value.opened); }
  Shared share(const Bits& value) override { return share(value.opened); }
  Masked mask(const Vector& value) override { return {Vector::copy_of(value)}; }

  Shared multiply(const Masked& left, const Masked& right, const Bilinear& map, OwedMacs& /*owed*/) override {
    Shared out{Vector::zeros(field_, static_cast<std::size_t>(map.sizes()[2]))};
    map.accumulate(out.value, left.opened, right.opened);
    return out;
  }
  Shared multiply(const Bits& left, const Masked& right) override {
    Shared out{Vector(field_, left.opened.size())};
    mpcnn::multiply(out.value, left.opened, right.opened);
    return out;
  }
  Bits random_bits(std::size_t size, std::int64_t threshold) override {
    Vector carry = random_integers(size, odds_bits);
    add(carry, carry, field_.from_integer(threshold));
    extract_bits(carry, carry, odds_bits, 1);
    return {std::move(carry)};
  }

  std::vector<Rounded> round(std::vector<RoundingTask> tasks) override {
    std::vector<Rounded> results;
    results.reserve(tasks.size());
    for (RoundingTask& task : tasks) results.push_back(round_one(std::move(task.value.value), task.how));
    return results;
  }

  std::vector<Vector> reveal(std::vector<Release> releases,
                             const std::vector<std::size_t>& /*sizes*/) override {
    std::vector<Vector> values;
    values.reserve(releases.size());
    for (Release& release : releases) values.push_back(std::move(release.value.value));
    return values;
  }
  bool receives(int /*recipient*/) const override { return true; }

  Sealed seal(std::vector<Shared> tensors, const std::vector<std::size_t>& sizes) override {
    // The 1 is a pad of 0.
    Sealed out{Vector::zeros(field_, std::accumulate(sizes.begin(), sizes.end(), std::size_t{1}))};
    std::size_t at = 0;
    for (const Shared& tensor : tensors) {
      copy(out.values.slice(at, tensor.size()), tensor.value);
      at += tensor.size();
    }
    return out;
  }
  Masked unseal(const Sealed& stored, std::size_t size, const Digest& /*place*/) override {
    return {Vector::copy_of(stored.values.slice(0, size))};
  }

 private:
  Vector random_integers(std::size_t size, int bits) {
    Vector out(field_, size);
    prg_.elements(streams_++, 0, out);
    extract_bits(out, out, 0, bits);
    return out;
  }

  Rounded round_one(Vector z, const Rounding& how) {
    // An offset of 2^top makes every value positive, so that a shift rounds down.
    const int top = field_.bits() - 2 - how.shift;
    Vector whole = how.keeps_whole ? Vector::copy_of(z) : Vector();
    if (how.shift > 0) {
      if (how.kind != Rounding::Kind::floor) add(z, z, random_integers(z.size(), how.shift));
      add(z, z, power_of_two(top + how.shift));
      extract_bits(z, z, how.shift, top + 1);
      add(z, z, field_.subtract({}, power_of_two(top)));
    }
    Rounded out;
    if (how.kind == Rounding::Kind::compare) {
      // Like the protocol, this reads one bit, and so is wrong in the same way for a value that is too wide.
      out.sign.opened = Vector(field_, z.size());
      add(out.sign.opened, z, field_.add(power_of_two(top), power_of_two(how.width)));
      if (how.strict) add(out.sign.opened, out.sign.opened, field_.from_integer(-1));
      extract_bits(out.sign.opened, out.sign.opened, how.width, 1);
    }
    (how.kind == Rounding::Kind::floor ? out.floor.value : out.truncated.opened) =
        std::move(how.keeps_whole ? whole : z);
    return out;
  }

  static Element power_of_two(int exponent) {
    Element element;
    element.limbs[exponent / limb_bits] = std::uint64_t{1} << (exponent % limb_bits);
    return element;
  }

  const Program& program_;
  const Field& field_;
  std::vector<std::vector<InputRows>> rows_;
  Prg prg_;
  std::uint64_t streams_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_clear_engine(const Program& program,
                                          std::vector<std::vector<InputRows>> inputs) {
  return std::make_unique<ClearEngine>(program, std::move(inputs));
}

}  // namespace mpcnn
