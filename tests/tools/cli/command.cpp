#include "tests/tools/cli/command.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "runtime/base/error.hpp"
#include "runtime/base/files.hpp"
#include "runtime/data/outputs.hpp"

namespace mpcnn {

Workplace::Workplace() { std::filesystem::create_directory(path("tmp")); }

void Workplace::write(const std::string& name, const std::string& text) const {
  write_file(path(name), bytes_of(text));
}

void Workplace::write_npy(const std::string& name, const Shape& shape,
                          const std::vector<double>& values) const {
  write_outputs(scratch_.path(), {{{.name = name, .shape = shape}, values}});
}

std::string Workplace::read(const std::string& name) const {
  return std::string(text_of(read_file(path(name), 1 << 24)));
}

pid_t Workplace::start(const std::string& words, const std::string& environment) const {
  write("stderr", "");
  const std::string line = fmt::format("cd '{}' && exec env TMPDIR=tmp {} '{}' >stdout 2>>stderr {}",
                                       scratch_.path().string(), environment, MPCNN_COMMAND, words);
  const pid_t process = fork();
  if (process != 0) return process;
  std::signal(SIGINT, SIG_DFL);
  execl("/bin/sh", "sh", "-c", line.c_str(), nullptr);
  _exit(127);
}

Finished Workplace::finish(pid_t process) const {
  int status = 0;
  if (waitpid(process, &status, 0) != process) fail("the command was lost");
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), read("stdout"), read("stderr")};
}

}  // namespace mpcnn
