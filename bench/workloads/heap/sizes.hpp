#pragma once

// `mixed`, `large` and `grow`.

#include "server.hpp"
#include "toolkit.hpp"

namespace shapes {

inline std::size_t mixed_size(Random& random) {
  std::size_t least = 16;
  while (least < (32 << 10) && random.below(100) < 58) least *= 2;
  return least + random.below(least);
}

inline std::size_t large_size(Random& random) {
  const std::size_t least = std::size_t{8 << 10} << random.below(6);
  return least + random.below(least);
}

inline Report sizes(long objects, int workers, std::size_t live, std::size_t choose(Random&)) {
  return timed(workers, [=](int worker) {
    const std::size_t slots = live / static_cast<std::size_t>(workers);
    const Local<Table<Text>> kept = make_array<Field<Text>>(slots);
    Random random(static_cast<std::uint64_t>(worker));
    long check = 0;
    for (long i = 0; i < objects / workers; ++i) {
      const std::size_t slot = random.below(slots);
      if (const Text* old = at(kept, slot)) check += old->data()[old->size() - 1];
      put(kept, slot, make_text(choose(random), i));
    }
    return check;
  });
}

inline long grow(long rounds) {
  struct Builder : Gc::Object {
    Field<Table<Link>> items{};
    Field<Text> text{};
    void trace(Visitor& visit) { visit(items, text); }
  };
  const Local<Builder> builder = make<Builder>();
  long check = 0;
  for (long round = 0; round < rounds; ++round) {
    set(builder, &Builder::items, make_array<Field<Link>>(4));
    set(builder, &Builder::text, make_text(1, round));
    for (std::size_t size = 0; size < 32'768; ++size) {
      if (size == builder->items->size()) {
        const Local<Table<Link>> bigger = make_array<Field<Link>>(2 * size);
        for (std::size_t i = 0; i < size; ++i) put(bigger, i, at(builder->items, i));
        set(builder, &Builder::items, bigger);
      }
      const Made<Link> item = make<Link>();
      put(builder->items, size, item);
      if (size % 128 != 0) continue;
      const std::size_t length = builder->text->size();
      const Local<Text> longer = make_array<char>(length + 128);
      std::memcpy(longer->data(), builder->text->data(), length);
      std::memset(longer->data() + length, 1, 128);
      set(builder, &Builder::text, longer);
    }
    check += builder->text->data()[0] + static_cast<long>(builder->text->size());
  }
  return check;
}

}  // namespace shapes
