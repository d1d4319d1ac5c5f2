# Runs the simulation on a copy of the policy with faults in it, and requires that each is caught.

foreach(path IN LISTS policy_sources)
  cmake_path(GET path FILENAME file)
  file(READ ${path} text_of_${file})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
endforeach()

# weft_planted_fault(<fault> IN <file> AFTER <text> DO <code> BREAKS <promise> CAUGHT_BY <case>)
function(weft_planted_fault fault)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "IN;AFTER;DO;BREAKS;CAUGHT_BY" "")
  set(text "${text_of_${arg_IN}}")
  string(REPLACE "${arg_AFTER}"
    "${arg_AFTER}\n  if (simulation::is_planted(\"${fault}\")) { ${arg_DO} }" planted "${text}")
  if(planted STREQUAL text)
    message(FATAL_ERROR "Cannot plant ${fault}: ${arg_IN} no longer says '${arg_AFTER}'")
  endif()
  set(text_of_${arg_IN} "${planted}" PARENT_SCOPE)
  add_test(NAME simulation.catches-${fault}
    COMMAND weft-test-simulation-faulty --gtest_filter=${arg_CAUGHT_BY})
  set_tests_properties(simulation.catches-${fault} PROPERTIES TIMEOUT 120
    ENVIRONMENT WEFT_PLANTED_FAULT=${fault} PASS_REGULAR_EXPRESSION "promise ${arg_BREAKS} is broken")
endfunction()

weft_planted_fault(turns-that-never-end
  IN picker.cpp AFTER "Picker::spend(Duration time) noexcept {"
  DO "time = {};"
  BREAKS 2 CAUGHT_BY Sharing.EveryLoopRunsOnceInEachRoundOfTurns)
weft_planted_fault(turns-counted-in-calls
  IN picker.cpp AFTER "Picker::spend(Duration time) noexcept {"
  DO "time = turn_length / 64;"
  BREAKS 2 CAUGHT_BY Sharing.TimeIsSharedWhateverTheLengthOfAStep)
weft_planted_fault(detached-tasks-buried-under-a-loop
  IN bundling.cpp AFTER "Picker::let_go_of_unrelated(const TaskRecord* yielder, bool has_room) noexcept {"
  DO "return;"
  BREAKS 2 CAUGHT_BY Sharing.DetachedTasksStartWhenTheirSpawnersTurnEnds)
weft_planted_fault(children-buried-under-a-loop
  IN bundling.cpp AFTER "Picker::let_go_of_newest_siblings() noexcept {"
  DO "return;"
  BREAKS 2 CAUGHT_BY Sharing.ChildrenStartUnderASiblingThatLoops)
weft_planted_fault(children-buried-under-trees
  IN bundling.cpp AFTER "Picker::let_go_of_oldest(std::size_t count) noexcept {"
  DO "return;"
  BREAKS 2 CAUGHT_BY Sharing.ChildrenStartUnderASiblingThatRepeatsATree)
weft_planted_fault(branches-only-for-idle-workers
  IN picker.cpp AFTER "Picker::take_in_line() noexcept {"
  DO "if (auto* task = own.ready.pop_oldest()) return task;
      if (auto* task = shared.ready.pop()) return task;"
  BREAKS 2 CAUGHT_BY Sharing.AScopeEndsBesideChainsOfLongJobs)
weft_planted_fault(pinned-tasks-come-last
  IN picker.cpp AFTER "Picker::take_in_line() noexcept {"
  DO "if (auto* task = take_own_in_line()) return task;"
  BREAKS 2 CAUGHT_BY Sharing.PinnedTasksAndOthersTakeTurns)
weft_planted_fault(shared-line-before-high-priority
  IN picker.cpp AFTER "Picker::take_by_priority() noexcept {"
  DO "if (auto* task = shared.ready.pop()) return task;"
  BREAKS 2 CAUGHT_BY Sharing.AHighTaskGoesAheadOfLongNormalOnes)
