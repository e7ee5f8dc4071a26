#include <fmt/format.h>

#include <algorithm>

#include "runtime/data/outputs.hpp"
#include "runtime/net/cluster.hpp"
#include "runtime/net/network.hpp"
#include "tools/cli/loading.hpp"
#include "tools/cli/node.hpp"
#include "tools/cli/progress.hpp"
#include "tools/cli/results.hpp"

namespace mpcnn::cli {
namespace {

/// One machine's place in a cluster.
class Member {
 public:
  Member(const Options& options, bool deals)
      : options_(options),
        cluster_(read_cluster(options.cluster)),
        identity_(read_key_file(options.key)),
        program_(load_program(options)) {
    self_ =
        static_cast<int>(std::ranges::find(cluster_.roster, identity_.public_key, &RosterEntry::public_key) -
                         cluster_.roster.begin());
    if (self_ > cluster_.parties())
      fail("{} does not list the key in {}; add the lines that mpcnn keygen printed",
           printable(options.cluster), printable(options.key));
    if ((self_ == cluster_.parties()) != deals)
      fail(Failure::usage, "{} is the key of {}, who uses mpcnn {}", printable(options.key),
           cluster_.roster[self_].name, deals ? "run" : "deal");
    if (program_.parties != cluster_.parties())
      fail("the program is for {0} parties, and {1} lists {2}; compile it with --parties {2}",
           program_.parties, printable(options.cluster), cluster_.parties());
  }

  int self() const { return self_; }
  const Program& program() const { return program_; }
  Plan plan() const { return {program_, cluster_.roster, tactics_for(cluster_.network, program_)}; }

  std::unique_ptr<Channel> join() const {
    const std::string& address = cluster_.roster[self_].address;
    const std::string everywhere =
        (address.starts_with('[') ? "[::]" : "0.0.0.0") + address.substr(address.rfind(':'));
    const auto say_absent = [](const std::string& absent) { fmt::print(stderr, "Waiting for {}\n", absent); };
    return connect(Listener(identity_, options_.listen.empty() ? everywhere : options_.listen),
                   cluster_.roster, self_,
                   {std::chrono::seconds(options_.timeout), std::chrono::seconds(options_.wait), say_absent});
  }

 private:
  const Options& options_;
  Cluster cluster_;
  Identity identity_;
  Program program_;
  int self_ = 0;
};

/// A party's files hold its own rows, whether or not `--input` says so.
std::vector<InputRows> own_rows(const Options& options, const Program& program, int self) {
  std::vector<InputDeclaration> own = program.inputs;
  for (InputDeclaration& input : own)
    for (int party = 0; party < program.parties; ++party) input.rows[party] *= party == self ? 1 : 0;
  std::vector<InputFile> files;
  for (const std::string& option : options.inputs) {
    InputFile& file = files.emplace_back(parse_input_option(option));
    if (file.party.value_or(self) != self)
      fail(Failure::usage, "--input {}: this is party {}", printable(option), self);
  }
  check_bindings(own, files);
  for (InputFile& file : files) file.party = self;
  return load_inputs(program.inputs, files, self, options.head);
}

}  // namespace

void keygen_command(const Options& options) {
  if (options.name.empty() && !options.dealer) fail(Failure::usage, "--name must not be empty");
  try {
    check_address(options.address);
  } catch (const Error& error) {
    fail(Failure::usage, "--address: {}", error.what());
  }
  const Identity identity = generate_identity();
  const std::string lines =
      cluster_lines(options.dealer ? "" : options.name, options.address, identity.public_key);
  write_key_file(options.key, identity);
  std::fputs(lines.c_str(), stdout);
  fmt::print(stderr, "The secret key is in {}. The lines above are public, and go into the cluster file.\n",
             printable(options.key));
}

void deal_command(const Options& options) {
  const Member member(options, true);
  const std::unique_ptr<Channel> channel = member.join();
  Progress progress(options.quiet);
  deal(*channel, member.plan(), progress.observer());
}

void run_command(const Options& options) {
  const Stopwatch watch;
  const Member member(options, false);
  const Requirements needs = requirements_of(member.program(), member.plan().tactics);
  std::vector<InputRows> rows;
  try {
    rows = own_rows(options, member.program(), member.self());
    check_memory(needs.memory[member.self()]);
    if (!options.out.empty()) prepare_output_folder(options.out);
  } catch (const Error& cause) {
    if (cause.kind() == Failure::usage) throw;
    fmt::print(stderr,
               "{}\nThe others will learn that this party is not ready, but not why. Ctrl-C skips that.\n",
               cause.what());
    try {
      decline(*member.join(), member.plan());
    } catch (const Error&) {
      // It always ends in an error, and the cause matters more.
    }
    throw;
  }

  const std::unique_ptr<Channel> channel = member.join();
  std::fputs(dealer_notice, stderr);
  PartyOutcome outcome;
  {
    Progress progress(options.quiet);
    outcome = take_part(*channel, member.plan(), std::move(rows), progress.observer());
  }
  RunResults results{std::move(outcome.outputs), outcome.traffic.rounds, needs.bytes_sent, watch.seconds(),
                     true};
  results.bytes_sent[member.self()] = outcome.traffic.bytes;
  print_results(options, results);
  if (!options.out.empty()) write_outputs(options.out, results.outputs);
}

}  // namespace mpcnn::cli
