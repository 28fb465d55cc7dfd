#include <yaml.h>

#include <algorithm>
#include <new>
#include <utility>

#include "model/error.hpp"
#include "model/text/strings.hpp"
#include "model/text/yaml.hpp"

namespace dempc::model {
namespace {

class YamlWriter {
 public:
  YamlWriter() {
    if (yaml_emitter_initialize(&emitter_) == 0) {
      throw std::bad_alloc();
    }
    yaml_emitter_set_output(&emitter_, append, &text_);
    yaml_emitter_set_unicode(&emitter_, 1);
    yaml_emitter_set_width(&emitter_, -1);
  }
  YamlWriter(const YamlWriter&) = delete;
  YamlWriter& operator=(const YamlWriter&) = delete;
  ~YamlWriter() { yaml_emitter_delete(&emitter_); }

  std::string document(const Yaml& root) {
    emit(yaml_stream_start_event_initialize(&event_, YAML_UTF8_ENCODING), root);
    emit(yaml_document_start_event_initialize(&event_, nullptr, nullptr, nullptr, 1), root);
    write(root);
    emit(yaml_document_end_event_initialize(&event_, 1), root);
    emit(yaml_stream_end_event_initialize(&event_), root);
    return std::move(text_);
  }

 private:
  static int append(void* text, unsigned char* bytes, std::size_t size) {
    static_cast<std::string*>(text)->append(reinterpret_cast<const char*>(bytes), size);
    return 1;
  }

  void emit(int initialised, const Yaml& value) {
    if (initialised == 0 || yaml_emitter_emit(&emitter_, &event_) == 0) {
      fail(value.place, "{} cannot be written as YAML", quote(value.text));
    }
  }

  void write(const Yaml& value) {
    if (value.kind == Yaml::Kind::map) {
      const auto style = value.flow ? YAML_FLOW_MAPPING_STYLE : YAML_BLOCK_MAPPING_STYLE;
      emit(yaml_mapping_start_event_initialize(&event_, nullptr, nullptr, 1, style), value);
      for (std::size_t k = 0; k < value.items.size(); ++k) {
        write(value.keys[k]);
        write(value.items[k]);
      }
      emit(yaml_mapping_end_event_initialize(&event_), value);
    } else if (value.kind == Yaml::Kind::list) {
      const auto style = value.flow ? YAML_FLOW_SEQUENCE_STYLE : YAML_BLOCK_SEQUENCE_STYLE;
      emit(yaml_sequence_start_event_initialize(&event_, nullptr, nullptr, 1, style), value);
      for (const Yaml& item : value.items) {
        write(item);
      }
      emit(yaml_sequence_end_event_initialize(&event_), value);
    } else {
      const std::string text = value.kind == Yaml::Kind::null ? "null" : value.text;
      const auto style = value.quoted ? YAML_DOUBLE_QUOTED_SCALAR_STYLE : YAML_PLAIN_SCALAR_STYLE;
      emit(yaml_scalar_event_initialize(&event_, nullptr, nullptr,
                                        reinterpret_cast<const yaml_char_t*>(text.c_str()),
                                        static_cast<int>(text.size()), 1, 1, style),
           value);
    }
  }

  yaml_emitter_t emitter_{};
  yaml_event_t event_{};
  std::string text_;
};

/// `items` on one line with commas between them, each after its key if there are keys.
std::string inline_yaml(std::vector<Yaml> keys, std::vector<Yaml> items) {
  Yaml holder = Yaml::collection(keys.empty() ? Yaml::Kind::list : Yaml::Kind::map, items.front().place);
  holder.flow = true;
  holder.keys = std::move(keys);
  holder.items = std::move(items);
  const std::string text = emit_yaml(holder);
  return text.substr(1, text.find_last_of("]}") - 1);
}

bool is_block_collection(const Yaml& value) {
  return !value.items.empty() && !value.flow;
}

/// Copies a source from left to right, changing what differs between two trees.
class YamlPatcher {
 public:
  explicit YamlPatcher(std::string_view source) : source_(source) {}

