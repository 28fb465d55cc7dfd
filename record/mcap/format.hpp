#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

/// The MCAP container, version 0 (https://mcap.dev/spec). A record is an opcode, a length and its fields.
namespace dempc::record::mcap {

static_assert(std::endian::native == std::endian::little, "integers are copied as they lie in memory");

inline constexpr std::string_view magic{"\x89MCAP0\r\n", 8};

enum class Opcode : std::uint8_t {
  header = 0x01,
  footer = 0x02,
  schema = 0x03,
  channel = 0x04,
  message = 0x05,
  chunk = 0x06,
  attachment = 0x09,
  attachment_index = 0x0a,
  statistics = 0x0b,
  metadata = 0x0c,
  metadata_index = 0x0d,
  summary_offset = 0x0e,
  data_end = 0x0f,
  // Private records, which other readers skip.
  open_chunk = 0x80,  ///< the room for a chunk's head
  leftover = 0x81,    ///< what follows a chunk that has shrunk, until the file is cut
};

inline constexpr std::size_t record_head = 9;
inline constexpr std::size_t message_head = record_head + 22;
inline constexpr std::size_t chunk_head = record_head + 40;  ///< without compression

template <typename Number>
void put(std::string& out, Number number) {
  const std::size_t at = out.size();
  out.resize(at + sizeof number);
  std::memcpy(&out[at], &number, sizeof number);
}

/// Strings, maps and arrays follow their length in bytes.
inline void put_sized(std::string& out, std::string_view bytes) {
  put(out, static_cast<std::uint32_t>(bytes.size()));
  out += bytes;
}

/// Fields one after another: numbers by their own width, anything else by put_sized.
template <typename... Field>
std::string pack(const Field&... field) {
  std::string out;
  const auto add = [&out]<typename One>(const One& one) {
    if constexpr (std::is_arithmetic_v<One> || std::is_enum_v<One>) {
      put(out, one);
    } else {
      put_sized(out, one);
    }
  };
  (add(field), ...);
  return out;
}

inline std::string frame(Opcode opcode, std::string_view content) {
  return pack(opcode, std::uint64_t{content.size()}).append(content);
}

/// Takes fields off the front of some bytes. Past their end it gives zeros, and is no longer good.
class Fields {
 public:
  explicit Fields(std::string_view bytes) : rest_(bytes) {}

  std::string_view bytes(std::uint64_t count) {
    good_ = good_ && count <= rest_.size();
    const std::string_view front = good_ ? rest_.substr(0, count) : std::string_view{};
    rest_.remove_prefix(good_ ? count : rest_.size());
    return front;
  }

  template <typename Number>
  Number take() {
    Number number{};
    if (const std::string_view front = bytes(sizeof number); good_) {
      std::memcpy(&number, front.data(), front.size());
    }
    return number;
  }

  std::string_view sized() { return bytes(take<std::uint32_t>()); }
  [[nodiscard]] std::string_view rest() const { return rest_; }
  [[nodiscard]] bool good() const { return good_; }

 private:
  std::string_view rest_;
  bool good_ = true;
};

}  // namespace dempc::record::mcap
