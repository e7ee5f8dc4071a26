#include "runtime/prep/joint.hpp"

#include <deque>
#include <semaphore>
#include <thread>

#include "runtime/prep/factory.hpp"
#include "runtime/prep/order.hpp"

namespace mpcnn {
namespace {

void make_material(const JointPlan& plan, Party& party, Channel& channel, Outlet& outlet) {
  ZeroShares zeros(channel, plan.parties);
  const std::unique_ptr<Multiplier> multiplier = plan.make_multiplier(party, channel, plan.session);
  Factory factory(party, *multiplier, plan.session, order_for(plan.expected));
  JointSource source(party, zeros, factory, outlet);
  plan.work(source);
  party.check();
}

/// The preprocessing pass has a thread, for its stack alone: it and the run never work at the same time.
class JointSupply : public Supply, Outlet {
 public:
  JointSupply(JointPlan plan, Channel& channel)
      : plan_(std::move(plan)),
        channel_(channel),
        party_(plan_.party(channel, random_key_share(plan_.field))),
        pass_([this] { prepare(); }) {}

  ~JointSupply() override {
    dismissed_ = true;
    if (!finished_) give_turn();
  }

  Element key_share() const override { return party_.key().share; }
  std::uint64_t boolean_key_share() const override { return party_.key().boolean; }

  Delivery next(std::size_t size) override {
    return Delivery([shares = std::make_shared<Shared>(take(size).shares)] { return std::move(*shares); });
  }
  Delivery next_random(std::size_t size) override { return next(size); }
  std::unique_ptr<OwnedMask> next_owned_mask(int /*owner*/, std::size_t size) override {
    return take(size).mask;
  }

 private:
  static constexpr std::size_t elements_ahead = std::size_t{1} << 19;

  struct Item {
    std::size_t size = 0;
    Shared shares;
    std::unique_ptr<OwnedMask> mask;
  };
  struct Dismissed {};

  void give_turn() {
    passes_turn_.release();
    runs_turn_.acquire();
  }

  Item take(std::size_t size) {
    if (items_.empty() && !finished_) give_turn();
    if (error_) std::rethrow_exception(error_);
    if (items_.empty() || items_.front().size != size)
      throw std::logic_error("the run and its material differ");
    Item item = std::move(items_.front());
    items_.pop_front();
    return item;
  }

  void await_turn() {
    passes_turn_.acquire();
    if (dismissed_) throw Dismissed{};
  }

  void prepare() {
    try {
      await_turn();
      make_material(plan_, party_, channel_, *this);
    } catch (...) {
      error_ = std::current_exception();
    }
    finished_ = true;
    runs_turn_.release();
  }

  void put(Shared shares) override { keep({shares.size(), std::move(shares)}); }
  void put(int /*owner*/, std::size_t size, std::unique_ptr<OwnedMask> mask) override {
    keep({size, {}, std::move(mask)});
  }

  void keep(Item item) {
    kept_ += item.size;
    items_.push_back(std::move(item));
    if (kept_ < elements_ahead) return;
    kept_ = 0;
    party_.check();
    runs_turn_.release();
    await_turn();
  }

  JointPlan plan_;
  Channel& channel_;
  Party party_;
  std::deque<Item> items_;
  std::size_t kept_ = 0;

  std::binary_semaphore passes_turn_{0}, runs_turn_{0};
  bool dismissed_ = false, finished_ = false;
  std::exception_ptr error_;
  std::jthread pass_;
};

}  // namespace

Party JointPlan::party(Channel& channel, const Element& key_share) const {
  return {field,   parties,      channel, key_share, Hasher("mpcnn preprocessing").add(session).digest(),
          tactics, random_word()};
}

Element random_key_share(const Field& field) { return Draws(field).next(1).get(0); }

void prepare_jointly(const JointPlan& plan, Channel& channel, const Element& key_share, Outlet& outlet) {
  Party party = plan.party(channel, key_share);
  make_material(plan, party, channel, outlet);
}

std::unique_ptr<Supply> make_joint_supply(JointPlan plan, Channel& channel) {
  return std::make_unique<JointSupply>(std::move(plan), channel);
}

}  // namespace mpcnn
