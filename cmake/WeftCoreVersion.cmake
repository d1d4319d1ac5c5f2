# Also installed, with core.

# Fast paths are inline, so binaries depend on core's layouts. When those change, the number of the
# sonames rises, and components that were built for an earlier core no longer fit.
set(WEFT_SONAME_NUMBER 1)
set(WEFT_FIRST_CORE_OF_THIS_SONAME 0.2.0)

# Sets `out` to why a component cannot work with that core, or to nothing.
function(weft_core_mismatch out component version needed core_version)
  string(REGEX MATCH "^[0-9]+" needed_major "${needed}")
  string(REGEX MATCH "^[0-9]+" core_major "${core_version}")
  set(reason "")
  if(core_version VERSION_LESS needed OR NOT core_major STREQUAL needed_major)
    string(CONCAT reason "weft's ${component} ${version} needs core ${needed} or a later "
      "${needed_major}.x, but core is ${core_version}")
  elseif(needed VERSION_LESS WEFT_FIRST_CORE_OF_THIS_SONAME)
    string(CONCAT reason "weft's ${component} ${version} was built for core ${needed}, and does not "
      "fit core ${core_version}; upgrade it too")
  endif()
  set(${out} "${reason}" PARENT_SCOPE)
endfunction()
