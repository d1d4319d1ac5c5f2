#pragma once

#include <array>

#include "admission.hpp"

namespace weft::model {

/// The shipped `Admission`, with the counters of two workers.
struct WithAdmission {
  bool is_drained() const {
    return admission.is_drained([this](auto visit) {
      for (const detail::Counters& counters : workers) visit(counters);
    });
  }

  void count_end_on(unsigned worker) { workers[worker].finished.add_alone(); }

  detail::Counters outside;
  std::array<detail::Counters, 2> workers;
  detail::Admission admission{outside};
};

}  // namespace weft::model
