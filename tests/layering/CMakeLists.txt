# The one rule: of our own code, a component includes and links core alone.

function(weft_layering_test name component folder links)
  add_test(NAME layering.${name} COMMAND ${CMAKE_COMMAND}
    -DCOMPONENT=${component} -DFOLDER=${folder} "-DLINKS=${links}" "-DALL=${WEFT_ALL_COMPONENTS}"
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
