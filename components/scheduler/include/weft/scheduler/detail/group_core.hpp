#pragma once

// What a `TaskGroup` does whatever its tasks return.
//
// Invariants
// - The tasks are the children of a scope that no task owns. Its lock guards the three lists, and
//   each member's `is_admitted` and `gate`.
// - A member is in one list from `enrol` until its result is taken. Its task alone writes the
//   result, before it moves the member to `finished_`, which is its last use of the group.
// - A member is queued only while `running_` is full or the group is cancelled.

#include <weft/core/detail/fallible.hpp>
#include <weft/core/detail/locked.hpp>
#include <weft/scheduler/detail/keeping.hpp>
#include <weft/scheduler/scope.hpp>

#include <list>
#include <memory>
#include <optional>

namespace weft::detail {

class GroupCore;

/// A task's place in its group, and its result.
struct GroupMember : Pooled {
  using Owned = std::unique_ptr<GroupMember>;
  using List = std::list<Owned, PoolAllocator<Owned>>;

  GroupMember() = default;
  GroupMember(const GroupMember&) = delete;
  GroupMember& operator=(const GroupMember&) = delete;
  virtual ~GroupMember() = default;

  GroupCore* group = nullptr;
  List::iterator place;
  std::size_t index = 0;
  bool is_admitted = false;
  WaitList gate;
  std::optional<JoinError> error;
};

/// Hands `Config::on_unhandled` the exception, if any, of a result that nobody will look at.
void report_unseen(const JoinError& error) noexcept;

class GroupCore {
 public:
  class Admission;
  class Next;

  /// A limit of 0 is none.
  explicit GroupCore(std::size_t limit) noexcept;
  GroupCore(const GroupCore&) = delete;
  GroupCore& operator=(const GroupCore&) = delete;
  ~GroupCore() { cancel(); }

  /// False if the member has to wait for its `Admission`. A launch or `retract` must follow.
  bool enrol(GroupMember::Owned member);
  void retract(GroupMember& member) noexcept;
  Launch how_to_launch(GroupMember& member, const TaskOptions* options,
                       std::source_location site) noexcept {
    return {.site = site, .options = options, .scope = &scope_, .member = &member};
  }

  void request_cancel() noexcept { scope_.request_cancel(); }
  void cancel() noexcept;
  Co<> async_cancel();
  std::size_t size() const noexcept;

  /// The tasks are scheduled as detached ones are, and not as the branches of a tree.
  void make_independent() noexcept { is_independent_ = true; }

  // Called for a member's task as it is launched, and as it ends.
  static void adopt(TaskRecord& task) noexcept;
  static void keep_failure(TaskRecord& task) noexcept;
  static void part_with(TaskRecord& task) noexcept;

 private:
  /// Under the lock.
  void move_out(GroupMember& member, GroupMember::List& to, WakeList& woken) noexcept
      WEFT_REQUIRES(scope_.lock_);
  bool has_news() const noexcept WEFT_REQUIRES(scope_.lock_) {
    return !finished_.empty() || (running_.empty() && queued_.empty());
  }
  bool discard(const Result<GroupMember::Owned>& taken) noexcept;

  Scope scope_;
  const std::size_t limit_;
  bool is_independent_ = false;
  std::size_t spawned_ WEFT_GUARDED_BY(scope_.lock_) = 0;
  GroupMember::List queued_ WEFT_GUARDED_BY(scope_.lock_);
  GroupMember::List running_ WEFT_GUARDED_BY(scope_.lock_);
  GroupMember::List finished_ WEFT_GUARDED_BY(scope_.lock_);
};

/// A queued task's wait for its turn.
class [[nodiscard]] GroupCore::Admission final : public Operation {
 public:
  explicit Admission(GroupMember& member) noexcept : member_(&member) {}

  bool try_complete() override;
  bool enlist(Ticket ticket) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;
  /// False if the task is not to start; it then has its error.
  bool take(Outcome outcome) noexcept;

 private:
  GroupMember* member_;
  WaitNode node_;
};

/// Takes the member that finished first. Error: `closed` if there is none to wait for.
class [[nodiscard]] GroupCore::Next final : public Operation {
 public:
  explicit Next(GroupCore& group) noexcept : group_(&group) {}

  bool try_complete() override;
  bool enlist(Ticket ticket) noexcept override;
  void withdraw() noexcept override;
  WaitTarget describe() const override;
  Result<GroupMember::Owned> take(Outcome outcome) noexcept;

 private:
  GroupCore* group_;
  WaitNode node_;
  GroupMember::Owned taken_;
};

template <class Error>
JoinError to_join_error(const Error& error) noexcept {
  if constexpr (std::same_as<Error, JoinError>) {
    return error;
  } else {
    return JoinError(detail::code_of(error));
  }
}

template <class Value>
struct MemberReturning final : GroupMember {
  template <class Given>
  void keep(Given&& given) {
    if constexpr (!Fallible<Given>) {
      static_assert(!std::is_void_v<Value> || !is_expected<std::remove_cvref_t<Given>>,
                    "a TaskGroup<> would drop this error; name the result's type in the group's");
      if constexpr (!std::is_void_v<Value>) value.emplace(std::forward<Given>(given));
    } else if (!given) {
      error = detail::to_join_error(given.error());
    } else if constexpr (!std::is_void_v<Value>) {
      value.emplace(*std::forward<Given>(given));
    }
  }

  std::expected<Value, JoinError> take() {
    if (error) return std::unexpected(std::move(*error));
    if constexpr (std::is_void_v<Value>) {
      return {};
    } else {
      return std::expected<Value, JoinError>(std::in_place, std::move(*value));
    }
  }

  std::optional<std::conditional_t<std::is_void_v<Value>, bool, Value>> value;
};

WEFT_BEGIN_COROUTINE_TEMPLATE
/// Waits for its turn as a coroutine, and so without a stack.
template <class Work, class Member>
struct Queued {
  Co<> operator()() {
    GroupCore::Admission admission(*keeping.sink);
    const bool may_start = co_await admission;
    if (!may_start) co_return;
    if constexpr (Function<Work>) {
      keeping();
    } else {
      co_await keeping();
    }
  }

  Keeping<Work, Member> keeping;
};
WEFT_END_COROUTINE_TEMPLATE

}  // namespace weft::detail
