#include "record/mcap/reader.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <deque>
#include <thread>
#include <utility>

#include "record/mcap/codec.hpp"

namespace dempc::record::mcap {
namespace {

/// Far above the largest message, and the largest attachment, that a scenario can give rise to.
constexpr std::uint64_t longest_record = std::uint64_t{1} << 28U;

}  // namespace

Reader::Reader(const std::filesystem::path& path, bool with_attachments)
    : file_(path, File::Mode::read),
      with_attachments_(with_attachments),
      window_(file_.stays_open() ? 16384 : 4096) {}

std::optional<std::string_view> Reader::peek(std::size_t size) {
  if (offset_ < window_start_ || offset_ + size > window_start_ + window_size_) {
    if (size > window_.size() && offset_ + size <= file_.size()) {
      window_.resize(size);
    }
    window_start_ = offset_;
    window_size_ = file_.read(offset_, window_);
    // Loose records count only if they were still loose after they had been read.
    if (std::array<char, 1> opcode{}; open_chunk_ > 0 && file_.read(open_chunk_, opcode) == 1) {
      sealed_ = static_cast<Opcode>(opcode[0]) == Opcode::chunk;
    }
    if (window_size_ < size || sealed_) {
      return std::nullopt;
    }
  }
  return std::string_view(window_.data() + (offset_ - window_start_), size);
}

void Reader::keep_last(std::size_t chunks) {
  std::deque<std::uint64_t> starts;
  std::array<char, record_head> head{};
  for (std::uint64_t offset = magic.size(); file_.read(offset, head) == head.size();) {
    Fields fields({head.data(), head.size()});
    const auto opcode = fields.take<Opcode>();
    const auto length = fields.take<std::uint64_t>();
    if (opcode == Opcode{} || opcode >= Opcode::data_end || length > longest_record) {
      break;
    }
    if (opcode == Opcode::chunk) {
      starts.push_back(offset);
    }
    if (starts.size() > chunks) {
      starts.pop_front();
    }
    offset += record_head + length;
  }
  first_chunk_ = starts.empty() ? 0 : starts.front();
}

bool Reader::pass_magic() {
  const auto bytes = peek(magic.size());
  if (bytes && *bytes != magic) {
    ending_ = Ending::not_mcap;
  }
  offset_ += bytes == magic ? magic.size() : 0;
  return bytes == magic;
}

/// False if the chunk's bytes are not as its head says.
bool Reader::load_chunk(std::uint64_t length) {
  std::string record(length, '\0');
  record.resize(file_.read(offset_ + record_head, record));
  Fields fields(record);
  fields.bytes(16);  // two times
  const auto size = fields.take<std::uint64_t>();
  const auto sum = fields.take<std::uint32_t>();
  const std::string_view compression = fields.sized();
  const std::string_view stored = fields.bytes(fields.take<std::uint64_t>());
  constexpr std::uint64_t best_ratio = 1U << 15U;
  if (!fields.good() || size > std::min(longest_record, best_ratio * length)) {
    return false;
  }
  if (!is_known_compression(compression)) {
    ending_ = Ending::compressed;
    return false;
  }
  chunk_.resize(size);
  return decompress(compression, stored, chunk_) && (sum == 0 || sum == checksum(chunk_));
}

bool Reader::enter_chunk(std::uint64_t length) {
  if (offset_ + record_head + length > file_.size()) {
    // The records of a chunk that is not compressed follow its head, so those that are whole can be read.
    constexpr std::size_t compression_at = record_head + 28;
    const auto head = peek(chunk_head);
    const bool is_plain = head && Fields(head->substr(compression_at)).take<std::uint32_t>() == 0;
    offset_ += is_plain ? chunk_head : 0;
    return is_plain;
  }
  for (int attempt = 0; offset_ >= first_chunk_ && !load_chunk(length); ++attempt) {
    if (ending_ == Ending::compressed || attempt == 2) {
      ending_ = attempt == 2 ? Ending::damaged : ending_;
      return false;
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1 + (10 * attempt)));  // it may be half written
  }
  in_chunk_ =
      offset_ >= first_chunk_
          ? std::string_view(chunk_).substr(std::min<std::uint64_t>(std::exchange(seen_, 0), chunk_.size()))
          : "";
  offset_ += record_head + length;
  window_size_ = 0;
  return true;
}

