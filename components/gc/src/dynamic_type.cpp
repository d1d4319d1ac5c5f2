#include <weft/core/detail/diagnostics.hpp>
#include <weft/gc/dynamic_type.hpp>
#include <weft/gc/field.hpp>
#include <weft/gc/heap.hpp>

#include <bit>
#include <cstring>
#include <stdexcept>

#include "collector.hpp"
#include "space/address_map.hpp"
#include "space/space_numbers.hpp"

namespace weft::gc {
namespace {

TypeDescription checked_description(TypeDescription type) {
  constexpr std::size_t most_bytes = std::size_t{1} << 40;
  constexpr std::size_t most_alignment = std::size_t{1} << 20;
  const auto require = [&](bool condition, const std::string& fault) {
    if (condition) return;
    throw std::invalid_argument("weft: the gc type " + weft::detail::in_quotes(type.name) + " " +
                                fault);
  };
  require(!type.name.empty(), "needs a name");
  require(type.size <= most_bytes, "is larger than 1 TiB");
  require(std::has_single_bit(type.alignment) && type.alignment <= most_alignment,
          "needs an alignment that is a power of two, up to 1 MiB");
  for (const std::size_t offset : type.fields) {
    const std::string field = "has a field at " + std::to_string(offset);
    require(offset % alignof(void*) == 0, field + ", which is not aligned as a pointer");
    require(offset < type.size && type.size - offset >= sizeof(void*),
            field + ", which does not fit in its " + std::to_string(type.size) + " bytes");
  }
  return type;
}

}  // namespace

DynamicType::DynamicType(const Heap& heap, TypeDescription description)
    : heap_(heap), description_(checked_description(std::move(description))) {
  name = description_.name.c_str();
  alignment = std::max(description_.alignment, alignof(void*));
  size = detail::round_up(std::max<std::size_t>(description_.size, 1), alignment);
  if (!description_.fields.empty() || description_.trace) {
    references = {.are_traced = true, .opt_in = true};
    inspect = trace = [](void* object, Tracer& visit, const TypeInfo& type) {
      const TypeDescription& layout = static_cast<const DynamicType&>(type).description_;
      auto& instance = *static_cast<Instance*>(object);
      for (const std::size_t offset : layout.fields) {
        const void* target = nullptr;
        std::memcpy(static_cast<void*>(&target), instance.data() + offset, sizeof target);
        // It is never on its way out of a scratch arena, and so is not redirected.
        (void)visit.follow(target);
      }
      if (layout.trace) layout.trace(instance, visit);
    };
  }
  if (description_.destroy) {
    destroy = [](void* object, const TypeInfo& type) {
      static_cast<const DynamicType&>(type).description_.destroy(*static_cast<Instance*>(object));
    };
  }
  first_space = detail::space_numbers::take_one();
}

DynamicType::~DynamicType() { detail::space_numbers::put(first_space); }

const DynamicType& Instance::type() const noexcept {
  const auto [storage, large] = detail::address_map::find(this);
  return static_cast<const DynamicType&>(large ? large->type : storage->chunks.map().type_at(this));
}

const DynamicType& Heap::define_type(TypeDescription description) {
  std::unique_ptr<DynamicType> type(new DynamicType(*this, std::move(description)));
  const std::lock_guard held(collector_->roots.mutex);
  return *collector_->dynamic_types.emplace_back(std::move(type));
}

Root<Instance> Heap::make_instance(const DynamicType& type) {
  if (&type.heap_ != this) {
    throw std::invalid_argument("weft: the gc type " + weft::detail::in_quotes(type.name) +
                                " was defined in another heap");
  }
  const detail::Allocation made = detail::allocate(*this, const_cast<DynamicType&>(type));
  return {static_cast<Instance*>(made.object), detail::SlotOwner(made.slot)};
}

}  // namespace weft::gc
