#include "tools/cli/storage.hpp"

#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/sysinfo.h>

#include <charconv>
#include <limits>

#include "runtime/base/files.hpp"
#include "tools/cli/figures.hpp"
#include "vm/bytecode/steps.hpp"
#include "vm/state.hpp"

namespace mpcnn::cli {
namespace {

constexpr std::int64_t unlimited = std::numeric_limits<std::int64_t>::max();

std::int64_t limit_of(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) != 0 || limit.rlim_cur > unlimited
             ? unlimited
             : static_cast<std::int64_t>(limit.rlim_cur);
}

/// Empty if it cannot be read.
std::string system_file(const std::filesystem::path& path) {
  try {
    return std::string(text_of(read_file(path, 1 << 16)));
  } catch (const Error&) {
    return {};
  }
}

/// The least limit of this process's control group and those above it, in one hierarchy. `label` starts its
/// path in /proc/self/cgroup.
std::int64_t limit_in_hierarchy(std::string_view label, std::filesystem::path folder, const char* file) {
  const std::string groups = "\n" + system_file("/proc/self/cgroup");
  const std::size_t line = groups.find(label);
  if (line == std::string::npos) return unlimited;
  std::int64_t least = unlimited;
  const std::size_t start = line + label.size();
  for (const std::filesystem::path& part :
       std::filesystem::path(groups.substr(start, groups.find('\n', start) - start))) {
    if (part != "/") folder /= part;
    const std::string text = system_file(folder / file);
    std::int64_t limit = unlimited;
    std::from_chars(text.data(), text.data() + text.size(), limit);
    least = std::min(least, limit);
  }
  return least;
}

/// As a container or systemd sets it, in either version of control groups.
std::int64_t group_memory_limit() {
  return std::min(limit_in_hierarchy("\n0::", "/sys/fs/cgroup", "memory.max"),
                  limit_in_hierarchy(":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes"));
}

std::filesystem::path existing_part(const std::filesystem::path& folder) {
  std::error_code ignored;
  std::filesystem::path part = std::filesystem::absolute(folder, ignored);
  while (part.has_relative_path() && !std::filesystem::exists(part, ignored)) part = part.parent_path();
  return part;
}

}  // namespace

std::int64_t checkpoint_interval(const Options& options, const Program& program) {
  if (options.checkpoint_every) return *options.checkpoint_every;
  return options.state.empty() ? 0 : usual_checkpoint_interval(program);
}

CheckpointPlan prepared_plan(const Options& options, const Program& program) {
  if (options.from_step > step_count(program))
    fail(Failure::usage, "--from-step {}: the program has {} steps", options.from_step, step_count(program));
  return {options.checkpoint_every.value_or(0), options.from_step};
}

CheckpointPlan expected_plan(const std::filesystem::path& state, const Program& program, std::int64_t every) {
  return {every, state.empty() ? 0 : std::min(newest_checkpoint(state, program), step_count(program))};
}

void flush_results() {
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) fail("cannot write to standard output");
}

void check_disk(const std::vector<DiskUse>& uses) {
  std::map<dev_t, std::int64_t> claimed;
  for (const DiskUse& use : uses) {
    if (use.folder.empty() || use.bytes == 0) continue;
    const std::string name = printable(use.folder.string());
    if (use.in_one_file > limit_of(RLIMIT_FSIZE))
      fail("this run writes a file of about {} in {}, and the limit of ulimit -f is {}",
           size_text(use.in_one_file), name, size_text(limit_of(RLIMIT_FSIZE)));
    const std::filesystem::path present = existing_part(use.folder);
    struct stat folder {};
    struct statvfs disk {};
    // A file system that does not tell its size is given the benefit of the doubt.
    if (stat(present.c_str(), &folder) != 0 || statvfs(present.c_str(), &disk) != 0 || disk.f_blocks == 0)
      continue;
    add_times(claimed[folder.st_dev], use.bytes, 1);
    const auto free = static_cast<std::int64_t>(disk.f_bavail * disk.f_frsize);
    if (claimed[folder.st_dev] > free)
      fail("this run needs about {} of disk for {}, and {} is free", size_text(claimed[folder.st_dev]), name,
           size_text(free));
  }
}

void check_run_disk(const Options& options, const Program& program, const CheckpointPlan& plan, int parties) {
  const StateBytes state = state_bytes(program, plan);
  DiskUse shares{options.state, 0, state.largest}, results{options.out};
  add_times(shares.bytes, state.total, parties);
  for (const OutputDeclaration& output : program.outputs)
    add_times(results.bytes, 8 * element_count(output.shape), output.recipient == everyone ? parties : 1);
  check_disk({shares, results});
}

std::int64_t dealt_bytes(const Program& program, const Material& material) {
  // A share is a value and a MAC, of which the dealer writes one party's. Of a mask it writes only the MAC.
  std::int64_t bytes = 0;
  const auto packed = static_cast<std::int64_t>(program.field().bytes());
  add_times(bytes, material.shares, 2 * packed);
  add_times(bytes, material.masks + material.input_masks, -packed);
  // A word has a MAC of 8 bytes, and its bits take at most a third of that.
  add_times(bytes, material.boolean_shares, 11);
  add_times(bytes, bytes / 100 + std::int64_t{256} * program.parties, 1);
  return bytes;
}

void check_memory(std::int64_t needed, int processes) {
  struct sysinfo machine {};
  if (sysinfo(&machine) != 0) return;
  const auto swap = static_cast<std::int64_t>(machine.totalswap * machine.mem_unit);
  const auto present = static_cast<std::int64_t>(machine.totalram * machine.mem_unit);
  const std::int64_t allowed = std::min(group_memory_limit(), present) + swap;
  if (needed > allowed)
    fail("this run needs about {} of memory, and {} {}; use fewer rows, or work on them in batches",
         size_text(needed), allowed < present + swap ? "its control group may take" : "this machine has",
         size_text(allowed));
  for (const auto& [resource, flag] : {std::pair(RLIMIT_AS, 'v'), {RLIMIT_DATA, 'd'}})
    if (needed / processes > limit_of(resource))
      fail("this run needs about {} of memory in one process, and the limit of ulimit -{} is {}",
           size_text(needed / processes), flag, size_text(limit_of(resource)));
}

std::string storage_text(const Program& program) {
  std::string text;
  for (const StoredModel& model : program.stored) {
    const std::string line =
        fmt::format("  {} {}: {} values in {} tensor{}\n", model.loaded ? "loads" : "saves", model.name,
                    count_text(model.size()), model.tensors.size(), model.tensors.size() == 1 ? "" : "s");
    if (text.find(line) == std::string::npos) text += line;
  }
  if (const std::int64_t every = usual_checkpoint_interval(program); every > 0)
    text += fmt::format("  with --state, a checkpoint every {} of its {} steps\n", count_text(every),
                        count_text(step_count(program)));
  return text.empty() ? "" : "\nWhat is stored, as shares\n" + text;
}

}  // namespace mpcnn::cli