weft_planted_fault(low-priority-only-for-idle-workers
  IN picker.cpp AFTER "Picker::take_by_priority() noexcept {"
  DO "picks_since_low_ = 0;"
  BREAKS 2 CAUGHT_BY Sharing.PrioritiesKeepTheirShares)
weft_planted_fault(priority-picks-renew-the-turn
  IN picker.cpp AFTER "Picker::take_by_priority() noexcept {"
  DO "if (!shared.high.empty()) turn_ = {};"
  BREAKS 2 CAUGHT_BY Sharing.NormalTasksRunBesideLoopsOfAnotherPriority)

weft_planted_fault(woken-tasks-wait-in-line
  IN picker.cpp AFTER "Picker::begin_turn() noexcept {"
  DO "while (auto* task = own.inbox.pop()) own.ready.push(*task);"
  BREAKS 3 CAUGHT_BY Waking.BesideTreesAndLoops)
weft_planted_fault(no-early-spare
  IN spare_policy.cpp AFTER "std::size_t waiting) const noexcept {"
  DO "if (shortest_permanent_stall_ < wait_in_line) return 0;"
  BREAKS 3 CAUGHT_BY Waking.WhileEveryWorkerIsStuck)
weft_planted_fault(blocked-spares-use-up-the-limit
  IN spare_policy.cpp AFTER "bool is_blocked) noexcept {"
  DO "is_blocked = false;"
  BREAKS 3 CAUGHT_BY Waking.AfterManyWokenTasksHaveBlocked)
weft_planted_fault(woken-tasks-rely-on-busy-workers
  IN spare_policy.cpp AFTER "Census::add_busy(Duty duty) noexcept {"
  DO "add_free(duty);"
  BREAKS 3 CAUGHT_BY Waking.WhileWorkersKeepGettingStuck)
weft_planted_fault(one-spare-too-many
  IN queues.cpp AFTER "numa_distances_(std::move(numa_distances)) {"
  DO "workers_.push_back(nullptr);"
  BREAKS 3 CAUGHT_BY Waking.NoMoreRunAtOnceThanTheLimitAllows)

weft_planted_fault(oldest-branch-opened-on-top
  IN bundling.cpp AFTER "Picker::bundle_unstarted(const TaskRecord* yielder) noexcept {"
  DO "own.unstarted.push(*own.unstarted.pop_oldest());"
  BREAKS 4 CAUGHT_BY Width.OfTheBinaryTreeOf65535InnerNodes)
weft_planted_fault(yield-lines-up-every-branch
  IN bundling.cpp AFTER "Picker::bundle_unstarted(const TaskRecord* yielder) noexcept {"
  DO "while (auto* task = yielder ? own.unstarted.pop_oldest() : nullptr) own.ready.push(*task);"
  BREAKS 4 CAUGHT_BY Width.OfTheBinaryTreeOf65535InnerNodes)
weft_planted_fault(a-stall-makes-room-for-branches
  IN bundling.cpp AFTER "Picker::count_still_in_line() const noexcept {"
  DO "return std::min<std::size_t>(let_go_, own.ready.distance_to(let_go_end_));"
  BREAKS 4 CAUGHT_BY Width.WhenEveryLeafStallsItsOnlyWorker)

set(faulty_policy "#include \"planted_faults.hpp\"\n")
foreach(path IN LISTS policy_sources)
  cmake_path(GET path FILENAME file)
  string(APPEND faulty_policy "${text_of_${file}}")
endforeach()
# Through a copy, which is touched only if it differs.
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/faulty_policy.tmp "${faulty_policy}")
configure_file(${CMAKE_CURRENT_BINARY_DIR}/faulty_policy.tmp faulty_policy.cpp COPYONLY)

add_executable(weft-test-simulation-faulty ${CMAKE_CURRENT_BINARY_DIR}/faulty_policy.cpp)
weft_test_defaults(weft-test-simulation-faulty)
target_link_libraries(weft-test-simulation-faulty
  PRIVATE weft_simulation weft_simulation_cases GTest::gtest_main)
set_target_properties(weft-test-simulation-faulty PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
