#include "record/mcap/writer.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "record/mcap/codec.hpp"
#include "record/mcap/format.hpp"

namespace dempc::record::mcap {
namespace {

constexpr std::size_t chunk_size = 262'144;
constexpr std::uint32_t no_checksum = 0;
constexpr std::uint32_t no_sequence = 0;

template <typename... Number>
void store(char* at, Number... number) {
  ((std::memcpy(at, &number, sizeof number), at += sizeof number), ...);
}

}  // namespace

Writer::Writer(const std::filesystem::path& path, const Definitions& definitions, std::size_t buffer_size,
               bool durable)
    : file_(path, File::Mode::create),
      definitions_(&definitions),
      buffer_size_(buffer_size),
      buffer_(buffer_size),
      durable_(durable),
      messages_(definitions.channel_count) {
  append(magic);
  append(frame(Opcode::header, pack(std::string_view{}, std::string_view{"dempc"})));
  append(definitions.schemas);
  append(definitions.channels);
}

void Writer::add_metadata(std::string_view name, std::string_view entries) {
  const std::string record = frame(Opcode::metadata, pack(name, entries));
  metadata_indexes_ += frame(Opcode::metadata_index, pack(size(), std::uint64_t{record.size()}, name));
  ++metadata_;
  append(record);
}

void Writer::add_attachment(std::string_view name, std::string_view media_type, std::string_view content) {
  constexpr std::uint64_t no_time = 0;
  const std::uint64_t content_size = content.size();
  const std::string front = pack(no_time, no_time, name, media_type, content_size);
  const std::uint64_t length = front.size() + content_size + sizeof no_checksum;
  attachment_indexes_ += frame(Opcode::attachment_index, pack(size(), record_head + length, no_time, no_time,
                                                              content_size, name, media_type));
  ++attachments_;
  append(pack(Opcode::attachment, length) + front);
  append(content);
  append(pack(checksum(content, checksum(front))));
}

std::span<char> Writer::add_message(std::uint16_t channel, std::uint64_t time_ns, std::size_t size) {
  if (chunk_start_ != 0 && this->size() - chunk_start_ >= chunk_size) {
    seal_chunk();
  }
  if (chunk_start_ == 0) {
    open_chunk(time_ns);
  }
  last_time_ = time_ns;
  ++messages_[channel];
  const std::span<char> room = reserve(message_head + size);
  store(room.data(), Opcode::message, std::uint64_t{room.size() - record_head}, channel, no_sequence, time_ns,
        time_ns);
  return room.subspan(message_head);
}

std::span<char> Writer::reserve(std::size_t size) {
  if (used_ + size > buffer_.size()) {
    drain();
    buffer_.resize(std::max(size, buffer_.size()));
  }
  used_ += size;
  return std::span(buffer_).subspan(used_ - size, size);
}

void Writer::append(std::string_view bytes) {
  if (bytes.size() <= buffer_size_) {
    bytes.copy(reserve(bytes.size()).data(), bytes.size());
    return;
  }
  drain();
  file_.write(written_, bytes);
  written_ += bytes.size();
}

void Writer::flush() {
  drain();
  if (durable_ && std::exchange(unsynced_, false)) {
    file_.sync();
  }
}

void Writer::drain() {
  if (used_ > 0) {
    unsynced_ = true;
    file_.write(written_, {buffer_.data(), used_});
    written_ += used_;
    used_ = 0;
  }
}

void Writer::open_chunk(std::uint64_t time_ns) {
  chunk_start_ = size();
  chunk_time_ = time_ns;
  if (chunks_++ == 0) {
    first_time_ = time_ns;
  }
  append(frame(Opcode::open_chunk, std::string(chunk_head - record_head, '\0')));
}

/// The records are read back from the file, so that a fleet in one process needs no buffer of a chunk's size
/// for each.
void Writer::seal_chunk() {
  drain();
  const std::uint64_t start = std::exchange(chunk_start_, 0);
  thread_local std::string records;
  records.resize(written_ - start - chunk_head);
  records.resize(file_.read(start + chunk_head, records));
  const auto head = [&](std::string_view compression, std::uint64_t stored) {
    return pack(Opcode::chunk, chunk_head - record_head + compression.size() + stored, chunk_time_,
                last_time_, std::uint64_t{records.size()}, checksum(records), compression, stored);
  };
  std::string packed;
  if (!durable_) {
    compress(records, packed);
  }
  if (durable_ || packed.size() + zstd_name.size() + record_head > records.size()) {
    file_.write(start, head({}, records.size()));
    return;
  }
  const std::string chunk = head(zstd_name, packed.size()) + packed;
  const std::uint64_t end = start + chunk.size();
  file_.write(start, chunk + pack(Opcode::leftover, written_ - end - record_head));
  file_.truncate(end);
  written_ = end;
}

std::string Writer::statistics() const {
  std::uint64_t messages = 0;
  std::string by_channel;
  for (std::size_t channel = 0; channel < messages_.size(); ++channel) {
    messages += messages_[channel];
    by_channel += pack(static_cast<std::uint16_t>(channel), messages_[channel]);
  }
  return frame(Opcode::statistics,
               pack(messages, definitions_->schema_count, std::uint32_t{definitions_->channel_count},
                    attachments_, metadata_, chunks_, first_time_, last_time_, by_channel));
}

void Writer::finish() {
  if (chunk_start_ != 0) {
    seal_chunk();
  }
  append(frame(Opcode::data_end, pack(no_checksum)));

  std::string summary;
  std::string offsets;
  const auto add_group = [&](Opcode opcode, std::string_view records) {
    if (!records.empty()) {
      offsets +=
          frame(Opcode::summary_offset, pack(opcode, size() + summary.size(), std::uint64_t{records.size()}));
    }
    summary += records;
  };
  add_group(Opcode::schema, definitions_->schemas);
  add_group(Opcode::channel, definitions_->channels);
  add_group(Opcode::statistics, statistics());
  add_group(Opcode::attachment_index, attachment_indexes_);
  add_group(Opcode::metadata_index, metadata_indexes_);
  const std::uint64_t offsets_start = size() + summary.size();
  constexpr std::uint64_t footer_length = 20;
  summary += offsets + pack(Opcode::footer, footer_length, size(), offsets_start);
  append(summary + pack(checksum(summary)).append(magic));
  flush();
}

}  // namespace dempc::record::mcap
