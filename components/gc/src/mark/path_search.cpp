#include "mark/path_search.hpp"

#include <algorithm>
#include <map>
#include <string>
#include <unordered_map>
#include <utility>

#include "mark/walk.hpp"
#include "space/type_name.hpp"

namespace weft::gc::detail {
namespace {

/// The types along a path, in the order in which they first come. A list, however long, has one.
struct Route {
  std::uint32_t before;
  const TypeInfo* type;  // null for a kind of root
  std::size_t shortest = 0;
  std::uint64_t objects = 0;
  std::uint64_t bytes = 0;
};

class PathSearch final : public Walk {
 public:
  PathSearch(const Storage& objects, RootSet& root_set) : Walk(objects, root_set, false) { run(); }

  /// The routes that end in some objects, the shortest first.
  std::vector<Route> routes() const {
    constexpr std::uint32_t root_kinds = 3;
    std::vector<Route> all(root_kinds, Route{0, nullptr});
    std::map<std::pair<std::uint32_t, const TypeInfo*>, std::uint32_t> known;
    // An object whose type has come before is counted where that was.
    const auto extend = [&](std::uint32_t route, const TypeInfo* type) {
      for (std::uint32_t earlier = route; all[earlier].type; earlier = all[earlier].before) {
        if (all[earlier].type == type) return earlier;
      }
      const auto [entry, is_new] = known.emplace(std::pair(route, type), all.size());
      if (is_new) all.push_back({route, type});
      return entry->second;
    };
    std::vector<std::uint32_t> route_of(steps().size());
    for (std::size_t index = 0; index < steps().size(); ++index) {
      const Step& step = steps()[index];
      const Object object = storage.find(step.object);
      const auto from =
          step.holder == index ? static_cast<std::uint32_t>(step.root) : route_of[step.holder];
      route_of[index] = extend(from, object.type);
      Route& route = all[route_of[index]];
      if (route.objects++ == 0) route.shortest = index;
      route.bytes += object.bytes;
    }
    all.erase(all.begin(), all.begin() + root_kinds);
    return all;
  }

  RootPath path_of(const Route& route) const {
    constexpr std::size_t most_runs = 200;
    struct Run {
      Object first;
      std::uint64_t objects;
    };
    std::vector<Run> runs;
    for (std::size_t index = route.shortest;; index = steps()[index].holder) {
      const Object object = storage.find(steps()[index].object);
      const bool goes_on = !runs.empty() && runs.back().first.type == object.type;
      (goes_on ? runs.back() : runs.emplace_back()).first = object;
      ++runs.back().objects;
      if (steps()[index].holder == index) break;
    }
    std::ranges::reverse(runs);
    RootPath path{steps()[route.shortest].root, {}, route.objects, route.bytes};
    for (std::size_t index = 0; index < runs.size(); ++index) {
      const auto& [first, objects] = runs[index];
      if (index < most_runs / 2 || runs.size() - index <= most_runs / 2) {
        path.steps.push_back({name_of(*first.type), objects, address_of(first.address)});
      } else if (index == most_runs / 2) {
        path.steps.push_back({"...", objects, address_of(first.address)});
      } else {
        path.steps.back().objects += objects;
      }
    }
    return path;
  }
};

}  // namespace

void find_paths(const Storage& storage, RootSet& roots, const RootPathQuery& query,
                HeapPaths& out) {
  const PathSearch search(storage, roots);
  std::vector<Route> routes = search.routes();
  std::unordered_map<const TypeInfo*, std::string> names;
  for (const Route& route : routes) {
    if (!names.contains(route.type)) names[route.type] = name_of(*route.type);
  }
  const bool is_exact =
      std::ranges::any_of(names, [&](const auto& entry) { return entry.second == query.type; });
  std::erase_if(routes, [&](const Route& route) {
    const std::string& name = names[route.type];
    return is_exact ? name != query.type : !name.contains(query.type);
  });
  if (routes.empty()) return;

  std::map<std::string, TypeCensus> by_name;
  for (const Route& route : routes) {
    TypeCensus& entry = by_name[names[route.type]];
    entry = {names[route.type], entry.objects + route.objects, entry.bytes + route.bytes};
  }
  for (auto& [name, entry] : by_name) out.matches.push_back(std::move(entry));
  std::ranges::sort(out.matches, std::greater(), &TypeCensus::bytes);

  std::ranges::sort(routes.begin() + 1, routes.end(), std::greater(), &Route::objects);
  routes.resize(std::min(routes.size(), query.most_paths));
  for (const Route& route : routes) out.paths.push_back(search.path_of(route));
}

}  // namespace weft::gc::detail
