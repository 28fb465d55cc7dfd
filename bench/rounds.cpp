// The cost of bare ZeroMQ rounds among processes over loopback TCP, with nothing of dempc in them.
//
//   bench_rounds PROCESSES STEPS ROUNDS BYTES
//
// prints the median time in ms of a step of ROUNDS rounds, of two kinds: in a barrier round every process
// reports to a hub, which then answers each; in an exchange every process publishes BYTES and hears its
// neighbours in a chain. As in a run's summary, a step's time is that of the process that took longest.
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <csignal>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>
#include <zmq.hpp>

namespace {

struct Load {
  std::size_t processes = 0;
  std::size_t steps = 0;
  std::size_t rounds = 0;
  std::size_t bytes = 0;
};

constexpr const char* any_port = "tcp://127.0.0.1:*";

double median_of_longest(const std::vector<std::string>& times_by_process, std::size_t steps) {
  std::vector<double> longest(steps);
  for (const std::string& times : times_by_process) {
    std::istringstream numbers(times);
    for (double& step : longest) {
      double time = 0;
      numbers >> time;
      step = std::max(step, time);
    }
  }
  std::ranges::sort(longest);
  return longest[steps / 2];
}

std::string receive(zmq::socket_t& socket) {
  zmq::message_t message;
  (void)socket.recv(message);
  return message.to_string();
}

/// Each step's time in ms, separated by spaces.
template <typename Round>
std::string time_steps(const Load& load, Round round) {
  std::string times;
  for (std::size_t step = 0; step < load.steps; ++step) {
    const auto start = std::chrono::steady_clock::now();
    for (std::size_t count = 0; count < load.rounds; ++count) {
      round();
    }
    const std::chrono::duration<double, std::milli> taken = std::chrono::steady_clock::now() - start;
    times += std::to_string(taken.count()) + ' ';
  }
  return times;
}

void work(const Load& load, std::size_t id, const std::string& hub_endpoint) {
  zmq::context_t context;
  zmq::socket_t hub(context, zmq::socket_type::dealer);
  zmq::socket_t publisher(context, zmq::socket_type::xpub);
  hub.set(zmq::sockopt::routing_id, std::to_string(id));
  hub.connect(hub_endpoint);
  publisher.set(zmq::sockopt::xpub_verbose, 1);
  publisher.bind(any_port);
  const auto call_hub = [&](const std::string& text) {
    hub.send(zmq::buffer(text));
    return receive(hub);
  };

  // The hub's answers are the endpoints of the neighbours before and after.
  const std::string endpoint = publisher.get(zmq::sockopt::last_endpoint);
  std::vector<zmq::socket_t> neighbours;
  for (const std::string& neighbour : {call_hub(endpoint), call_hub(endpoint)}) {
    if (!neighbour.empty()) {
      neighbours.emplace_back(context, zmq::socket_type::sub).set(zmq::sockopt::subscribe, "");
      neighbours.back().connect(neighbour);
    }
  }
  for (std::size_t count = 0; count < neighbours.size(); ++count) {
    receive(publisher);
  }

  const std::string barrier = time_steps(load, [&] { call_hub("arrived"); });
  const std::string plan(load.bytes, 'p');
  const std::string exchange = time_steps(load, [&] {
    publisher.send(zmq::buffer(plan));
    std::ranges::for_each(neighbours, receive);
  });
  call_hub(barrier);
  call_hub(exchange);
}

void serve(const Load& load, zmq::socket_t& hub) {
  std::vector<std::string> heard(load.processes);
  const auto round = [&](auto answer) {
    for (std::size_t count = 0; count < load.processes; ++count) {
      const std::size_t id = std::stoul(receive(hub));
      heard[id] = receive(hub);
    }
    for (std::size_t id = 0; id < load.processes; ++id) {
      const std::string text = answer(id);
      hub.send(zmq::buffer(std::to_string(id)), zmq::send_flags::sndmore);
      hub.send(zmq::buffer(text));
    }
  };
  const auto release = [](std::size_t) { return std::string("open"); };
  round([&](std::size_t id) { return id > 0 ? heard[id - 1] : ""; });
  round([&](std::size_t id) { return id + 1 < load.processes ? heard[id + 1] : ""; });
  for (std::size_t count = 0; count < load.steps * load.rounds; ++count) {
    round(release);
  }
  for (const char* kind : {"barrier", "exchange"}) {
    round(release);
    std::cout << kind << ' ' << median_of_longest(heard, load.steps) << '\n';
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const Load load{std::stoul(words.at(0)), std::stoul(words.at(1)), std::stoul(words.at(2)),
                  std::stoul(words.at(3))};
  // The processes are forked before ZeroMQ starts its threads, and read the hub's endpoint from a pipe.
  std::array<int, 2> ends{};
  std::array<char, 64> endpoint{};
  if (pipe(ends.data()) != 0) {
    return 1;
  }
  for (std::size_t id = 0; id < load.processes; ++id) {
    if (fork() == 0) {
      if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && read(ends[0], endpoint.data(), endpoint.size()) > 0) {
        work(load, id, endpoint.data());
      }
      return 0;
    }
  }
  zmq::context_t context;
  zmq::socket_t hub(context, zmq::socket_type::router);
  hub.bind(any_port);
  hub.get(zmq::sockopt::last_endpoint).copy(endpoint.data(), endpoint.size() - 1);
  for (std::size_t id = 0; id < load.processes; ++id) {
    if (write(ends[1], endpoint.data(), endpoint.size()) < 0) {
      return 1;
    }
  }
  serve(load, hub);
  while (wait(nullptr) > 0) {
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << "usage: bench_rounds PROCESSES STEPS ROUNDS BYTES (" << error.what() << ")\n";
  return 1;
}
