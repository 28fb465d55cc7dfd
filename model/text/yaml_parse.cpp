#include <yaml.h>

#include <algorithm>
#include <map>
#include <new>
#include <utility>

#include "model/limits.hpp"
#include "model/text/strings.hpp"
#include "model/text/yaml.hpp"

namespace dempc::model {
namespace {

std::string yaml_string(const yaml_char_t* text) {
  return text == nullptr ? "" : reinterpret_cast<const char*>(text);
}

std::string_view source_line(std::string_view text, std::size_t line) {
  for (; line > 0 && text.find('\n') != std::string_view::npos; --line) {
    text.remove_prefix(text.find('\n') + 1);
  }
  return text.substr(0, text.find('\n'));
}

/// Between brackets YAML splits at every comma, also in `1,5` and `max(a, b)`.
void check_commas(const Yaml& collection) {
  for (std::size_t k = 0; k + 1 < collection.items.size(); ++k) {
    const Yaml& item = collection.items[k];
    if (!item.quoted && std::ranges::count(item.text, '(') > std::ranges::count(item.text, ')')) {
      fail(item.place, "{} lacks a ')'; between {{ }} or [ ], put an expression with commas in quotes",
           quote(item.text));
    }
    if (collection.kind == Yaml::Kind::map && collection.items[k + 1].kind == Yaml::Kind::null) {
      const std::string& next = collection.keys[k + 1].text;
      if (!item.text.empty() && is_digit(item.text.back()) && !next.empty() && is_digit(next.front())) {
        fail(item.place, "{} is ambiguous: write a decimal point, not a comma, and no thousands separator",
             quote(item.text + "," + next));
      }
    }
  }
}

/// Refuses a repeated key, and replaces `<<` by the pairs that it names and the map lacks.
void resolve_keys(Yaml& map) {
  std::map<std::string, std::size_t> lines;
  for (const Yaml& key : map.keys) {
    if (const auto [first, added] = lines.emplace(key.text, key.place.line); !added) {
      fail(key.place, "duplicate key {}; it is also on line {}", quote(key.text), first->second);
    }
  }
  Yaml* merge = map.find("<<");
  if (merge == nullptr) {
    return;
  }
  std::vector<Yaml> sources = merge->kind == Yaml::Kind::list ? merge->items : std::vector{*merge};
  map.erase("<<");
  std::ranges::reverse(sources);  // the first source wins over later ones, and the map over all
  sources.push_back(map);
  map.keys.clear();
  map.items.clear();
  std::map<std::string, std::size_t> positions;
  for (Yaml& source : sources) {
    if (source.kind != Yaml::Kind::map) {
      fail(source.place, "'<<' merges a map, or a list of maps");
    }
    for (std::size_t k = 0; k < source.keys.size(); ++k) {
      const auto [position, added] = positions.emplace(source.keys[k].text, map.keys.size());
      if (added) {
        map.keys.push_back(std::move(source.keys[k]));
        map.items.emplace_back();
      }
      map.items[position->second] = std::move(source.items[k]);
    }
  }
}

/// Builds the tree from libyaml's events, so that the limits hold before memory is spent.
class YamlReader {
 public:
  YamlReader(std::string_view text, Place start) : text_(text), start_(std::move(start)) {
    if (yaml_parser_initialize(&parser_) == 0) {
      throw std::bad_alloc();
    }
    const char* const bytes = text.empty() ? "" : &text.front();
    yaml_parser_set_input_string(&parser_, reinterpret_cast<const unsigned char*>(bytes), text.size());
    yaml_parser_set_encoding(&parser_, YAML_UTF8_ENCODING);
  }
  YamlReader(const YamlReader&) = delete;
  YamlReader& operator=(const YamlReader&) = delete;
  ~YamlReader() {
    yaml_event_delete(&event_);
    yaml_parser_delete(&parser_);
  }

  Yaml document() {
    Yaml root = Yaml::collection(Yaml::Kind::null, start_);
    advance();
    while (advance() == YAML_DOCUMENT_START_EVENT) {
      advance();
      Yaml value = read_value(0);
      if (value.kind != Yaml::Kind::null) {
        if (root.kind != Yaml::Kind::null) {
          fail(value.place, "a second YAML document starts here; the file holds one");
        }
        root = std::move(value);
      }
      advance();
    }
    return root;
  }

 private:
  [[nodiscard]] Place at(std::size_t line) const {
    return {.origin = start_.origin, .line = start_.line + line};
  }

  yaml_event_type_t advance() {
    yaml_event_delete(&event_);
    if (yaml_parser_parse(&parser_, &event_) == 0) {
      report_syntax_error();
    }
    return event_.type;
  }

