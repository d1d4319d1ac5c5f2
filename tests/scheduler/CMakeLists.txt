weft_return_unless_built(weft::scheduler)

find_package(Boost REQUIRED)

weft_test(scheduler
  SOURCES
    cancel_test.cpp
    coroutine_test.cpp
    fairness_test.cpp
    handle_test.cpp
    introspection_test.cpp
    life_cycle_test.cpp
    migration_test.cpp
    monitor_test.cpp
    parts_test.cpp
    pool_test.cpp
    scope_test.cpp
    single_thread_test.cpp
    stack_test.cpp
    task_state_test.cpp
    wake_test.cpp
  LINK weft::scheduler Boost::headers)
target_include_directories(weft-test-scheduler PRIVATE ${PROJECT_SOURCE_DIR}/components/scheduler/src)
set_target_properties(weft-test-scheduler PROPERTIES ENABLE_EXPORTS ON)
