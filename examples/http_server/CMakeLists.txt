weft_return_unless_built(weft::weft weft::gc weft::inspector weft::tls weft::asio)

# A library, so that the tests can link it again with another reactor.
add_library(weft_http_server OBJECT connection.cpp exchange.cpp main.cpp)
weft_target_defaults(weft_http_server)
target_link_libraries(weft_http_server PUBLIC weft::weft weft::gc weft::inspector weft::tls weft::asio)

weft_executable(weft-http-server LINK weft_http_server)
