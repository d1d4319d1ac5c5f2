weft_return_unless_built(weft::scheduler weft::timers weft::channels weft::inspector)

weft_executable(weft-deadlock SOURCES main.cpp
  LINK weft::scheduler weft::timers weft::channels weft::inspector)
