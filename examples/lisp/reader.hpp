#pragma once

#include "interpreter.hpp"

namespace lisp {

/// The source ended inside a list or a string, so a prompt should ask for more.
struct Unfinished : Error {
  using Error::Error;
};

/// The forms in `source`, built in `scratch`. Throws `Error`.
List read(Interpreter& interpreter, gc::Scratch& scratch, std::string_view source,
          std::uint32_t first_line);

}  // namespace lisp
