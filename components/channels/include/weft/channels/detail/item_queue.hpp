#pragma once

// A channel's buffer: a chain of segments, so that memory follows what is buffered and no item
// moves while it waits.
//
// Invariants
// - The channel's lock guards the queue, and the channel knows whether it is empty.
// - What is left of an item that was moved out is a husk. Its destructor is the user's code, so it
//   runs after the lock is released. A segment counts the slots that are not done with, and whoever
//   finishes the last one frees it.
// - Where items have no destructor there are no husks, and the queue keeps one segment for reuse.

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <memory>
#include <new>
#include <optional>
#include <type_traits>
#include <utility>

namespace weft::detail {

template <class T>
class ItemQueue {
  static constexpr bool leaves_husks = !std::is_trivially_destructible_v<T>;

  struct alignas(std::max(alignof(T), alignof(void*))) Segment {
    static Segment* make(std::size_t slots) {
      void* memory = std::allocator<Segment>().allocate(units(slots));
      return ::new (memory) Segment{nullptr, slots, slots};
    }
    void free() noexcept { std::allocator<Segment>().deallocate(this, units(slots)); }
    static std::size_t units(std::size_t slots) noexcept {
      return 1 + (slots * slot_size + sizeof(Segment) - 1) / sizeof(Segment);
    }

    T* begin() noexcept { return reinterpret_cast<T*>(this + 1); }
    T* end() noexcept { return begin() + slots; }
    void finish(std::size_t count) noexcept {
      if (unfinished.fetch_sub(count, std::memory_order_acq_rel) == count) free();
    }

    Segment* next;
    std::size_t slots;
    std::atomic<std::size_t> unfinished;
  };

 public:
  /// Destroys what `pop` left behind. Declare it before the lock guard.
  class Husk {
   public:
    Husk() = default;
    Husk(const Husk&) = delete;
    Husk& operator=(const Husk&) = delete;
    ~Husk() {
      if (!leaves_husks || !item_) return;
      std::destroy_at(item_);
      segment_->finish(1);
    }

   private:
    friend ItemQueue;
    T* item_ = nullptr;
    Segment* segment_ = nullptr;
  };

  ItemQueue() = default;
  ItemQueue(const ItemQueue&) = delete;
  ItemQueue& operator=(const ItemQueue&) = delete;

  ~ItemQueue() {
    if (spare_) spare_->free();
    while (Segment* segment = head_) {
      const auto unread = static_cast<std::size_t>(segment->end() - read_);
      std::destroy(read_, segment == tail_ ? write_ : segment->end());
      start_reading(segment->next);
      segment->finish(leaves_husks ? unread : segment->slots);
    }
  }

  void swap(ItemQueue& other) noexcept {
    std::swap(read_, other.read_);
    std::swap(read_end_, other.read_end_);
    std::swap(write_, other.write_);
    std::swap(write_end_, other.write_end_);
    std::swap(head_, other.head_);
    std::swap(tail_, other.tail_);
    std::swap(spare_, other.spare_);
  }

  bool has_room() const noexcept { return write_ != write_end_; }

  /// Makes room for one `push`. Throws `std::bad_alloc`, and then nothing has changed.
  void reserve() {
    if (!has_room()) [[unlikely]] {
      add_segment();
    }
  }

  void push(T&& item) noexcept { std::construct_at(write_++, std::move(item)); }

  void pop(Husk& husk, std::optional<T>& into) noexcept {
    into.emplace(std::move(*read_));
    husk.item_ = read_;
    husk.segment_ = head_;
    if (++read_ == read_end_) [[unlikely]] {
      leave_segment();
    }
  }

 private:
  static constexpr std::size_t slot_size = sizeof(T[1]);
  static constexpr std::size_t most_slots = std::max<std::size_t>(1000 / slot_size, 1);

  // Segments start small, as many channels carry a single item.
  [[gnu::noinline]] void add_segment() {
    Segment* segment = std::exchange(spare_, nullptr);
    if (!segment) {
      segment = Segment::make(next_slots_);
      next_slots_ = std::min(next_slots_ * 4, most_slots);
    }
    if (head_) {
      tail_->next = segment;
    } else {
      start_reading(segment);
    }
    tail_ = segment;
    write_ = segment->begin();
    write_end_ = segment->end();
  }

  [[gnu::noinline]] void leave_segment() noexcept {
    Segment* emptied = head_;
    start_reading(std::exchange(emptied->next, nullptr));
    if (!head_) write_ = write_end_ = nullptr;
    if constexpr (!leaves_husks) {
      if (spare_ || emptied->slots < most_slots) return emptied->free();
      spare_ = emptied;
    }
  }

  void start_reading(Segment* segment) noexcept {
    head_ = segment;
    read_ = segment ? segment->begin() : nullptr;
    read_end_ = segment ? segment->end() : nullptr;
  }

  T* read_ = nullptr;
  T* read_end_ = nullptr;
  T* write_ = nullptr;
  T* write_end_ = nullptr;
  Segment* head_ = nullptr;
  Segment* tail_ = nullptr;
  Segment* spare_ = nullptr;
  std::size_t next_slots_ = 1;
};

}  // namespace weft::detail
