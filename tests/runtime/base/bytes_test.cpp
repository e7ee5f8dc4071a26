#include "runtime/base/bytes.hpp"

#include <gmock/gmock.h>

#include <cmath>

#include "runtime/base/error.hpp"

namespace mpcnn {
namespace {

TEST(Bytes, Example) {
  ByteWriter writer;
  writer.u32(7);
  writer.text("weights");

  ByteReader reader(writer.bytes(), "the record");
  EXPECT_EQ(reader.u32(), 7);
  EXPECT_EQ(reader.text(), "weights");
  reader.expect_end();
}

TEST(Bytes, FixedNumbersAreLittleEndian) {
  ByteWriter writer;
  writer.u8(1);
  writer.raw(Bytes{2, 3});
  writer.u64(0xff0a090807060504);
  writer.f64(-0.0);
  const Bytes bytes = writer.take();
  EXPECT_EQ(bytes, (Bytes{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 0xff, 0, 0, 0, 0, 0, 0, 0, 0x80}));

  ByteReader reader(bytes, "the record");
  EXPECT_EQ(reader.u8(), 1);
  EXPECT_EQ(reader.u16(), 0x0302);
  EXPECT_EQ(reader.u64(), 0xff0a090807060504);
  EXPECT_TRUE(std::signbit(reader.f64()));
  EXPECT_EQ(reader.remaining(), 0);
}

TEST(Bytes, SmallVarintsAreShort) {
  const std::pair<std::int64_t, std::size_t> cases[] = {
      {0, 1}, {63, 1}, {-64, 1}, {64, 2}, {-65, 2}, {8192, 3}, {INT64_MAX, 10}, {INT64_MIN, 10}};
  for (const auto& [value, length] : cases) {
    ByteWriter writer;
    writer.varint(value);
    EXPECT_EQ(writer.bytes().size(), length) << value;
    EXPECT_EQ(ByteReader(writer.bytes(), "the record").varint(), value);
  }
}

TEST(Bytes, MalformedInputIsRefusedWithAReason) {
  const std::pair<Bytes, const char*> cases[] = {
      {{1, 0}, "is cut off: it ends 2 bytes too soon"},
      {{1, 0, 0, 0, 0x80}, "is cut off: it ends 1 bytes too soon"},
      {{1, 0, 0, 0, 6, 'a', 'b'}, "is damaged: a list of 3 items cannot fit in the 2 bytes left"},
      {{1, 0, 0, 0, 1}, "is damaged: a list of -1 items cannot fit in the 0 bytes left"},
      {{1, 0, 0, 0, 2, 'a', 'b', 'c'}, "is damaged: 2 bytes follow its end"},
      {Bytes(20, 0x80), "is damaged: a number runs past 64 bits"}};
  for (const auto& malformed : cases) {
    const auto read = [&] {
      ByteReader reader(malformed.first, "the record");
      reader.u32();
      reader.text();
      reader.expect_end();
    };
    EXPECT_THAT(read, testing::ThrowsMessage<Error>(std::string("the record ") + malformed.second));
  }
}

TEST(Bytes, PrintableEscapesWhatATerminalCouldMisread) {
  const std::pair<std::string_view, std::string_view> cases[] = {
      {"plain, é, € and 😀", "plain, é, € and 😀"},
      {"\x1b[2J\n\x7f", R"(\x1b[2J\x0a\x7f)"},
      {std::string_view("\0", 1), R"(\x00)"},
      {"\xc2\x9b", R"(\xc2\x9b)"},                   // A control character past ASCII.
      {"\xc0\xaf", R"(\xc0\xaf)"},                   // Overlong.
      {"\xe2\x82", R"(\xe2\x82)"},                   // Cut off.
      {"\xe2(x", R"(\xe2(x)"},                       // Not continued.
      {"\xed\xa0\x80", R"(\xed\xa0\x80)"},           // A surrogate.
      {"\xf4\x90\x80\x80", R"(\xf4\x90\x80\x80)"}};  // Past the last code point.
  for (const auto& [text, expected] : cases) EXPECT_EQ(printable(text), expected);
}

}  // namespace
}  // namespace mpcnn
