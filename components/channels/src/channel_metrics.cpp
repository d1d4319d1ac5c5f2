#include "channel_metrics.hpp"

namespace weft::detail {
namespace {

std::uint64_t count_waiters(const WaitList& list) noexcept {
  std::uint64_t count = 0;
  for (const WaitNode* node = list.front(); node; node = node->next()) ++count;
  return count;
}

// Or the scan for leaks would find every named channel reachable.
std::uintptr_t disguised(const ChannelCore& channel) noexcept {
  return ~reinterpret_cast<std::uintptr_t>(&channel);
}

}  // namespace

ChannelMetrics& ChannelMetrics::instance() {
  // Never destroyed: static channels may go after it.
  static auto* const metrics = new ChannelMetrics;
  return *metrics;
}

void ChannelMetrics::add(const ChannelCore& channel) {
  const std::lock_guard held(mutex_);
  by_name_[std::string(channel.name.view())].channels.insert(disguised(channel));
}

void ChannelMetrics::remove(const ChannelCore& channel) noexcept {
  const std::lock_guard held(mutex_);
  const auto found = by_name_.find(channel.name.view());
  Namesakes& namesakes = found->second;
  namesakes.items_of_the_departed += channel.entered;
  namesakes.channels.erase(disguised(channel));
  if (namesakes.channels.empty()) by_name_.erase(found);
}

void ChannelMetrics::add_metrics(std::vector<Metric>& out) {
  const std::lock_guard held(mutex_);
  for (const auto& entry : by_name_) {
    std::uint64_t items = entry.second.items_of_the_departed;
    std::uint64_t buffered = 0;
    std::uint64_t senders = 0;
    std::uint64_t receivers = 0;
    for (const std::uintptr_t address : entry.second.channels) {
      const auto* channel = reinterpret_cast<const ChannelCore*>(~address);
      const std::lock_guard still(channel->lock);
      items += channel->entered;
      buffered += channel->buffered();
      senders += count_waiters(channel->senders);
      receivers += count_waiters(channel->receivers);
    }
    const auto publish = [&](const char* name, const char* help, Metric::Kind kind, auto value) {
      out.push_back({name, help, kind, {{"channel", entry.first}}, static_cast<double>(value)});
    };
    using enum Metric::Kind;
    publish("weft_channel_instances", "Channels of this name.", gauge,
            entry.second.channels.size());
    publish("weft_channel_items_total", "Items that the channel has accepted.", counter, items);
    publish("weft_channel_buffered", "Items that are in the channel.", gauge, buffered);
    publish("weft_channel_waiting_senders", "Senders that wait for room.", gauge, senders);
    publish("weft_channel_waiting_receivers", "Receivers that wait for an item.", gauge, receivers);
  }
}

}  // namespace weft::detail
