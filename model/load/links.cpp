#include <algorithm>
#include <cmath>
#include <utility>

#include "model/language/evaluator.hpp"
#include "model/load/sections.hpp"

namespace dempc::model {
namespace {

/// A link's `where`, compiled for each pair of models that it meets.
class LinkCondition {
 public:
  LinkCondition(Yaml& where, const Reader& reader, const Scenario& scenario)
      : expression_(reader.expression(where, "'where'")), reader_(&reader), scenario_(&scenario) {}

  bool keeps(AgentId source, AgentId target) {
    const std::pair models(scenario_->agents[target].model, scenario_->agents[source].model);
    auto known = compiled_.find(models);
    if (known == compiled_.end()) {
      Symbolic symbolic;
      const NodeId root =
          Expander(reader_->definitions(), {.models = {models.first, models.second}, .neighbours = {}},
                   {.what = "'where'", .index = true, .pair = true}, symbolic, reader_->budget())
              .value(expression_);
      constexpr std::size_t work_to_compile = 100;
      reader_->budget().expansion.spend(work_to_compile, expression_.place);
      known =
          compiled_.emplace(models, std::pair(Evaluator(symbolic, {&root, 1}), symbolic.graph.size())).first;
    }
    auto& [evaluator, size] = known->second;
    reader_->budget().fleet.spend(size, expression_.place);
    const std::pair pair(target, source);
    const double result = evaluator([this, &pair](const Slot& slot) {
                            return fixed_value(*scenario_, slot.party == 0 ? pair.first : pair.second, slot);
                          }).front();
    if (std::isnan(result)) {
      fail(expression_.place, "'where' is NaN for {} and its neighbour {}", scenario_->agents[target].name,
           scenario_->agents[source].name);
    }
    return result != 0;
  }

 private:
  Expression expression_;
  const Reader* reader_;
  const Scenario* scenario_;
  std::map<std::pair<std::size_t, std::size_t>, std::pair<Evaluator, std::size_t>> compiled_;
};

class LinkReader {
 public:
  LinkReader(const AgentIndex& agent_index, const Reader& reader, const Scenario& scenario)
      : agent_index_(&agent_index),
        reader_(&reader),
        scenario_(&scenario),
        influences_(scenario.agents.size()) {}

  void read(std::size_t link, const Yaml& key, Yaml& body) {
    const Section section(
        body, "the link " + quote(key.text),
        {"chain", "ring", "all", "grid", "pairs", "columns", "directed", "where", "within"});
    link_ = link;
    place_ = key.place;
    directed_ = section.find("directed") != nullptr && Reader::flag(*section.find("directed"), "'directed'");
    condition_.reset();
    if (Yaml* where = section.find("where"); where != nullptr) {
      condition_.emplace(*where, *reader_, *scenario_);
    }
    const std::string shape = shape_of(section);
    near_.reset();
    if (Yaml* within = section.find("within"); within != nullptr) {
      near_ = NearLink{.link = link,
                       .radius = reader_->number(*within, "'within'", 1e-9, 1e12),
                       .place = within->place,
                       .members = std::vector<bool>(influences_.size()),
                       .sources = {}};
    }
    joined_.clear();
    if (shape == "pairs") {
      if (!join_pairs(section.require(shape))) {
        spell_out(body, shape);
      }
    } else if (shape == "all") {
      join_all(listed(section.require(shape)));
      if (directed_) {
        spell_out(body, shape);
      }
    } else if (shape == "grid") {
      join_grid(listed(section.require(shape)),
                reader_->whole(section.require("columns"), "'columns'", 1, limits::agents));
    } else {
      join_row(listed(section.require(shape)), shape == "ring");
    }
    if (near_) {
      close_near_link();
    }
  }

  std::vector<NearLink> near_links;

  std::vector<std::vector<Influence>> take() {
    for (std::vector<Influence>& influences : influences_) {
      std::ranges::sort(influences);
      influences.erase(std::ranges::unique(influences).begin(), influences.end());
    }
    return std::move(influences_);
  }

 private:
  static constexpr std::size_t most_pairs_spelled = 5'000;
  static constexpr std::size_t work_of_a_pair = 20;

  [[nodiscard]] std::string shape_of(const Section& section) const {
    std::vector<std::string> shapes = {"chain", "ring", "all", "grid", "pairs"};
    std::erase_if(shapes, [&](const std::string& shape) { return section.find(shape) == nullptr; });
    if (shapes.size() != 1) {
      fail(place_, "a link needs exactly one of 'chain', 'ring', 'all', 'grid' and 'pairs'");
    }
    if (const Yaml* columns = section.find("columns"); columns != nullptr && shapes.front() != "grid") {
      fail(columns->place, "only a 'grid' has 'columns'");
    }
    return shapes.front();
  }

  [[nodiscard]] std::vector<AgentId> listed(const Yaml& value) const {
    return listed_agents(value, *agent_index_, reader_->budget());
  }

  void close_near_link() {
    for (std::vector<AgentId>& sources : near_->sources) {
      std::ranges::sort(sources);
    }
    for (AgentId agent = 0; agent < near_->members.size(); ++agent) {
      const ModelDefinition& model = reader_->definitions().models[scenario_->agents[agent].model];
      if (near_->members[agent] && model.position.empty()) {
        fail(near_->place, "'within' needs to know where {} is; give the model {} a 'position: [X, Y]'",
             scenario_->agents[agent].name, quote(model.names.name));
      }
    }
    near_links.push_back(std::move(*near_));
  }

