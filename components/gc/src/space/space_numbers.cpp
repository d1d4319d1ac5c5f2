#include "space/space_numbers.hpp"

#include <atomic>
#include <mutex>
#include <vector>

#include "platform/locked.hpp"
#include "space/size_class.hpp"

namespace weft::gc::detail::space_numbers {
namespace {

constinit std::atomic<std::uint32_t> next_number{1};

struct Returned {
  std::mutex mutex;
  std::vector<std::uint32_t> numbers WEFT_GUARDED_BY(mutex);
};

Returned& returned() {
  static auto* const all = new Returned;  // never destroyed: a heap may be static
  return *all;
}

}  // namespace

std::uint32_t first_of(TypeInfo& type) noexcept {
  std::uint32_t first = type.first_space.load(std::memory_order_relaxed);
  if (first != 0) return first;
  const std::uint32_t fresh = next_number.fetch_add(type.is_variable_size ? size_classes : 1);
  return type.first_space.compare_exchange_strong(first, fresh) ? fresh : first;
}

std::uint32_t take_one() {
  auto& [mutex, numbers] = returned();
  const Locked held(mutex);
  if (numbers.empty()) return next_number.fetch_add(1);
  const std::uint32_t number = numbers.back();
  numbers.pop_back();
  return number;
}

void put(std::uint32_t number) noexcept {
  auto& [mutex, numbers] = returned();
  const Locked held(mutex);
  numbers.push_back(number);
}

}  // namespace weft::gc::detail::space_numbers