  /// Nothing if nested blocks would end up on one line.
  std::string patched(const Yaml& original, const Yaml& edited) {
    patch(original, edited);
    return readable_ ? text_.append(source_) : "";
  }

 private:
  /// Moves on to a character of the source, and returns what it passed.
  std::string_view pass(std::size_t character) {
    std::size_t bytes = 0;
    for (; passed_ < character && bytes < source_.size(); ++passed_) {
      for (++bytes; bytes < source_.size() && continues_character(source_[bytes]);) {
        ++bytes;
      }
    }
    const std::string_view part = source_.substr(0, bytes);
    source_.remove_prefix(bytes);
    return part;
  }

  void patch(const Yaml& original, const Yaml& edited) {
    const bool is_block = is_block_collection(original);
    const bool grew = is_block && !original.keys.empty() && original.items.size() < edited.items.size();
    const bool keeps_keys =
        std::ranges::mismatch(original.keys, edited.keys, {}, &Yaml::text, &Yaml::text).in1 ==
        original.keys.end();
    if (original.kind == edited.kind && !original.items.empty() && keeps_keys &&
        (grew || original.items.size() == edited.items.size())) {
      patch_items(original, edited);
    } else if (original != edited) {
      readable_ = readable_ && !(is_block && std::ranges::any_of(edited.items, is_block_collection));
      text_ += pass(original.begin);
      const bool ended_line = pass(original.end).ends_with('\n');
      text_ += (text_.ends_with(':') ? " " : "") + inline_yaml({}, {edited}) + (ended_line ? "\n" : "");
    }
  }

  void patch_items(const Yaml& original, const Yaml& edited) {
    text_ += pass(original.begin);
    const std::size_t indent = text_.size() - (text_.rfind('\n') + 1);
    for (std::size_t k = 0; k < original.items.size(); ++k) {
      if (original.kind == Yaml::Kind::map) {
        patch(original.keys[k], edited.keys[k]);
      }
      patch(original.items[k], edited.items[k]);
    }
    for (std::size_t k = original.items.size(); k < edited.items.size(); ++k) {
      text_ += pass(original.end);
      while (!text_.ends_with('\n') && !source_.empty() && source_.front() != '\n') {
        text_ += pass(passed_ + 1);
      }
      const std::string line = std::string(indent, ' ') + inline_yaml({edited.keys[k]}, {edited.items[k]});
      text_ += text_.ends_with('\n') ? line + "\n" : "\n" + line;
    }
  }

  std::string_view source_;  ///< what is left of it
  std::size_t passed_ = 0;
  bool readable_ = true;
  std::string text_;
};

/// Whether `read` holds the content of `meant`. The writer may add quotes, but not drop them.
bool reads_as(const Yaml& read, const Yaml& meant) {
  return read.kind == meant.kind && read.text == meant.text && (read.quoted || !meant.quoted) &&
         std::ranges::equal(read.keys, meant.keys, reads_as) &&
         std::ranges::equal(read.items, meant.items, reads_as);
}

}  // namespace

std::string emit_yaml(const Yaml& document) {
  return YamlWriter().document(document);
}

std::string rewrite_yaml(std::string_view source, const Yaml& original, const Yaml& edited) {
  // Other YAML readers refuse tabs between words.
  std::string text(source);
  const bool has_tabs = text.find('\t') != std::string::npos;
  std::ranges::replace(text, '\t', ' ');
  if (original == edited && !has_tabs) {
    return text;
  }
  text = YamlPatcher(text).patched(original, edited);
  try {
    // Aliases and merge keys can defeat the patch.
    return reads_as(parse_yaml(text, edited.place), edited) ? text : emit_yaml(edited);
  } catch (const InputError&) {
    return emit_yaml(edited);
  }
}

}  // namespace dempc::model
