#include <weft/core/plugin.hpp>
#include <weft/gc/heap.hpp>

#include <stdexcept>

#include "collector.hpp"
#include "threads/this_thread.hpp"

namespace weft::gc {
namespace {

class WorkerHooks final : public Hooks {
 public:
  explicit WorkerHooks(Heap& heap)
      : heap_(heap), attached_(heap), region_(detail::this_thread::region()) {}

  void between_tasks() noexcept override {
    // The next task must not find itself in the region of one that parked.
    if (region_) [[unlikely]] {
      detail::this_thread::exchange_region(nullptr);
    }
    heap_.safepoint();
  }
  void going_idle() noexcept override { detail::this_thread::step_aside(); }
  void back_from_idle() noexcept override { detail::this_thread::come_back(); }

 private:
  Heap& heap_;
  const Mutator attached_;
  const BlockingRegion* const& region_;
};

class HeapPlugin final : public Plugin {
 public:
  explicit HeapPlugin(Heap& heap) noexcept : heap_(heap) {}

  std::string_view name() const noexcept override { return "gc"; }

  void start(PluginHost& host) override {
    if (host_) {
      throw std::logic_error(
          "weft: this gc plug-in already serves a scheduler; call heap.plugin() once for each");
    }
    detail::collector_of(heap_).threads.world.add_host(host);
    host_ = &host;
  }

  void stop() noexcept override {
    detail::collector_of(heap_).threads.world.remove_host(*std::exchange(host_, nullptr));
  }

  std::unique_ptr<Hooks> attach_thread() override { return std::make_unique<WorkerHooks>(heap_); }

 private:
  Heap& heap_;
  PluginHost* host_ = nullptr;
};

}  // namespace

std::shared_ptr<Plugin> Heap::plugin() { return std::make_shared<HeapPlugin>(*this); }

}  // namespace weft::gc
