#include <numeric>

#include "runtime/prep/draws.hpp"
#include "runtime/prep/order.hpp"
#include "runtime/prep/shards.hpp"
#include "runtime/spdz/agreement.hpp"
#include "runtime/store/share_file.hpp"
#include "tools/cli/figures.hpp"
#include "tools/cli/member.hpp"
#include "tools/cli/progress.hpp"
#include "tools/cli/shard_option.hpp"
#include "tools/cli/sources.hpp"
#include "tools/cli/storage.hpp"

namespace mpcnn::cli {
namespace {

class FileOutlet : public Outlet {
 public:
  explicit FileOutlet(ShareWriter& file) : file_(file) {}

  void put(Shared shares) override { file_.write(shares); }
  void put(int owner, std::size_t size, std::unique_ptr<OwnedMask> mask) override {
    file_.write(*mask, owner, size);
  }

 private:
  ShareWriter& file_;
};

/// What a SpentLedger knows a set of shards by.
Digest key_identity(const Element& key_share) {
  Hasher hash("mpcnn spent key");
  for (const std::uint64_t limb : key_share.limbs) hash.add(limb);
  return hash.digest();
}

/// One party's side of `prep`.
class Preparation {
 public:
  Preparation(const Options& options, const Member& member)
      : options_(options),
        member_(member),
        plan_(member.plan()),
        header_(plan_.material_header(member.self(), prepared_plan(options, plan_.program))),
        needs_(requirements_of(plan_.program, plan_.tactics, header_.checkpoints)),
        ledger_(SpentLedger::beside(options.key)) {}

  void make_shard(const ShardPlace& place) {
    const Digest job =
        Hasher("mpcnn job").add(purpose()).add(place.count).add(bytes_of(options_.job)).digest();
    ShardSummary summary{plan_.program.field_bits, purpose(), job, member_.self(), place, {},
                         common_key_share(job)};
    Order order;
    Digest finished{};
    const std::unique_ptr<Channel> channel = member_.join([&] {
      refuse_spent(summary);
      finished = finished_session(summary);
      order = counted_order();
      check_room(finished == Digest{} ? shard_bytes(order, place) : 0, 0);
      print_source_warnings(plan_, needs_);
    });
    with_channel(*channel, [&] {
      const Digest session = agree_all(*channel, Hasher("mpcnn shard").add(place.index).add(job).digest());
      if (all_have(*channel, finished))
        return say(fmt::format("Shard {}/{} was finished before.\n", place.index, place.count));
      try {
        Progress progress(options_.quiet);
        const Observer observer = progress.observer();
        prepare_shard(joint_plan(plan_, session, header_.checkpoints, observer), *channel, order, summary,
                      options_.out, observer.progress);
      } catch (const Error& error) {
        if (error.kind() != Failure::cheating) throw;
        retire_keys(plan_, member_.self());
        static_cast<void>(ledger_.spend(key_identity(summary.key_share)));
        throw;
      }
      say(fmt::format(
          "{} is finished. Once all shards are in one folder, mpcnn prep without --shard joins them.\n",
          printable(shard_folder(options_.out, place).string())));
    });
  }

  /// Joins the folder's shards, if it has any.
  void make_file() {
    const std::filesystem::path path =
        std::filesystem::path(options_.out) / fmt::format("party-{}.material", member_.self());
    std::vector<ShardSummary> shards;
    Order order;
    const std::unique_ptr<Channel> channel = member_.join([&] {
      refuse_unused(path);
      shards = read_shards(options_.out);
      const std::int64_t bytes = source_needs().disk;
      check_room(bytes, bytes);
      if (shards.empty()) return print_source_warnings(plan_, needs_);
      if (shards[0].purpose != purpose() || shards[0].party != member_.self())
        fail(
            "the shards in {} were made for another program, cluster, party, plan of checkpoints or "
            "--insecure-key-bits",
            printable(options_.out));
      refuse_spent(shards[0]);
      order = counted_order();
    });
    with_channel(*channel, [&] {
      Hasher sessions("mpcnn shards");
      for (const ShardSummary& shard : shards) sessions.add(shard.session);
      const Digest session = agree_all(*channel, sessions.digest());
      // Copies of the shards may be joined under another ledger. Of such files, the run's ledger admits one.
      header_.batch = shards.empty() ? session : batch_under(shards[0].job, session);
      say(shards.empty() ? source_notice(plan_, needs_) : fmt::format("Joining {} shards.\n", shards.size()));
      try {
        write_material(*channel, session, path, shards, order);
      } catch (const Error& error) {
        if (error.kind() == Failure::cheating) retire_keys(plan_, member_.self());
        // A failed check gives away the key, which a file from another join would have too.
        if (!shards.empty()) static_cast<void>(ledger_.spend(header_.identity()));
        throw;
      }
      // Nobody reports success unless all have their files.
      agree(*channel, plan_.program.parties, {}, true);
    });
    say(fmt::format("{} ({}) serves one mpcnn run --material.\n", printable(path.string()),
                    size_text(static_cast<std::int64_t>(std::filesystem::file_size(path)))));
  }

 private:
  void say(const std::string& text) const {
    if (!options_.quiet) std::fputs(text.c_str(), stderr);
  }

