weft_return_unless_built(weft::channels)

# Plain threads, with no other component linked.
weft_test(channels-alone SOURCES threads_test.cpp LINK weft::channels)

# A program of its own, as a process counts its CPUs for the bias only once.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  weft_test(channels-affinity SOURCES affinity_test.cpp LINK weft::channels)
endif()

weft_return_unless_built(weft::scheduler weft::timers)

weft_test(channels
  SOURCES
    biased_lock_test.cpp
    channel_test.cpp
    contention_test.cpp
    feed_test.cpp
    item_test.cpp
    mutex_test.cpp
    ordered_test.cpp
    pool_test.cpp
    property_test.cpp
    rw_lock_test.cpp
    select_test.cpp
    signal_test.cpp
  LINK weft::channels weft::scheduler weft::timers)
