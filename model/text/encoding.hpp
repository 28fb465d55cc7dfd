#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

#include "model/text/place.hpp"

namespace dempc::model {

/// The bytes of a file of at most `limit` bytes. Errors are reported at `named_at`.
std::string read_limited(const std::filesystem::path& file, std::size_t limit, const Place& named_at);

/// UTF-8 with `\n` line ends and no byte-order mark, from UTF-8, UTF-16, UTF-32 or Windows-1252.
std::string decode_text(std::string_view bytes, const Place& file);

/// `bytes` if they are UTF-8, otherwise their reading as Windows-1252.
std::string to_utf8(std::string_view bytes);

}  // namespace dempc::model