  [[noreturn]] void report_syntax_error() const {
    const std::string problem = parser_.problem == nullptr ? "out of memory" : parser_.problem;
    std::size_t line = parser_.problem_mark.line;
    if (parser_.error == YAML_READER_ERROR) {
      line = static_cast<std::size_t>(std::ranges::count(text_.substr(0, parser_.problem_offset), '\n'));
      fail(at(line), "{}; if the file has a code page other than Windows-1252, save it as UTF-8", problem);
    }
    const std::string_view source = source_line(text_, line);
    const std::string_view indent = source.substr(0, source.find_first_not_of(" \t"));
    if (indent.find('\t') != std::string_view::npos) {
      fail(at(line), "this line is indented with a tab; YAML needs spaces");
    }
    for (const std::size_t near : {line, line == 0 ? line : line - 1}) {
      const std::string_view words = source_line(text_, near);
      if (words.substr(0, words.find('#')).find("\u00a0") != std::string_view::npos) {
        fail(at(near), "this line has a no-break space; type a plain one");
      }
    }
    if (parser_.context == nullptr) {
      fail(at(line), "YAML syntax: {}, in {}; check the indentation and the colons", problem,
           quote(trim(source)));
    }
    if (problem.ends_with("expected ':'")) {  // which is noticed only on a later line
      line = parser_.context_mark.line;
    }
    fail(at(line), "YAML syntax: {} {} that starts on line {}", problem, parser_.context,
         at(parser_.context_mark.line).line);
  }

  void count(const Yaml& value, std::size_t depth, const Place& place) {
    bytes_ += value.text.size();
    if (++values_ > limits::yaml_values || bytes_ > limits::scenario_bytes) {
      fail(place, "with aliases expanded the file exceeds the limit of {} values or {} bytes",
           limits::yaml_values, limits::scenario_bytes);
    }
    if (depth > limits::yaml_depth) {
      fail(place, "the nesting exceeds the limit of {} levels", limits::yaml_depth);
    }
    for (const auto* children : {&value.keys, &value.items}) {
      for (const Yaml& child : *children) {
        count(child, depth + 1, place);
      }
    }
  }

  Yaml read_value(std::size_t depth) {
    Yaml value = Yaml::collection(Yaml::Kind::null, at(event_.start_mark.line));
    if (event_.type == YAML_ALIAS_EVENT) {
      const auto found = anchors_.find(yaml_string(event_.data.alias.anchor));
      if (found == anchors_.end()) {
        fail(value.place, "the alias {} has no anchor above it",
             quote(yaml_string(event_.data.alias.anchor)));
      }
      count(found->second, depth, value.place);
      return found->second;
    }
    value.begin = static_cast<std::uint32_t>(event_.start_mark.index);
    value.end = static_cast<std::uint32_t>(event_.end_mark.index);
    const std::string anchor = read_head(value);
    count(value, depth, value.place);
    if (value.kind == Yaml::Kind::list || value.kind == Yaml::Kind::map) {
      read_items(value, depth);
    }
    if (!anchor.empty()) {
      count(value, depth, value.place);
      anchors_[anchor] = value;
    }
    return value;
  }

  /// Takes what the present event says of `value`, and returns its anchor.
  std::string read_head(Yaml& value) const {
    const auto anchor_of = [&](const auto& data) {
      if (data.tag != nullptr && yaml_string(data.tag) != YAML_STR_TAG) {
        fail(value.place, "the YAML tag {} is not supported", quote(yaml_string(data.tag)));
      }
      return yaml_string(data.anchor);
    };
    if (event_.type == YAML_SEQUENCE_START_EVENT) {
      value.kind = Yaml::Kind::list;
      value.flow = event_.data.sequence_start.style == YAML_FLOW_SEQUENCE_STYLE;
      return anchor_of(event_.data.sequence_start);
    }
    if (event_.type == YAML_MAPPING_START_EVENT) {
      value.kind = Yaml::Kind::map;
      value.flow = event_.data.mapping_start.style == YAML_FLOW_MAPPING_STYLE;
      return anchor_of(event_.data.mapping_start);
    }
    const auto& scalar = event_.data.scalar;
    const std::string text(reinterpret_cast<const char*>(scalar.value), scalar.length);
    value.quoted = scalar.style != YAML_PLAIN_SCALAR_STYLE || scalar.tag != nullptr;
    if (value.quoted || !(text.empty() || text == "~" || lower_case(text) == "null")) {
      value.kind = Yaml::Kind::scalar;
      value.text = text;
    }
    return anchor_of(scalar);
  }

  void read_items(Yaml& collection, std::size_t depth) {
    const bool is_map = collection.kind == Yaml::Kind::map;
    while (advance() != (is_map ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT)) {
      if (is_map) {
        const Yaml& key = collection.keys.emplace_back(read_value(depth + 1));
        if (key.kind != Yaml::Kind::scalar) {
          fail(key.place, "a key must be a name");
        }
        advance();
      }
      Yaml& item = collection.items.emplace_back(read_value(depth + 1));
      if (is_map && item.kind != Yaml::Kind::scalar) {
        item.place = collection.keys.back().place;  // where a reader looks for the section
      }
      collection.end = item.end;
    }
    if (collection.flow) {
      collection.end = static_cast<std::uint32_t>(event_.end_mark.index);
      check_commas(collection);
    }
    resolve_keys(collection);
  }

  std::string_view text_;
  Place start_;
  yaml_parser_t parser_{};
  yaml_event_t event_{};
  std::map<std::string, Yaml> anchors_;
  std::size_t values_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace

Yaml parse_yaml(std::string_view text, const Place& start) {
  return YamlReader(text, start).document();
}

}  // namespace dempc::model
