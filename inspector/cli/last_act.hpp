#pragma once

#include <functional>

namespace weft::inspect {

/// While it lives, a signal that asks the process to end runs `act` first, in the handler. The
/// process then ends by that signal, as a shell expects. There is one at a time.
class LastAct {
 public:
  explicit LastAct(std::function<void()> act);
  LastAct(const LastAct&) = delete;
  LastAct& operator=(const LastAct&) = delete;
  ~LastAct();

 private:
  std::function<void()> act_;
};

}  // namespace weft::inspect
