#pragma once

#include "reactor/fixture.hpp"

namespace weft::testing {

/// The metric of each reactor of the running scheduler.
inline std::vector<double> reactor_metric(const std::string& name) {
  std::vector<double> values;
  for (const Metric& metric : snapshot_metrics()) {
    const bool shared = std::ranges::count(metric.labels, std::pair<std::string, std::string>(
                                                              "group", "shared")) > 0;
    if (metric.name == "weft_reactor_" + name && !shared) values.push_back(metric.value);
  }
  return values;
}

/// Connections whose servers each wait for "go", which `send` sends.
struct Crowd {
  explicit Crowd(std::size_t count, const TaskOptions& options = {}) : links(count) {
    auto listener = TcpListener::bind("127.0.0.1:0").value();
    for (Connection& link : links) link = connect_to(listener);
    for (Connection& link : links) {
      const std::function<void()> body = [&link] { EXPECT_EQ(read_some(link.server), "go"); };
      readers.push_back(weft::spawn(options, body));
    }
    await_io_waits(count);
  }

  void send() { send_from_each_client_at_once(links, "go"); }
  void release() {
    send();
    join_each(readers);
  }

  std::vector<Connection> links;
  std::vector<Task<void>> readers;
};

}  // namespace weft::testing
