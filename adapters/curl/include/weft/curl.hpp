#pragma once

// HTTP, and whatever else libcurl can transfer, from tasks.

#include <weft/curl/client.hpp>
#include <weft/curl/errors.hpp>
#include <weft/curl/request.hpp>
#include <weft/curl/version.hpp>
