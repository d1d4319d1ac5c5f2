# Sets `out` to why a component cannot work with that core, or to nothing. Also installed.
function(weft_core_mismatch out component version needed core_version)
  string(REGEX MATCH "^[0-9]+" needed_major "${needed}")
  string(REGEX MATCH "^[0-9]+" core_major "${core_version}")
  set(${out} "" PARENT_SCOPE)
  if(core_version VERSION_LESS needed OR NOT core_major STREQUAL needed_major)
    string(CONCAT reason "weft's ${component} ${version} needs core ${needed} or a later "
      "${needed_major}.x, but core is ${core_version}")
    set(${out} "${reason}" PARENT_SCOPE)
  endif()
endfunction()
