#include "runtime/base/files.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <functional>

#include "runtime/base/error.hpp"

namespace mpcnn {
namespace {

namespace fs = std::filesystem;

std::string error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

class Files : public testing::Test {
 protected:
  Files() { fs::create_directory(folder); }
  ~Files() override { fs::remove_all(folder); }
  std::ptrdiff_t file_count() const { return std::distance(fs::directory_iterator(folder), {}); }

  const fs::path folder = testing::TempDir() + "mpcnn-files-" + std::to_string(getpid());
  const std::string path = folder / "model";
};

TEST_F(Files, Example) {
  write_file(path, bytes_of("weights"));
  EXPECT_EQ(text_of(read_file(path, 100)), "weights");
}

TEST_F(Files, AreReplacedAsAWhole) {
  for (const std::size_t size : {200'001, 65'536, 0}) {
    Bytes content(size);
    for (std::size_t i = 0; i < size; ++i) content[i] = static_cast<std::uint8_t>(i % 251);
    write_file(path, content);
    EXPECT_TRUE(read_file(path, size) == content) << size;
    EXPECT_EQ(file_count(), 1);
  }
}

TEST_F(Files, SecretsAreForTheOwnerAlone) {
  write_file(path, bytes_of("public"));
  write_file(path, bytes_of("key"), true);
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
}

TEST_F(Files, ErrorsNameTheFileAndTheCause) {
  EXPECT_EQ(error_of([&] { read_file(path, 9); }), "cannot read " + path + ": No such file or directory");
  EXPECT_EQ(error_of([&] { read_file(folder, 9); }), "cannot read " + folder.string() + ": Is a directory");
  EXPECT_EQ(error_of([&] { write_file(path + "/a", {}); }),
            "cannot write " + path + "/a: No such file or directory");
  write_file(path, Bytes(10));
  EXPECT_EQ(error_of([&] { read_file(path, 9); }), path + " is larger than the limit of 9 bytes");
}

TEST_F(Files, AFailedWriteKeepsTheOldContent) {
  write_file(path, bytes_of("old"));
  // A limit on the size of files stands in for a full disk.
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{100, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const std::string error = error_of([&] { write_file(path, Bytes(1000)); });
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);

  EXPECT_EQ(error, "cannot write " + path + ": File too large");
  EXPECT_EQ(text_of(read_file(path, 100)), "old");
  EXPECT_EQ(file_count(), 1);
}

TEST_F(Files, APipeIsWrittenToAndNotReplaced) {
  ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
  const int reader = open(path.c_str(), O_RDONLY | O_NONBLOCK);
  write_file(path, bytes_of("hello"));
  std::string received(5, ' ');
  EXPECT_EQ(read(reader, received.data(), received.size()), 5);
  close(reader);
  EXPECT_EQ(received, "hello");
  EXPECT_TRUE(fs::is_fifo(path));
}

}  // namespace
}  // namespace mpcnn
