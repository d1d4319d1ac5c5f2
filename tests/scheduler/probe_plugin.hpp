#pragma once

#include <weft/core/plugin.hpp>
#include <weft/scheduler/parker.hpp>

#include <atomic>
#include <deque>
#include <functional>
#include <string>

namespace weft::testing {

/// Stands for a reactor or a wheel: an event reaches its task only when the driver is polled.
class ProbeDriver final : public Driver {
 public:
  ProbeDriver() : Driver(&tag) {}

  static ProbeDriver& current() { return static_cast<ProbeDriver&>(*find_driver(&tag)); }

  void post(Parker& event) { pending_ = &event; }
  void post(const std::function<void()>& callback) { callback_ = &callback; }
  void poll() noexcept override {
    if (const auto* callback = callback_.exchange(nullptr)) (*callback)();
    if (Parker* event = pending_.exchange(nullptr)) event->unpark();
  }

 private:
  static constexpr char tag = 0;
  std::atomic<Parker*> pending_ = nullptr;
  std::atomic<const std::function<void()>*> callback_ = nullptr;
};

class ProbePlugin final : public Plugin {
 public:
  std::string_view name() const noexcept override { return "probe"; }
  void start(PluginHost& host) override { drivers.resize(host.worker_count()); }
  void stop() noexcept override { attached_at_stop = attached; }
  Driver* driver(std::size_t worker) override { return &drivers[worker]; }
  std::unique_ptr<Hooks> attach_thread() override { return std::make_unique<Counting>(*this); }

  std::deque<ProbeDriver> drivers;
  std::atomic<int> attached = 0;
  std::atomic<int> detached = 0;
  std::atomic<int> idle = 0;
  std::atomic<int> between_tasks = 0;
  int attached_at_stop = -1;

 private:
  class Counting final : public Hooks {
   public:
    explicit Counting(ProbePlugin& plugin) : plugin_(plugin) { ++plugin_.attached; }
    ~Counting() override {
      --plugin_.attached;
      ++plugin_.detached;
    }
    void between_tasks() noexcept override { ++plugin_.between_tasks; }
    void going_idle() noexcept override { ++plugin_.idle; }
    void back_from_idle() noexcept override { --plugin_.idle; }

   private:
    ProbePlugin& plugin_;
  };
};

}  // namespace weft::testing
