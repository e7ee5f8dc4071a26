#include <algorithm>
#include <numeric>

#include "runtime/data/outputs.hpp"
#include "runtime/net/network.hpp"
#include "tools/cli/loading.hpp"
#include "tools/cli/node.hpp"
#include "tools/cli/progress.hpp"
#include "tools/cli/results.hpp"
#include "tools/process/supervisor.hpp"

namespace mpcnn::cli {
namespace {

enum class Note : std::uint8_t { progress, line };

std::string node_name(const Program& program, int node) {
  return node == program.parties ? "the dealer" : fmt::format("party {}", node);
}

struct Connection {
  std::unique_ptr<Channel> channel;
  Roster roster;
};

/// Makes fresh keys, learns everyone's address and public key through the supervisor, and connects.
Connection join_run(Link& link, const Program& program, int self) {
  const Identity identity = generate_identity();
  Listener listener(identity, "127.0.0.1");
  ByteWriter mine;
  mine.text(listener.address());
  mine.raw(identity.public_key);
  const Bytes everyones = link.exchange(mine.bytes());

  ByteReader reader(everyones, "the roster");
  Roster roster;
  for (int node = 0; node <= program.parties; ++node) {
    roster.push_back({node_name(program, node), reader.text()});
    std::ranges::copy(reader.raw(sizeof(LinkKey)), roster.back().public_key.begin());
  }
  return {connect(std::move(listener), roster, self), roster};
}

/// Party 0 tells of the progress, and an output's first recipient of its parts.
Observer observer_for(Link& link, int party) {
  Observer observer;
  if (party == 0)
    observer.progress = [&link, watch = Stopwatch(), told = 0.0](double done) mutable {
      if (watch.seconds() < told + 0.05) return;
      told = watch.seconds();
      ByteWriter note;
      note.u8(static_cast<std::uint8_t>(Note::progress));
      note.f64(done);
      link.note(note.bytes());
    };
  observer.partial_output = [&link, party](const OutputDeclaration& output, std::span<const double> values) {
    if (party != std::max(0, output.recipient)) return;
    ByteWriter note;
    note.u8(static_cast<std::uint8_t>(Note::line));
    note.text(partial_output_line(output, values));
    link.note(note.bytes());
  };
  return observer;
}

Bytes be_party(Link& link, const Program& program, int party, const std::vector<InputFile>& files, bool head,
               const Tactics& tactics) {
  // No process goes past `join_run` until all have their inputs, so a bad file stops the run before any
  // preprocessing.
  std::vector<InputRows> rows = load_inputs(program.inputs, files, party, head);
  const Connection connection = join_run(link, program, party);
  const PartyOutcome outcome = take_part(*connection.channel, {program, connection.roster, tactics},
                                         std::move(rows), observer_for(link, party));

  ByteWriter result;
  result.varint(outcome.traffic.rounds);
  result.varint(outcome.traffic.bytes);
  for (const Output& output : outcome.outputs)
    for (const double value : output.values) result.f64(value);
  return result.take();
}

Bytes be_dealer(Link& link, const Program& program, const Tactics& tactics) {
  const Connection connection = join_run(link, program, program.parties);
  deal(*connection.channel, {program, connection.roster, tactics}, {});
  return {};
}

PartyOutcome read_result(const Program& program, int party, ByteView bytes) {
  ByteReader reader(bytes, "a party's result");
  PartyOutcome outcome{.traffic = {reader.varint(), reader.varint()}};
  for (const OutputDeclaration& declaration : program.outputs) {
    if (declaration.recipient != everyone && declaration.recipient != party) continue;
    std::vector<double> values(static_cast<std::size_t>(element_count(declaration.shape)));
    for (double& value : values) value = reader.f64();
    outcome.outputs.push_back({declaration, std::move(values)});
  }
  reader.expect_end();
  return outcome;
}

std::vector<ChildResult> run_processes(const Options& options, const Program& program, const Tactics& tactics,
                                       const std::vector<InputFile>& files) {
  Supervisor supervisor;
  for (int party = 0; party < program.parties; ++party)
    supervisor.spawn(node_name(program, party), [&, party](Link& link) {
      return be_party(link, program, party, files, options.head, tactics);
    });
  supervisor.spawn(node_name(program, program.parties),
                   [&](Link& link) { return be_dealer(link, program, tactics); });
  ByteWriter roster;
  for (const Bytes& entry : supervisor.gather()) roster.raw(entry);
  supervisor.broadcast(roster.bytes());

  std::fputs(dealer_notice, stderr);
  Progress progress(options.quiet);
  return supervisor.wait([&](std::size_t /*child*/, ByteView bytes) {
    ByteReader note(bytes, "a note");
    if (static_cast<Note>(note.u8()) == Note::progress)
      progress.advance(note.f64());
    else
      progress.say(note.text());
  });
}

std::filesystem::path folder_of(const Options& options, int party) {
  return std::filesystem::path(options.out) / fmt::format("party-{}", party);
}

}  // namespace

void local_command(const Options& options) {
  const Stopwatch watch;
  const Program program = load_program(options);
  const std::vector<InputFile> files = input_files(options, program);
  const Tactics tactics = tactics_of(options, program);
  const Requirements needs = requirements_of(program, tactics);
  check_memory(std::accumulate(needs.memory.begin(), needs.memory.end(), std::int64_t{0}));
  if (!options.out.empty()) prepare_output_folder(options.out);

  const std::vector<ChildResult> children = run_processes(options, program, tactics, files);

  RunResults results{.seconds = watch.seconds(), .secure = true};
  std::vector<std::vector<Output>> by_party;
  for (int party = 0; party < program.parties; ++party) {
    PartyOutcome outcome = read_result(program, party, children[party].result);
    results.rounds = outcome.traffic.rounds;
    results.bytes_sent.push_back(outcome.traffic.bytes);
    results.memory.push_back(children[party].peak_memory_bytes);
    by_party.push_back(std::move(outcome.outputs));
  }
  for (const OutputDeclaration& declaration : program.outputs)
    results.outputs.push_back(
        *std::ranges::find(by_party[std::max(0, declaration.recipient)], declaration, &Output::declaration));
  print_results(options, results);
  for (int party = 0; party < program.parties && !options.out.empty(); ++party) {
    if (by_party[party].empty()) continue;
    prepare_output_folder(folder_of(options, party));
    write_outputs(folder_of(options, party), by_party[party]);
  }
}

}  // namespace mpcnn::cli
