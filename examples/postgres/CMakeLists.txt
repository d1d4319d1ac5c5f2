weft_return_unless_built(weft::weft)
find_package(PostgreSQL QUIET)
if(NOT PostgreSQL_FOUND)
  message(STATUS "libpq was not found, so the PostgreSQL example is left out")
  return()
endif()

weft_executable(weft-postgres SOURCES connection.cpp main.cpp pool.cpp
  LINK weft::weft PostgreSQL::PostgreSQL)
