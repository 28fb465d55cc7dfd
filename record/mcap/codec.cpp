#include "record/mcap/codec.hpp"

#include <lz4frame.h>
#include <zlib.h>
#include <zstd.h>

#include <memory>
#include <stdexcept>

namespace dempc::record::mcap {
namespace {

/// On logs, level 2 leaves a twentieth more, and level 5 takes three times as long.
constexpr int zstd_level = 3;
constexpr int shortest_match = 4;  ///< bytes; records differ every few

bool decompress_lz4(std::string_view bytes, std::string& out) {
  LZ4F_dctx* made = nullptr;
  LZ4F_createDecompressionContext(&made, LZ4F_VERSION);
  const std::unique_ptr<LZ4F_dctx, decltype(&LZ4F_freeDecompressionContext)> context(
      made, LZ4F_freeDecompressionContext);
  std::size_t written = out.size();
  std::size_t read = bytes.size();
  return context && LZ4F_decompress(made, out.data(), &written, bytes.data(), &read, nullptr) == 0 &&
         written == out.size();
}

}  // namespace

std::uint32_t checksum(std::string_view bytes, std::uint32_t before) {
  return bytes.empty() ? before
                       : static_cast<std::uint32_t>(
                             crc32_z(before, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

void compress(std::string_view bytes, std::string& out) {
  const std::size_t start = out.size();
  out.resize(start + ZSTD_compressBound(bytes.size()));
  thread_local const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                                  ZSTD_freeCCtx);
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, zstd_level);
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_minMatch, shortest_match);
  const std::size_t size =
      ZSTD_compress2(context.get(), &out[start], out.size() - start, bytes.data(), bytes.size());
  if (ZSTD_isError(size) != 0) {
    throw std::runtime_error(std::string("cannot compress a log: ") + ZSTD_getErrorName(size));
  }
  out.resize(start + size);
}

bool is_known_compression(std::string_view name) {
  return name.empty() || name == zstd_name || name == "lz4";
}

bool decompress(std::string_view name, std::string_view bytes, std::string& out) {
  if (name.empty()) {
    return bytes.size() == out.size() && bytes.copy(out.data(), out.size()) == out.size();
  }
  return name == zstd_name ? ZSTD_decompress(out.data(), out.size(), bytes.data(), bytes.size()) == out.size()
                           : decompress_lz4(bytes, out);
}

}  // namespace dempc::record::mcap
