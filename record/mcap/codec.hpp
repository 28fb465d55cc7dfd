#pragma once

#include <cstdint>
#include <string>
#include <string_view>

/// The checksum and the compression of chunks.
namespace dempc::record::mcap {

inline constexpr std::string_view zstd_name = "zstd";

/// CRC-32, carried on from that of the bytes `before`.
std::uint32_t checksum(std::string_view bytes, std::uint32_t before = 0);

/// Appends `bytes` as one zstd frame.
void compress(std::string_view bytes, std::string& out);

[[nodiscard]] bool is_known_compression(std::string_view name);

/// False unless `bytes` give exactly as many bytes as `out` has.
bool decompress(std::string_view name, std::string_view bytes, std::string& out);

}  // namespace dempc::record::mcap
