#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "record/file.hpp"

namespace dempc::record::mcap {

/// Schema and channel records. Channels are numbered from 0.
struct Definitions {
  std::string schemas;
  std::string channels;
  std::uint16_t schema_count = 0;
  std::uint16_t channel_count = 0;
};

/// Writes an MCAP file in memory that does not grow with it. Failures throw std::system_error.
///
/// Messages go out loose, after a private record of the size of a chunk's head. When there are enough, a
/// chunk with a checksum takes their place. A flush thus costs one write and no chunk, and whenever the
/// process dies, any streaming reader gets all that was flushed. There is no index of messages: it would be
/// larger than the messages are once compressed.
class Writer {
 public:
  /// `definitions` must outlive the writer. A `durable` one syncs each flush to the disk. It does not
  /// compress, as that writes over records that a power cut must not take.
  Writer(const std::filesystem::path& path, const Definitions& definitions, std::size_t buffer_size,
         bool durable);

  /// Both come before the first message. `entries` is a packed list of keys and values.
  void add_metadata(std::string_view name, std::string_view entries);
  void add_attachment(std::string_view name, std::string_view media_type, std::string_view content);

  /// Room for the `size` bytes of a message, to be filled before the next call. Times must not fall.
  std::span<char> add_message(std::uint16_t channel, std::uint64_t time_ns, std::size_t size);

  void flush();
  /// Adds the summary section and the footer.
  void finish();

  [[nodiscard]] std::uint64_t size() const { return written_ + used_; }

 private:
  std::span<char> reserve(std::size_t size);
  void append(std::string_view bytes);
  void open_chunk(std::uint64_t time_ns);
  void seal_chunk();
  void drain();
  [[nodiscard]] std::string statistics() const;

  File file_;
  const Definitions* definitions_;
  std::size_t buffer_size_;
  std::vector<char> buffer_;
  std::size_t used_ = 0;
  std::uint64_t written_ = 0;

  bool durable_;
  bool unsynced_ = false;

  std::vector<std::uint64_t> messages_;  ///< by channel
  std::uint64_t chunk_start_ = 0;        ///< 0 while none is open
  std::uint64_t chunk_time_ = 0;
  std::uint64_t first_time_ = 0;
  std::uint64_t last_time_ = 0;
  std::uint32_t chunks_ = 0;
  std::uint32_t attachments_ = 0;
  std::uint32_t metadata_ = 0;
  std::string attachment_indexes_;
  std::string metadata_indexes_;
};

}  // namespace dempc::record::mcap
