#include <weft/gc/detail/ephemeron_core.hpp>
#include <weft/gc/tracer.hpp>

#include <cstdint>
#include <set>
#include <utility>
#include <vector>

namespace weft::gc {

struct Tracer::OwnedObjects {
  std::vector<std::pair<void*, Open>> pending;
  std::set<std::pair<std::uintptr_t, std::uintptr_t>> shared;  // by address and type
  bool is_draining = false;
};

Tracer::Tracer(bool is_inspecting) noexcept : is_inspecting_(is_inspecting) {}

Tracer::~Tracer() = default;

void Tracer::meet(detail::EphemeronCore& ephemeron) {
  (void)follow(ephemeron.key_address());
  ephemeron.trace_value(*this);
}

void Tracer::forget_shared_objects() noexcept {
  if (owned_) owned_->shared.clear();
}

void Tracer::open_owned(void* object, bool is_shared, Open trace) {
  if (!owned_) owned_ = std::make_unique<OwnedObjects>();
  auto& [pending, shared, is_draining] = *owned_;
  if (is_shared && !shared
                        .emplace(reinterpret_cast<std::uintptr_t>(object),
                                 reinterpret_cast<std::uintptr_t>(trace))
                        .second) {
    return;
  }
  pending.emplace_back(object, trace);
  if (std::exchange(is_draining, true)) return;
  while (!pending.empty()) {
    const auto [next, trace_next] = pending.back();
    pending.pop_back();
    trace_next(next, *this);
  }
  is_draining = false;
}

}  // namespace weft::gc
