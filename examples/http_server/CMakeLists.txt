weft_return_unless_built(weft::weft weft::gc weft::inspector)
find_package(Boost 1.74 REQUIRED)

# A library, so that the tests can link it again with another reactor.
add_library(weft_http_server OBJECT connection.cpp exchange.cpp main.cpp)
weft_target_defaults(weft_http_server)
target_link_libraries(weft_http_server PUBLIC weft::weft weft::gc weft::inspector Boost::headers)

weft_executable(weft-http-server LINK weft_http_server)
