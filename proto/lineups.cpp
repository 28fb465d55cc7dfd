#include "proto/lineups.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/error.hpp"
#include "model/fleet/equations.hpp"
#include "proto/tag.hpp"

namespace dempc::proto {
namespace {

void require_fit(bool fits) {
  if (!fits) {
    throw model::InputError("a lineup does not fit the scenario");
  }
}

bool takes_part(const model::Scenario& scenario, model::AgentId agent) {
  return agent < scenario.agents.size() && scenario.agents[agent].leaves > 0;
}

void write_post(const model::Post& post, bool with_fences, pb::Post& message) {
  message.set_agent(static_cast<std::uint32_t>(post.agent));
  write_influences(post.influences, *message.mutable_influences());
  for (const auto& [centre, radius] : with_fences ? std::span(post.fences) : std::span<const model::Disc>()) {
    for (const double value : {centre[0], centre[1], radius}) {
      message.add_fences(value);
    }
  }
  message.set_held(post.held);
  message.set_silent(post.silent);
  message.set_colour(static_cast<std::uint32_t>(post.colour));
  for (const model::Seat& seat : post.seats) {
    message.add_seats(seat.member ? 1 + seat.height : 0);
    message.add_seats(seat.parent ? 1 + static_cast<std::uint32_t>(*seat.parent) : 0);
  }
}

model::Post read_post(const model::Scenario& scenario, const pb::Post& message) {
  const model::AgentId agent = message.agent();
  require_fit(takes_part(scenario, agent) && message.fences_size() % 3 == 0 &&
              message.seats_size() % 2 == 0 &&
              std::ranges::all_of(message.fences(), [](double value) { return std::isfinite(value); }) &&
              message.colour() <= model::limits::agents);
  require_fit(message.fences().empty() ||
              !scenario.equations->motions[scenario.agents[agent].model].position.empty());
  model::Post post{.agent = agent,
                   .influences = read_influences(scenario, agent, message.influences()),
                   .held = message.held(),
                   .silent = message.silent(),
                   .colour = std::max(static_cast<int>(message.colour()), 1)};
  for (int k = 0; k < message.fences_size(); k += 3) {
    post.fences.push_back(
        {.centre = {message.fences(k), message.fences(k + 1)}, .radius = message.fences(k + 2)});
  }
  for (int k = 0; k < message.seats_size(); k += 2) {
    const std::uint32_t rank = message.seats(k);
    const std::uint32_t parent = message.seats(k + 1);
    require_fit(rank <= model::limits::agents);
    post.seats.push_back({.member = rank > 0,
                          .parent = parent > 0 ? std::optional<model::AgentId>(parent - 1) : std::nullopt,
                          .height = std::max(rank, 1U) - 1});
  }
  return post;
}

std::vector<model::Post> read_posts(const model::Scenario& scenario, const pb::Lineup& message) {
  std::vector<model::Post> posts;
  for (const pb::Post& post : message.posts()) {
    require_fit(posts.empty() ||
                (posts.back().agent < post.agent() && post.seats_size() == message.posts(0).seats_size()));
    posts.push_back(read_post(scenario, post));
  }
  return posts;
}

model::Lineup read_part(const model::Scenario& scenario, const pb::Lineup& message, model::AgentId receiver) {
  model::Lineup part = model::make_part(scenario, read_posts(scenario, message), receiver);
  require_fit(message.colours() <= model::limits::agents && message.levels() >= 1 &&
              std::cmp_less_equal(message.levels(), model::limits::levels) && message.rounds() >= 1 &&
              message.rounds() <= most_rounds &&
              (scenario.negotiation.method == model::Method::hierarchy || !part[receiver].seats.empty()));
  part.id = message.id();
  part.colours = static_cast<int>(message.colours());
  part.levels = static_cast<int>(message.levels());
  part.rounds = message.rounds();
  return part;
}

std::vector<model::Post> posts_without(const model::Scenario& scenario, const std::string& absent) {
  std::vector<model::AgentId> agents;
  for (model::AgentId agent = 0; agent < scenario.agents.size(); ++agent) {
    if (takes_part(scenario, agent) && !flag_at(absent, agent)) {
      agents.push_back(agent);
    }
  }
  return model::posts_of(scenario, agents);
}

}  // namespace

pb::Lineup describe_lineup(const model::Scenario& scenario, const model::Lineup& lineup,
                           model::AgentId receiver, std::uint64_t held) {
  pb::Lineup message;
  message.set_id(lineup.id);
  message.set_edition(static_cast<std::uint32_t>(lineup.edition));
  const model::Post* own = lineup.find(receiver);
  message.set_excluded(own == nullptr);
  if (own == nullptr || (!scenario.moves && held == lineup.id)) {
    return message;
  }
  if (!scenario.moves) {
    std::vector<bool> absent(scenario.agents.size(), true);
    std::ranges::for_each(lineup.posts, [&](const model::Post& post) { absent[post.agent] = false; });
    message.set_absent(packed(absent));
  } else if (goes_by_parts(scenario)) {
    std::vector<model::AgentId> agents = own->peers;
    agents.insert(std::ranges::lower_bound(agents, receiver), receiver);
    for (const model::AgentId agent : agents) {
      write_post(lineup[agent], agent == receiver, *message.add_posts());
    }
    message.set_colours(static_cast<std::uint32_t>(lineup.colours));
    message.set_levels(static_cast<std::uint32_t>(lineup.levels));
    message.set_rounds(lineup.rounds);
  } else {
    std::ranges::for_each(lineup.posts,
                          [&](const model::Post& post) { write_post(post, true, *message.add_posts()); });
  }
  return message;
}

std::shared_ptr<const model::Lineup> read_lineup(const model::Scenario& run, model::LocalModels& models,
                                                 const pb::Lineup& message, model::AgentId receiver) {
  const model::Scenario& scenario = run.edition(message.edition());
  require_fit(scenario.number == message.edition());
  if (goes_by_parts(scenario)) {
    return std::make_shared<const model::Lineup>(read_part(scenario, message, receiver));
  }
  auto lineup = models.lineup(message.id(), [&] {
    return model::make_lineup(
        scenario, scenario.moves ? read_posts(scenario, message) : posts_without(scenario, message.absent()));
  });
  require_fit(lineup->id == message.id() && lineup->edition == message.edition() &&
              lineup->find(receiver) != nullptr);
  return lineup;
}

std::shared_ptr<const model::Lineup> lineup_of(const model::Scenario& scenario, model::LocalModels& models,
                                               const std::vector<model::AgentId>& agents) {
  std::vector<model::Post> posts = model::posts_of(scenario, agents);
  return models.lineup(model::lineup_id(scenario, posts),
                       [&] { return model::make_lineup(scenario, std::move(posts)); });
}

void write_influences(const std::vector<model::Influence>& influences, pb::Influences& message) {
  for (const auto [source, link] : influences) {
    message.add_pairs(static_cast<std::uint32_t>(source));
    message.add_pairs(static_cast<std::uint32_t>(link));
  }
}

std::vector<model::Influence> read_influences(const model::Scenario& scenario, model::AgentId target,
                                              const pb::Influences& message) {
  require_fit(takes_part(scenario, target) && message.pairs_size() % 2 == 0 &&
              std::cmp_less_equal(message.pairs_size() / 2, model::limits::neighbours));
  std::vector<model::Influence> influences;
  for (int k = 0; k < message.pairs_size(); k += 2) {
    const model::Influence next{.source = message.pairs(k), .link = message.pairs(k + 1)};
    require_fit(takes_part(scenario, next.source) && next.source != target &&
                next.link < scenario.equations->definitions.links.size() &&
                (influences.empty() || influences.back() < next));
    influences.push_back(next);
  }
  return influences;
}

std::string packed(const std::vector<bool>& flags) {
  std::string bits;
  for (std::size_t index = 0; index < flags.size(); ++index) {
    if (flags[index]) {
      bits.resize((index / 8) + 1);
      bits.back() = static_cast<char>(static_cast<unsigned char>(bits.back()) | 1U << (index % 8));
    }
  }
  return bits;
}

}  // namespace dempc::proto