/// Goes back to the head of the loose records, if a chunk has taken their place.
bool Reader::follow_sealed_chunk() {
  if (!std::exchange(sealed_, false)) {
    return false;
  }
  seen_ = offset_ - open_chunk_ - chunk_head;
  offset_ = std::exchange(open_chunk_, 0);
  window_size_ = 0;
  return true;
}

std::optional<Record> Reader::checked(Record record) {
  if (record.opcode == Opcode::attachment && record.content.size() >= sizeof(std::uint32_t)) {
    const std::string_view covered = record.content.substr(0, record.content.size() - sizeof(std::uint32_t));
    if (const auto sum = Fields(record.content.substr(covered.size())).take<std::uint32_t>();
        sum != 0 && sum != checksum(covered)) {
      ending_ = Ending::damaged;
      return std::nullopt;
    }
  }
  return record;
}

std::optional<Record> Reader::next_in_chunk() {
  while (!in_chunk_.empty()) {
    Fields fields(in_chunk_);
    const auto opcode = fields.take<Opcode>();
    const std::string_view content = fields.bytes(fields.take<std::uint64_t>());
    in_chunk_ = fields.rest();
    if (!fields.good()) {
      ending_ = Ending::damaged;
    } else if (wanted(opcode)) {
      return Record{.opcode = opcode, .content = content};
    }
  }
  return std::nullopt;
}

bool Reader::wanted(Opcode opcode) const {
  return opcode == Opcode::message || opcode == Opcode::channel || opcode == Opcode::metadata ||
         (opcode == Opcode::attachment && with_attachments_);
}

/// For one that is not wanted itself. False if reading ends there, for now or for good.
bool Reader::pass_record(Opcode opcode, std::uint64_t length) {
  if (opcode == Opcode{} || (opcode > Opcode::data_end && opcode < Opcode::open_chunk) ||
      length > longest_record) {
    ending_ = Ending::damaged;
    return false;
  }
  if (opcode == Opcode::chunk) {
    open_chunk_ = 0;
    return enter_chunk(length);
  }
  if (opcode == Opcode::footer) {
    if (const auto rest = peek(record_head + length + magic.size())) {
      ending_ = rest->ends_with(magic) ? Ending::complete : Ending::damaged;
    }
    return false;
  }
  if (opcode == Opcode::open_chunk) {
    open_chunk_ = std::exchange(offset_, offset_ + chunk_head);
    window_size_ = 0;
  } else {
    offset_ += record_head + length;
  }
  return true;
}

std::optional<Record> Reader::next() {
  for (bool goes_on = true; goes_on && ending_ == Ending::cut_short && (offset_ > 0 || pass_magic());) {
    if (!in_chunk_.empty()) {
      if (auto record = next_in_chunk()) {
        return record;
      }
      continue;
    }
    const auto head = peek(record_head);
    Fields fields(head.value_or(""));
    const auto opcode = fields.take<Opcode>();
    const auto length = fields.take<std::uint64_t>();
    if (!head || opcode == Opcode::leftover) {
      window_size_ = 0;
      goes_on = follow_sealed_chunk();
    } else if (!wanted(opcode) || length > longest_record) {
      goes_on = pass_record(opcode, length);
    } else if (const auto whole = peek(record_head + length)) {
      offset_ += whole->size();
      return checked({.opcode = opcode, .content = whole->substr(record_head)});
    } else {
      goes_on = follow_sealed_chunk();
    }
  }
  return std::nullopt;
}

}  // namespace dempc::record::mcap