  PreparationNeeds source_needs() const {
    return preparation_needs(plan_, needs_).value_or(PreparationNeeds{});
  }

  Digest purpose() const {
    MaterialHeader common = header_;
    common.party = 0;
    common.batch = {};
    Hasher hash("mpcnn purpose");
    hash.add(material_header_bytes(common, MaterialLayout::shares));
    for (const RosterEntry& node : plan_.roster) hash.add(node.public_key);
    return hash.digest();
  }

  /// Every host of a party has its secret key, so the shards need nothing else in common.
  Element common_key_share(const Digest& job) const {
    Hasher hash("mpcnn shards' key");
    hash.add(member_.identity().secret_key).add(job);
    return Draws(plan_.program.field(), hash.digest()).next(1).get(0);
  }

  Order counted_order() const {
    return count_order(plan_.program.field(), joint_plan(plan_, {}, header_.checkpoints).work);
  }

  std::int64_t shard_bytes(const Order& order, const ShardPlace& place) const {
    std::int64_t bytes = 0;
    for (const auto& [article, units] : order)
      for (const std::size_t size : article.part_sizes())
        add_times(bytes, place.part_of(units),
                  static_cast<std::int64_t>(2 * size * plan_.program.field().bytes()));
    return bytes;
  }

  void check_room(std::int64_t disk, std::int64_t in_one_file) const {
    check_memory(needs_.memory[member_.self()] / 2 + source_needs().memory.at(member_.self()));
    check_disk({{options_.out, disk, in_one_file}});
    make_private_folder(options_.out);
  }

  void refuse_spent(const ShardSummary& shard) const {
    MaterialHeader joined = header_;
    joined.batch = shard.job;
    if (ledger_.contains(key_identity(shard.key_share)) || ledger_.contains(joined.identity()))
      fail(
          "the shards of this job were joined before, or a party cheated in one; make new ones with another "
          "--job");
  }

  void refuse_unused(const std::filesystem::path& path) const {
    try {
      const MaterialFile file(path, ledger_);
    } catch (const Error&) {
      return;  // It is absent, damaged or used.
    }
    fail("{} holds material that is still unused; remove it, or name another --out",
         printable(path.string()));
  }

  /// The session that finished this shard, or zeros.
  Digest finished_session(const ShardSummary& due) const {
    std::optional<ShardSummary> found;
    try {
      found = read_shard(options_.out, due.place);
    } catch (const Error& damage) {
      say(fmt::format("{}\nThe shard is made again.\n", damage.what()));
    }
    if (!found || ledger_.contains(key_identity(found->key_share))) return {};
    if (found->key_share != due.key_share)
      fail("{} is a finished shard of another program, party or job; remove it, or name another --out",
           printable(shard_folder(options_.out, due.place).string()));
    return found->session;
  }

  bool all_have(Channel& channel, const Digest& finished) const {
    bool alike = finished != Digest{};
    for (int peer = 0; peer < plan_.program.parties; ++peer)
      if (peer != channel.self()) channel.send(peer, Message(Bytes(finished.begin(), finished.end())));
    for (int peer = 0; peer < plan_.program.parties; ++peer)
      if (peer != channel.self())
        alike &= std::ranges::equal(channel.receive(peer, finished.size()).bytes(), finished);
    return alike;
  }

  /// Returns the identity of the session.
  Digest agree_all(Channel& channel, const Digest& shards) const {
    agree_on(channel, plan_, true);
    return agree(channel, plan_.program.parties,
                 {{"another choice of --checkpoint-every or --from-step", purpose()},
                  {"another --shard or --job, or other shards in its folder", shards}},
                 true);
  }

  void write_material(Channel& channel, const Digest& session, const std::filesystem::path& path,
                      const std::vector<ShardSummary>& shards, const Order& order) const {
    const Element key_share = shards.empty() ? random_key_share(plan_.program.field()) : shards[0].key_share;
    ShareWriter file(path, header_, key_share);
    FileOutlet outlet(file);
    Progress progress(options_.quiet);
    const JointPlan plan = joint_plan(plan_, session, header_.checkpoints, progress.observer());
    if (shards.empty()) {
      prepare_jointly(plan, channel, key_share, outlet);
    } else {
      if (!ledger_.spend(key_identity(key_share))) refuse_spent(shards[0]);
      const auto remove = [this](const ShardSummary* first) {
        remove_shards(options_.out, first->place.count);
      };
      const std::unique_ptr<const ShardSummary, decltype(remove)> spent(shards.data(), remove);
      join_shards(plan, channel, order, shards, options_.out, outlet);
    }
    file.commit();
  }

  const Options& options_;
  const Member& member_;
  const Plan& plan_;
  MaterialHeader header_;
  Requirements needs_;
  SpentLedger ledger_;
};

}  // namespace

void prep_command(const Options& options) {
  const std::optional<ShardPlace> place = shard_place(options.shard);
  const Member member(options, Member::Role::preparing, place ? std::optional(place->index) : std::nullopt);
  Preparation preparation(options, member);
  place ? preparation.make_shard(*place) : preparation.make_file();
}

}  // namespace mpcnn::cli
