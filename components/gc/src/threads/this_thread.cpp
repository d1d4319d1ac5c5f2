#include "threads/this_thread.hpp"

#include <weft/core/detail/compiler.hpp>
#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/exit.hpp>
#include <weft/core/detail/thread_state.hpp>
#include <weft/core/introspection.hpp>
#include <weft/core/plugin.hpp>

#include <algorithm>
#include <memory>
#include <vector>

#include "threads/threads.hpp"

namespace weft::gc::detail {

[[gnu::tls_model("initial-exec")]] constinit thread_local Attachment* current_attachment = nullptr;

namespace {

WEFT_OPAQUE void set_current(Attachment* attachment) noexcept {
  *weft::detail::opaque(&current_attachment) = attachment;
}

/// Exists while the thread has an attachment.
class AttachedThread final : public Hooks {
 public:
  void between_tasks() noexcept override {
    for (const auto& attachment : attachments_) attachment->threads.safepoint();
  }
  void going_idle() noexcept override { set_aside(true); }
  void back_from_idle() noexcept override { set_aside(false); }

  void set_aside(bool aside) noexcept {
    is_aside_ = aside;
    update();
  }

  const BlockingRegion* const& region() const noexcept { return region_; }
  const BlockingRegion* exchange_region(const BlockingRegion* region) noexcept {
    std::swap(region, region_);
    update();
    return region;
  }

  bool is_running() const noexcept { return is_running_; }
  bool empty() const noexcept { return attachments_.empty(); }

  Attachment* find(const Threads& threads) const noexcept {
    for (const auto& attachment : attachments_) {
      if (&attachment->threads == &threads) return attachment.get();
    }
    return nullptr;
  }

  Attachment& add(Threads& threads) {
    attachments_.reserve(attachments_.size() + 1);
    auto fresh =
        std::make_unique<Attachment>(threads, threads.storage.chunks.map(), this_thread_id());
    Attachment& added = *fresh;
    threads.add(added);
    set_running(false);
    attachments_.push_back(std::move(fresh));
    std::ranges::sort(attachments_, {}, [](const auto& each) { return &each->threads; });
    update();
    return added;
  }

  void remove(Attachment& attachment) noexcept {
    if (is_running_) leave(attachment);
    set_current(nullptr);
    attachment.threads.remove(attachment);
    std::erase_if(attachments_, [&](const auto& each) { return each.get() == &attachment; });
  }

 private:
  static void leave(Attachment& attachment) noexcept {
    attachment.is_running.store(false, std::memory_order_relaxed);
    attachment.threads.world.leave();
  }

  void update() noexcept { set_running(!is_aside_ && !region_); }

  void set_running(bool running) noexcept {
    if (std::exchange(is_running_, running) == running) return;
    set_current(nullptr);
    for (const auto& attachment : attachments_) {
      if (running) {
        attachment->threads.world.enter();
        attachment->is_running.store(true, std::memory_order_relaxed);
        set_current(attachment.get());
      } else {
        leave(*attachment);
      }
    }
  }

  std::vector<std::unique_ptr<Attachment>> attachments_;
  const BlockingRegion* region_ = nullptr;
  bool is_aside_ = false;
  bool is_running_ = false;
  ThreadHooks on_waits_{*this};
};

[[gnu::tls_model("initial-exec")]] constinit thread_local AttachedThread* thread_if_attached =
    nullptr;

WEFT_OPAQUE AttachedThread*& attached_thread() noexcept {
  return *weft::detail::opaque(&thread_if_attached);
}

void forget_if_unattached(AttachedThread*& thread) noexcept {
  if (thread->empty()) delete std::exchange(thread, nullptr);
}

}  // namespace

Attachment* this_thread::running_in(const Threads& threads) noexcept {
  const AttachedThread* thread = attached_thread();
  Attachment* attachment = thread && thread->is_running() ? thread->find(threads) : nullptr;
  if (attachment) set_current(attachment);
  return attachment;
}

bool this_thread::is_attached(const Threads& threads) noexcept {
  const AttachedThread* thread = attached_thread();
  return thread && thread->find(threads);
}

bool this_thread::may_migrate() noexcept {
  const weft::detail::ThreadState& state = weft::detail::this_thread();
  return state.worker && state.task.load(std::memory_order_relaxed);
}

const void* this_thread::attach(Threads& threads) {
  AttachedThread*& thread = attached_thread();
  if (!thread) thread = new AttachedThread;
  try {
    Attachment* attachment = thread->find(threads);
    ++(attachment ? *attachment : thread->add(threads)).holders;
  } catch (...) {
    forget_if_unattached(thread);
    throw;
  }
  return thread;
}

void this_thread::detach(Threads& threads, const void* thread_then) noexcept {
  AttachedThread*& thread = attached_thread();
  if (thread != thread_then) {
    if (weft::detail::is_inside_exit()) return;  // A static one, whose thread may still be running.
    weft::detail::fatal("a gc::Mutator was destroyed on another thread than the one it attached");
  }
  Attachment& attachment = *thread->find(threads);
  if (--attachment.holders == 0) thread->remove(attachment);
  forget_if_unattached(thread);
}

void this_thread::step_aside() noexcept {
  if (AttachedThread* thread = attached_thread()) thread->set_aside(true);
}

void this_thread::come_back() noexcept {
  if (AttachedThread* thread = attached_thread()) thread->set_aside(false);
}

const BlockingRegion* this_thread::exchange_region(const BlockingRegion* region) noexcept {
  AttachedThread* thread = attached_thread();
  return thread ? thread->exchange_region(region) : nullptr;
}

const BlockingRegion* const& this_thread::region() noexcept {
  static constexpr const BlockingRegion* none = nullptr;
  const AttachedThread* thread = attached_thread();
  return thread ? thread->region() : none;
}

NoPause::NoPause(Threads& threads) noexcept {
  if (!this_thread::running_in(threads)) held_ = std::unique_lock(threads.roots.mutex);
}

}  // namespace weft::gc::detail
