#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "record/file.hpp"
#include "record/mcap/format.hpp"

namespace dempc::record::mcap {

struct Record {
  Opcode opcode{};
  std::string_view content;  ///< valid until the next call of the reader
};

/// Why a reader has no record to give.
enum class Ending : std::uint8_t {
  cut_short,  ///< or still being written
  complete,
  not_mcap,
  damaged,
  compressed,  ///< in a way that is not known
};

/// Reads channels, metadata, messages and attachments from front to back, in and out of chunks. It needs
/// no index, trusts no length, and checks what has a checksum. Only a failure of the file system throws, as
/// std::system_error.
class Reader {
 public:
  explicit Reader(const std::filesystem::path& path, bool with_attachments = false);

  /// Passes over all but the last chunks, and so reads the end of a long file quickly. Call it first.
  void keep_last(std::size_t chunks);
  /// After `cut_short` it may be called again, and goes on if the file has grown.
  std::optional<Record> next();

  [[nodiscard]] Ending ending() const { return ending_; }
  [[nodiscard]] std::uint64_t offset() const { return offset_; }
  [[nodiscard]] const File& file() const { return file_; }

 private:
  /// The next `size` bytes, if the file has them.
  std::optional<std::string_view> peek(std::size_t size);
  bool pass_magic();
  bool enter_chunk(std::uint64_t length);
  bool load_chunk(std::uint64_t length);
  bool follow_sealed_chunk();
  bool pass_record(Opcode opcode, std::uint64_t length);
  std::optional<Record> next_in_chunk();
  std::optional<Record> checked(Record record);
  [[nodiscard]] bool wanted(Opcode opcode) const;

  File file_;
  bool with_attachments_;
  Ending ending_ = Ending::cut_short;
  std::uint64_t offset_ = 0;
  std::vector<char> window_;
  std::uint64_t window_start_ = 0;
  std::size_t window_size_ = 0;
  std::uint64_t first_chunk_ = 0;  ///< those before it are passed over
  std::uint64_t open_chunk_ = 0;   ///< the head of the loose records that are being read; 0 if there are none
  bool sealed_ = false;            ///< the writer has since put a chunk in their place
  std::uint64_t seen_ = 0;         ///< bytes of that chunk's records that were read while they were loose
  std::string chunk_;
  std::string_view in_chunk_;  ///< what is left of it
};

}  // namespace dempc::record::mcap
