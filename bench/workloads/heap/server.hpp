#pragma once

// `server` and its variants: short requests beside a big cache.

#include "toolkit.hpp"

namespace shapes {

struct Link : Gc::Object {
  Field<Link> next{};
  Field<Text> text{};
  long number = 0;
  void trace(Visitor& visit) { visit(next, text); }
};

struct Entry : Gc::Object {
  Field<Text> key{}, value{};
  Field<Link> tags{};
  long id = 0;
  void trace(Visitor& visit) { visit(key, value, tags); }
};

/// Five objects, about 250 bytes.
inline Made<Entry> make_entry(long id) {
  Local<Entry> entry = make<Entry>();
  entry->id = id;
  set(entry, &Entry::key, make_text(24, id));
  set(entry, &Entry::value, make_text(static_cast<std::size_t>(72 + id % 4 * 32), id));
  const Local<Link> tags = make<Link>();
  set(tags, &Link::next, make<Link>());
  set(entry, &Entry::tags, tags);
  return entry;
}

/// Makes 61 objects, about 2.3 KB, that all die with the request.
inline long handle(const Local<Table<Entry>>& cache, std::size_t slot) {
  const long id = at(cache, slot)->id + at(cache, slot)->value->data()[0];
  const Local<Link> reply = make<Link>();
  for (long i = 0; i < 40; ++i) {
    const Local<Link> link = make<Link>();
    link->number = id + i;
    if (i % 2 == 0) set(link, &Link::text, make_text(static_cast<std::size_t>(24 + i), id));
    set(link, &Link::next, reply->next);
    set(reply, &Link::next, link);
  }
  long sum = 0;
  for (const Link* link = Gc::get(reply); link; link = Gc::get(link->next)) {
    sum += link->number + (link->text ? link->text->data()[0] : 0);
  }
  return sum & 0xff;
}

inline Report server(long requests, int workers, std::size_t entries, long replace_one_in) {
  const Local<Table<Entry>> cache = make_array<Field<Entry>>(entries);
  // Scattered, as a hash table's entries are.
  for (std::size_t i = 0; i < entries; ++i) {
    put(cache, i * 1'234'567 % entries, make_entry(static_cast<long>(i)));
  }
  // Lets the heap reach its full size before the clock starts.
  for (std::size_t i = 0; i < 300'000; ++i) handle(cache, 0);
  Stalls stalls;
  Report report = timed(workers, [&](int worker) {
    const std::size_t share = entries / static_cast<std::size_t>(workers);
    const std::size_t first = share * static_cast<std::size_t>(worker);
    Random random(first);
    long check = 0;
    long until_replacement = 1;
    for (long i = 0; i < requests / workers; ++i) {
      const std::size_t slot = first + random.below(share);
      check += handle(cache, slot);
      if (--until_replacement == 0) {
        until_replacement = replace_one_in;
        put(cache, slot, make_entry(i));
      }
      if (worker == 0 && i % 8 == 0) stalls.step();
    }
    return check;
  });
  stalls.add_to(report);
  return report;
}

}  // namespace shapes
