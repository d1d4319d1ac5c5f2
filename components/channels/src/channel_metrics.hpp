#pragma once

#include <weft/channels/detail/channel_core.hpp>
#include <weft/core/introspection.hpp>

#include <map>
#include <mutex>
#include <string>
#include <unordered_set>

namespace weft::detail {

/// Publishes the named channels. It reads the counters that a channel keeps anyway, so sending and
/// receiving pay nothing. Channels of one name are added up.
class ChannelMetrics final : private IntrospectionSource {
 public:
  static ChannelMetrics& instance();

  void add(const ChannelCore& channel);
  void remove(const ChannelCore& channel) noexcept;

 private:
  struct Namesakes {
    std::unordered_set<std::uintptr_t> channels;  // see `disguised`
    std::uint64_t items_of_the_departed = 0;      // so that the totals never fall
  };

  void add_metrics(std::vector<Metric>& out) override;

  std::mutex mutex_;
  std::map<std::string, Namesakes, std::less<>> by_name_;
  Publication publication_{*this};
};

}  // namespace weft::detail
