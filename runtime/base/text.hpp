#pragma once

#include <string>
#include <string_view>

namespace mpcnn {

/// Text as editors save it, made plain: UTF-8 or UTF-16 with or without a byte-order mark, with any line
/// ends. Bytes that are no UTF-8 are read as Latin-1.
std::string decode_text(std::string_view bytes);

/// Whether `decode_text` needs no guess.
bool is_unicode(std::string_view bytes);

}  // namespace mpcnn
