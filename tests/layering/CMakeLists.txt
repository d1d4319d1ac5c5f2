# Of our own code, a component includes and links core alone. Inside one, folders have an order.

function(weft_layering_test name component folder links)
  add_test(NAME layering.${name} COMMAND ${CMAKE_COMMAND}
    -DCOMPONENT=${component} -DFOLDER=${folder} "-DLINKS=${links}"
    "-DALL=${WEFT_ALL_COMPONENTS};${WEFT_ALL_ADAPTERS}"
    -P ${CMAKE_CURRENT_SOURCE_DIR}/check.cmake)
  set_tests_properties(layering.${name} PROPERTIES TIMEOUT 60)
endfunction()

foreach(component core scheduler timers channels reactor gc inspector)
  if(TARGET weft_${component})
    get_target_property(folder weft_${component} SOURCE_DIR)
    get_target_property(links weft_${component} LINK_LIBRARIES)
    weft_layering_test(${component} ${component} ${folder} "${links}")
  endif()
endforeach()

# The runtime rightly does both, which shows that the check can fail.
weft_layering_test(catches-an-include timers ${PROJECT_SOURCE_DIR}/components/runtime "")
weft_layering_test(catches-a-link core ${PROJECT_SOURCE_DIR}/components/core "weft::timers")
set_tests_properties(layering.catches-an-include PROPERTIES PASS_REGULAR_EXPRESSION "timers includes")
set_tests_properties(layering.catches-a-link PROPERTIES PASS_REGULAR_EXPRESSION "core links")

function(weft_adapter_test name adapter folder)
  add_test(NAME layering.${name} COMMAND ${CMAKE_COMMAND}
    -DADAPTER=${adapter} -DFOLDER=${PROJECT_SOURCE_DIR}/${folder} "-DADAPTERS=${WEFT_ALL_ADAPTERS}"
    -P ${CMAKE_CURRENT_SOURCE_DIR}/check_adapter.cmake)
  set_tests_properties(layering.${name} PROPERTIES TIMEOUT 60)
endfunction()

foreach(adapter IN LISTS WEFT_ALL_ADAPTERS)
  weft_adapter_test(${adapter} ${adapter} adapters/${adapter})
endforeach()

# The runtime rightly uses details, and the HTTP server two adapters.
weft_adapter_test(catches-a-detail tls components/runtime)
weft_adapter_test(catches-another-adapter tls examples/http_server)
set_tests_properties(layering.catches-a-detail PROPERTIES PASS_REGULAR_EXPRESSION "tls uses a detail")
set_tests_properties(layering.catches-another-adapter PROPERTIES
  PASS_REGULAR_EXPRESSION "tls includes what")

# weft_folder_order_test(<name> <src folder> <folder>...)
# A file includes only from its own folder and those named after it. "." is the src folder itself,
# and a folder that is not named is an error.
function(weft_folder_order_test name source)
  add_test(NAME layering.${name} COMMAND ${CMAKE_COMMAND} -DSOURCE=${source} "-DORDER=${ARGN}"
    -P ${CMAKE_CURRENT_SOURCE_DIR}/check_folders.cmake)
  set_tests_properties(layering.${name} PROPERTIES TIMEOUT 60)
endfunction()

set(scheduler ${PROJECT_SOURCE_DIR}/components/scheduler/src)
weft_folder_order_test(scheduler-folders ${scheduler}
  . monitor worker queue task stack memory platform)
weft_folder_order_test(gc-folders ${PROJECT_SOURCE_DIR}/components/gc/src
  . scratch mark sweep threads roots space platform)

# The scheduler's sources against wrong orders, which shows that this check can fail too.
weft_folder_order_test(catches-an-upward-include ${scheduler}
  . monitor queue worker task stack memory platform)
weft_folder_order_test(catches-an-unlisted-folder ${scheduler}
  . worker queue task stack memory platform)
set_tests_properties(layering.catches-an-upward-include PROPERTIES
  PASS_REGULAR_EXPRESSION "worker includes queue/")
set_tests_properties(layering.catches-an-unlisted-folder PROPERTIES
  PASS_REGULAR_EXPRESSION "monitor is not in the order")