  void join_row(const std::vector<AgentId>& row, bool closed) {
    for (std::size_t k = 1; k < row.size() + (closed ? 1 : 0); ++k) {
      join(row[k - 1], row[k % row.size()]);
    }
  }

  void join_grid(const std::vector<AgentId>& cells, std::size_t columns) {
    for (std::size_t k = 0; k < cells.size(); ++k) {
      if (k % columns != 0) {
        join(cells[k - 1], cells[k]);
      }
      if (k >= columns) {
        join(cells[k - columns], cells[k]);
      }
    }
  }

  void join_all(const std::vector<AgentId>& row) {
    if (near_ && !directed_ && !condition_) {
      std::ranges::for_each(row, [this](AgentId agent) { near_->members[agent] = true; });
      return;
    }
    reader_->budget().fleet.spend(work_of_a_pair * row.size() * row.size(), place_);
    for (std::size_t later = 0; later < row.size(); ++later) {
      for (std::size_t earlier = 0; earlier < later; ++earlier) {
        join(row[earlier], row[later]);
      }
    }
  }

  /// Returns whether every pair names two agents, and no group.
  bool join_pairs(const Yaml& pairs) {
    bool plain = true;
    for (const Yaml& pair : pairs.kind == Yaml::Kind::list ? std::span(pairs.items) : std::span(&pairs, 1)) {
      if (pair.kind != Yaml::Kind::list || pair.items.size() != 2) {
        fail(pair.place, "'pairs' must be a list of pairs, such as [[a, b], [b, c]]");
      }
      const std::vector<AgentId> earlier = listed(pair.items[0]);
      const std::vector<AgentId> later = listed(pair.items[1]);
      plain = plain && names_one(pair.items[0], earlier) && names_one(pair.items[1], later);
      reader_->budget().fleet.spend(work_of_a_pair * earlier.size() * later.size(), place_);
      for (const AgentId source : earlier) {
        for (const AgentId target : later) {
          join(source, target);
        }
      }
    }
    return plain;
  }

  [[nodiscard]] bool names_one(const Yaml& name, const std::vector<AgentId>& agents) const {
    return agents.size() == 1 && scenario_->agents[agents.front()].name == name.text;
  }

  void join(AgentId earlier, AgentId later) {
    if (earlier == later) {
      return;
    }
    if (joined_.size() <= most_pairs_spelled) {
      joined_.emplace_back(earlier, later);
    }
    add_influence(earlier, later);
    if (!directed_) {
      add_influence(later, earlier);
    }
  }

  void add_influence(AgentId source, AgentId target) {
    if (condition_ && !condition_->keeps(source, target)) {
      return;
    }
    links_.spend(1, place_);
    if (near_) {
      near_->members[source] = near_->members[target] = true;
      near_->sources.resize(influences_.size());
      near_->sources[target].push_back(source);
      return;
    }
    influences_[target].push_back({.source = source, .link = link_});
    if (influences_[target].size() > limits::neighbours) {
      fail(place_, "{} exceeds the limit of {} neighbours", scenario_->agents[target].name,
           limits::neighbours);
    }
  }

  /// Rewrites a link as the pairs that it stands for, so that the stored scenario leaves no doubt of them.
  void spell_out(Yaml& body, const std::string& shape) const {
    if (joined_.size() > most_pairs_spelled) {
      return;
    }
    Yaml pairs = Yaml::collection(Yaml::Kind::list, place_);
    pairs.flow = true;
    for (const auto& [earlier, later] : joined_) {
      Yaml& pair = pairs.items.emplace_back(Yaml::collection(Yaml::Kind::list, place_));
      pair.items = {Yaml::scalar(scenario_->agents[earlier].name, place_),
                    Yaml::scalar(scenario_->agents[later].name, place_)};
    }
    *body.find(shape) = std::move(pairs);
    std::ranges::find(body.keys, shape, &Yaml::text)->text = "pairs";
  }

  const AgentIndex* agent_index_;
  const Reader* reader_;
  const Scenario* scenario_;
  std::vector<std::vector<Influence>> influences_;
  Allowance links_{limits::links, "links between agents"};

  // Of the link being read.
  std::size_t link_ = 0;
  Place place_;
  bool directed_ = false;
  std::optional<LinkCondition> condition_;
  std::optional<NearLink> near_;
  std::vector<std::pair<AgentId, AgentId>> joined_;
};

}  // namespace

void read_links(Yaml& links, const AgentIndex& agent_index, const Reader& reader, Scenario& scenario,
                Equations& equations) {
  LinkReader link_reader(agent_index, reader, scenario);
  for (std::size_t link = 0; link < links.keys.size(); ++link) {
    link_reader.read(link, links.keys[link], links.items[link]);
  }
  equations.influences = link_reader.take();
  equations.near_links = std::move(link_reader.near_links);
  scenario.moves = !equations.near_links.empty();
  scenario.changes = scenario.changes || scenario.moves;
}

}  // namespace dempc::model
